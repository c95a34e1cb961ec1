"""The roster, with all that is derived from it."""

from collections.abc import Mapping, Sequence

from gateway.control.field.cover import LossCause, RunningCover
from gateway.control.field.roster import Roster
from gateway.control.field.tallies import Tallies
from gateway.control.node.record import NodeRecord
from gateway.control.node.session_keeper import SessionFactory
from gateway.model.saved import Saved
from gateway.model.site import Site
from gateway.model.spots import Spots


class Field:
    """After `arrange`, the tallies are empty until each node has been counted again.

    `stepped_down` has the targets to which the cover gives fewer watchers than they need, each with
    the number that it keeps. They are also in `given_up` if that is to reach the site's date, and
    only then may a command take a watcher away from them.
    """

    stepped_down: Mapping[str, int]
    given_up: Mapping[str, int]

    def __init__(self, site: Site, saved: Saved, sessions: SessionFactory, now: float) -> None:
        self.roster = Roster(site, saved, sessions, self._drop, now)
        self._start_counting({node: node.level for node in self.roster.nodes.values()})

    @property
    def site(self) -> Site:
        return self.roster.site

    @property
    def spots(self) -> Spots:
        return self.roster.spots

    def step_down(self, watchers: Mapping[str, int], *, for_a_date: bool) -> None:
        """Give these targets only so many watchers, and all others what they need."""
        given_up = watchers if for_a_date else {}
        if (watchers, given_up) != (self.stepped_down, self.given_up):
            self.stepped_down, self.given_up = watchers, given_up
            self.cover.intended.ask(self._needs(watchers))
            self.tallies.sure.ask(self._needs(given_up))

    def arrange(self, site: Site, now: float) -> None:
        """Take up a changed site. Each node keeps its part in the cover."""
        self.roster.arrange(site, now)
        self._start_counting(self.cover.planned)

    def count(self, node: NodeRecord) -> tuple[Sequence[int], LossCause | None]:
        """Count a node as last assessed: the targets that it makes surer, and any loss."""
        return self.tallies.count(node), self.cover.fit_to(node)

    def _start_counting(self, planned: dict[NodeRecord, int]) -> None:
        needs = self.spots.needs.tolist()
        self.tallies, self.cover = Tallies(needs), RunningCover(needs, planned)
        self.stepped_down = self.given_up = {}

    def _needs(self, fewer: Mapping[str, int]) -> list[int]:
        needs = zip(self.spots.ids, self.spots.needs.tolist(), strict=True)
        return [min(need, fewer.get(id, need)) for id, need in needs]

    def _drop(self, node: NodeRecord) -> None:
        self.tallies.drop(node)
        self.cover.drop(node)
