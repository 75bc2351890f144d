"""Reports: figures assembled from the ledger, and the files that carry them."""
