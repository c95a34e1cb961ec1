"""Linear programs: they share out the time among covers, and give each node a price."""
