"""Random fields, radios and faults against the real controller: safety first, then recovery."""

from sim_nodes.soak.run import KINDS, Outcome, soak

__all__ = ["KINDS", "Outcome", "soak"]
