"""Fuel reports, from the totals and events that the meter keeps at ingest."""
