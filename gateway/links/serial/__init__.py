"""A serial port or a serial server, and the gateway's frames on it."""
