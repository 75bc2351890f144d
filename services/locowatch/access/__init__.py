"""Who may come in: people and programs at the console and the API, and units at the broker."""
