"""What is worked out from samples as they are committed, one module per subject."""
