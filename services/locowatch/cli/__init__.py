"""The locowatch command, one module per subcommand."""
