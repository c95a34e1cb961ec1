"""One simulated mote: its battery, its GPS, the sun on it, and what may be wrong with it."""
