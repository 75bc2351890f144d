"""One archive of the ledger, the history and the config, taken while the server runs."""
