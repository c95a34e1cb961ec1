"""A researcher's own scheduler: what it is given, where it runs, and how it is checked."""
