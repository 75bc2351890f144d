"""The embedded broker, and the same rules as Mosquitto's password and ACL files."""
