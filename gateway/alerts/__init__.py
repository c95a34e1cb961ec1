"""Alerts: which troubles are news, how they are worded, and how they reach a person."""
