"""Wires the controller to the real clock, the links and the planning worker."""
