"""A problem, its covers and its plans, as arrays."""
