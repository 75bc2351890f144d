"""The ledger, its migrations and the history back ends."""
