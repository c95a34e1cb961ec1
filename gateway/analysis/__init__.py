"""Offline work on sites and plans: generated fields, plots and advice."""
