"""Simulated motes and experiments: the `motesim` command."""
