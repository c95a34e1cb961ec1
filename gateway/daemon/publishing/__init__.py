"""Showing the field to others: the dashboard, the feeds on MQTT, and alerts."""
