"""Samples to alarms. No network, database or clock."""
