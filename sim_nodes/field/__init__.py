"""A field of motes, on any clock: their radio, scripted faults, and what is really covered."""
