"""The immutable data that the other parts exchange, such as a Site, a Plan and a Snapshot."""
