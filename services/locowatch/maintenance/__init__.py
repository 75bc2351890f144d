"""Maintenance by use, reliability and the repair plan. No network, database or clock."""
