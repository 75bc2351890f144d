"""The page for the crew, served by the agent itself."""
