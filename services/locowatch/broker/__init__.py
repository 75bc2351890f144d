"""The embedded broker, and the same rules as a Mosquitto configuration."""
