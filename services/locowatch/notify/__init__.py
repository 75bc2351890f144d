"""Takes notices from the outbox to people, by a chain of small stages."""
