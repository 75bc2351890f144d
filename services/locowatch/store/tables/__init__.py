"""The ledger's tables beyond the core ones in `schema`, one module per subject."""
