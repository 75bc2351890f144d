"""The MQTT client that the agent and the collector share."""
