"""MQTT and serial: they move bytes and reconnect, and decide nothing.

A `Connection` (a `Broker` or a `Port`) stays open and carries bytes, for the gateway and for
simulated motes alike. A `Link` is the gateway's end of one: it hands messages to a `Listener`, and
sends commands. A link to somebody else's network translates both with a `Dialect`.
"""
