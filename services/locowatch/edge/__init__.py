"""The onboard agent. Imports none of the server's libraries."""
