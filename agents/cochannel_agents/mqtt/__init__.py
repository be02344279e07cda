"""MQTT: the connection, the topics and the counting of bytes."""
