"""The small fields that are searched."""

from dataclasses import dataclass, field
from functools import cached_property

from gateway.model.settings import ScheduleSettings
from gateway.model.site import Hardware, Node, Site, Target

# Rounds come as often as they can, so that a new plan takes little time.
_SCHEDULE = ScheduleSettings(round_s=30)


@dataclass
class Field:
    """`reach` has each node's lowest level for each target. Plans flip between the `covers`.

    `watchers` has the targets that need more than one.
    """

    reach: dict
    covers: tuple
    watchers: dict = field(default_factory=dict)

    @cached_property
    def top_level(self):
        return max(level for levels in self.reach.values() for level in levels.values())

    @cached_property
    def site(self):
        targets = dict.fromkeys(target for levels in self.reach.values() for target in levels)
        hardware = Hardware(tuple(range(1, self.top_level + 1)), 10_000)
        return Site(
            "small",
            tuple(Target(id, watchers=self.watchers.get(id)) for id in targets),
            {"default": hardware},
            tuple(map(Node, self.reach)),
            coverage=self.reach,
            schedule=_SCHEDULE,
        )

    def sees(self, id, level):
        return frozenset(target for target, least in self.reach[id].items() if least <= level)

    def needs(self, target):
        return self.watchers.get(target, 1)


# Either node can watch the one target.
PAIR = Field({"a": {"gate": 1}, "b": {"gate": 1}}, ({"a": 1}, {"b": 1}))

# Each node's higher level has the other's target.
CROSSED = Field(
    {"a": {"gate": 1, "well": 2}, "b": {"well": 1, "gate": 2}},
    ({"a": 2}, {"b": 2}, {"a": 1, "b": 1}),
)

# A target can be handed on to a third node while the first handover is still in the air.
TRIO = Field({id: {"gate": 1} for id in "abc"}, ({"a": 1}, {"b": 1}, {"c": 1}))

# One node hands over to two, or the middle one keeps half of its duty.
SPLIT = Field(
    {"a": {"gate": 1, "well": 2}, "b": {"gate": 1}, "c": {"well": 1}},
    ({"a": 2}, {"b": 1, "c": 1}, {"a": 1, "c": 1}),
)

# Any two of three nodes watch the one target.
TWO_OF_THREE = Field(
    TRIO.reach, ({"a": 1, "b": 1}, {"b": 1, "c": 1}, {"a": 1, "c": 1}), watchers={"gate": 2}
)

# One target needs two watchers, and the other one.
MIXED_NEEDS = Field(
    {"a": {"gate": 1, "well": 2}, "b": {"gate": 1}, "c": {"well": 1, "gate": 2}},
    ({"a": 2, "b": 1}, {"b": 1, "c": 2}, {"a": 1, "c": 2}),
    watchers={"gate": 2},
)
