"""The roster, with all that is derived from it."""

from collections.abc import Callable, Sequence

from gateway.control.field.cover import Loss, RunningCover
from gateway.control.field.roster import Roster
from gateway.control.field.tallies import Tallies
from gateway.control.node.record import NodeRecord
from gateway.control.node.session import Session
from gateway.model.saved import Saved
from gateway.model.site import Site


class Field:
    """After `arrange`, the tallies are empty until each node has been counted again."""

    def __init__(
        self, site: Site, saved: Saved, new_session: Callable[[float, int], Session], now: float
    ) -> None:
        self.roster = Roster(site, saved, new_session, self._drop, now)
        self._start_counting({node: node.level for node in self.roster.nodes.values()})

    @property
    def site(self) -> Site:
        return self.roster.site

    def arrange(self, site: Site, now: float) -> None:
        """Take up a changed site. Each node keeps its part in the cover."""
        self.roster.arrange(site, now)
        self._start_counting(self.cover.planned)

    def count(self, node: NodeRecord) -> tuple[Sequence[int], Loss | None]:
        """Count a node as last assessed: the targets that it makes surer, and any loss."""
        return self.tallies.count(node), self.cover.fit_to(node)

    def _start_counting(self, planned: dict[NodeRecord, int]) -> None:
        needs = [1] * len(self.site.targets)
        self.tallies, self.cover = Tallies(needs), RunningCover(needs, planned)

    def _drop(self, node: NodeRecord) -> None:
        self.tallies.drop(node)
        self.cover.drop(node)
