"""Measurements: of the schedulers, of the paper's claims, and of the daemon under load."""
