"""Fuel: what was burnt, filled and lost, and what it means."""
