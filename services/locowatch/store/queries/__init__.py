"""Read queries on the ledger, one module per subject. They use nothing that only SQLite has."""
