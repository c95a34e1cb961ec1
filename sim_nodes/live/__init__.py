"""Motes in real time: their ends of the links, and the rig that adds a real gateway."""
