"""What the central agent knows of the cells: their links, what each holds, and which are gone.

A cell is gone once a neighbour has forgotten it, and the central agent has not heard it for 3T/4
either. T is the time after which cells forget. Its links are then cut, but for those to cells that
still name it as a neighbour. Should it return, it knows that it may have been forgotten, and takes
no grant for a request older than T/2 (see `parts/failure_detector.py`). So the central agent has
heard any request that it grants too lately to have counted that cell as gone.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic

from cochannel_agents.core.messages import Allocation, Report
from cochannel_agents.parts.healing import MAY_BE_FORGOTTEN, Healing


@dataclass(slots=True)
class Member(Generic[Allocation]):
    """A cell's latest request, and the answer to it."""

    life: int
    seq: int
    request: int
    allocation: Allocation | None
    """The one that the cell may be on: what it reported, or what it was last granted."""
    earlier: Allocation | None
    """A void grant. It is offered again if it still fits, which keeps the plan optimal."""
    answered: bool


class Membership(Generic[Allocation]):
    """Dicts whose values are None are ordered sets."""

    def __init__(self, healing: Healing) -> None:
        self.members: dict[str, Member[Allocation]] = {}
        self.links: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self.gone: dict[str, dict[str, None]] = {}
        """Each with the links that were cut."""
        self.reports: dict[str, Report[Allocation]] = {}
        """The latest of each cell. They are kept only for healing."""
        self.heard_at: dict[str, float] = {}
        self.began_at = 0.0
        self.restarted = False
        """Whether cells may hold grants from an earlier life of the central agent."""
        self._healing = healing

    def allocation_of(self, cell: str) -> Allocation | None:
        return self.members[cell].allocation if cell in self.members else None

    def named_by(self, cell: str) -> tuple[str, ...]:
        """The cells in its latest report, as neighbours or as gone."""
        report = self.reports.get(cell)
        return (*report.neighbours, *report.gone) if report else ()

    def link(self, cell: str, other: str) -> None:
        self.links[cell][other] = self.links[other][cell] = None

    def take_report(self, now: float, cell: str, report: Report[Allocation]) -> bool:
        """Whether a cell is gone or back, or a link to one that is gone has changed."""
        before = dict(self.links[cell])
        changed = cell in self.gone
        for other in (*report.neighbours, *report.gone, *self.gone.pop(cell, ())):
            self.link(cell, other)
        if not self._healing.enabled:
            return False
        self.reports[cell] = report
        since = now - MAY_BE_FORGOTTEN * self._healing.forget_after
        for other in report.gone:
            if other not in self.gone and self.heard_at.get(other, self.began_at) <= since:
                self.gone[other], changed = {}, True
        for other in [other for other in self.links[cell] if other in self.gone]:
            self._cut(other)
            changed |= (other in before) != (other in self.links[cell])
        return changed

    def _cut(self, cell: str) -> None:
        for other in list(self.links[cell]):
            report = self.reports.get(other)
            if other in self.gone or report is None or cell not in report.neighbours:
                del self.links[cell][other], self.links[other][cell]
                self.gone[cell][other] = None

    def groups(self, cells: Iterable[str]) -> list[list[str]]:
        """The connected components of the graph on these cells."""
        left = dict.fromkeys(cells)
        groups = []
        while left:
            group = [left.popitem()[0]]
            for cell in group:
                for other in self.links[cell]:
                    if other in left:
                        del left[other]
                        group.append(other)
            groups.append(group)
        return groups
