"""The real controller against a field of motes, in virtual time."""
