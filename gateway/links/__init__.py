"""MQTT and serial: they move bytes and reconnect, and decide nothing."""
