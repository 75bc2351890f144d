"""Keeps a copy in InfluxDB of what the dashboards need from the ledger.

A point is named only by what cannot change, so writing it again replaces it. Depot and class are therefore no
tags. Nothing is deleted, as InfluxDB 3 cannot: what is gone from the ledger is written with `present` 0.
Nor can a field be taken away, so each point has all of them, and `UNKNOWN` stands for a missing amount.
"""

VERSION = 1
UNKNOWN = -1
ROUND_MS = 30_000
