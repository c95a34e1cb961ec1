"""The dashboard, JSON and metrics, all drawn from one Snapshot."""
