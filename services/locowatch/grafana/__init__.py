"""Dashboards as code, their installation, and the copy of the ledger that they read."""

DATA_SOURCE_UID = "locowatch-influxdb"
FOLDER_UID = "locowatch"
FOLDER_TITLE = "Locowatch"
