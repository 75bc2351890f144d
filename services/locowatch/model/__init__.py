"""Signals, batches, class profiles and configs. Imports nothing else of ours."""
