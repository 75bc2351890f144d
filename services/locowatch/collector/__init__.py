"""MQTT intake and the pipeline that commits what arrives."""
