"""The state that outlives the daemon, in SQLite."""
