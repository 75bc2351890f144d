"""Traction answers from a depot's records, and as tables."""
