"""A site and a state to keep."""

from dataclasses import replace

from gateway.model.geometry import Facing, Origin, Position
from gateway.model.history import Change, HistoryBatch, Reading, Takeover
from gateway.model.saved import (
    Conduct,
    FixNoise,
    Hold,
    Saved,
    SavedNode,
    SelfReported,
    Sent,
    Standstill,
)
from gateway.model.site import Hardware, Site, Target

_FIRST = Saved(
    (
        SavedNode("n1", 2000.5, 2, 1.25, Position(1, 2, 3), "esp32", Hold(2, 90)),
        SavedNode("n2", 0.001, position=Position(-4, 0), hold=Hold(0, force=True)),
        SavedNode("007", 2500),
    ),
    paused=True,
    origin=Origin(51.5, -0.1),
)
_DOUBTED = SavedNode(
    "n3",
    900,
    position=Position(5, 6),
    noise=FixNoise(2.5, 40, 6),
    standstill=Standstill(3700, 910, 55),
    conduct=Conduct(3, 120, shared_id=True),
)
_SECOND = replace(_FIRST, nodes=(*_FIRST.nodes, _DOUBTED))
_CAMERA = SavedNode("n4", 100, facing=Facing(271.5, 4), harvest_ma=1.25)
_THIRD = replace(_SECOND, nodes=(*_SECOND.nodes, _CAMERA))
_NETWORKED = SavedNode("n5", 7, sent=Sent((80_000, 0), 3600.5), gives=SelfReported(place=True))
SAVED = replace(_THIRD, nodes=(*_THIRD.nodes, _NETWORKED))
SAVED_BY_FORMAT = {1: _FIRST, 2: _SECOND, 3: _THIRD, 4: SAVED, 5: SAVED}

READING = Reading(
    150, "n1", "default", "live", False, 2, None, 2950, None, None, 18.5, 80, 2000, 3.5, 4, 2500
)
_COVERED = Change(200, "gate", "covered")
STRETCH = HistoryBatch(
    from_s=100,
    to_s=1100,
    states={"gate": _COVERED},
    changes=(
        Change(100, "gate", "unknown", "the gateway was starting"),
        _COVERED,
        Change(500, "gate", "doubtful", "n2 fell silent", until_s=600),
    ),
    takeovers=(Takeover(600, "n2", ("n1",), ("gate",), "silent"),),
    readings=(READING,),
    time=1_800_000_000,
)


def site(state_dir, capacity_mah=2500):
    hardware = Hardware((1, 4, 9, 16), capacity_mah, (25, 50, 75, 100), sleep_ma=0.01)
    return Site("orchard", (Target("gate"),), {"default": hardware}, state_dir=state_dir)
