"""What to tell a node: its level now, and its lease for when the gateway is gone."""
