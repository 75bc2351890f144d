"""What the server does by the clock, one module per job."""
