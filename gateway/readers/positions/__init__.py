"""A file of nodes or targets: from a table of text to ids, coordinates, charges and needs."""
