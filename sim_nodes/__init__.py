"""Simulated motes. From Python: a rig that runs them, and real nodes, against a real gateway."""

from typing import TYPE_CHECKING

from gateway.lazy import lazy_names

if TYPE_CHECKING:
    from sim_nodes.conditions import Conditions
    from sim_nodes.live.real_node import RealNode
    from sim_nodes.live.rig import Rig

__all__ = ["Conditions", "RealNode", "Rig"]
__getattr__ = lazy_names(
    __name__,
    {
        "sim_nodes.conditions": ("Conditions",),
        "sim_nodes.live.real_node": ("RealNode",),
        "sim_nodes.live.rig": ("Rig",),
    },
)
