"""Coordinate systems: from whatever a file is in to the site's flat map, in metres."""
