"""A connection to a broker, and the gateway's own topics on it."""
