"""When a cell of `drh` takes a step, in which it looks at all its neighbours."""

from collections.abc import Callable, Iterable

from cochannel_agents.core.protocol import Timer
from cochannel_agents.parts.neighbours import Neighbour, Neighbours
from cochannel_agents.protocols.drh.messages import Standing

LONGEST_DELAY = 1 / 4
"""In rounds, from any piece of news to the next step."""


class Steps:
    """A step for each message would make a network's work grow with the cube of its density.

    So news brings a step at once only if it is urgent, or if it may end a wait. Safety does not
    depend on when a step comes.
    """

    def __init__(self, neighbours: Neighbours[Standing], step: Callable[[], None]) -> None:
        self._neighbours, self._cell, self._step = neighbours, neighbours.cell, step
        self._timer = Timer(self._cell, self._on_timer)
        self._due: float | None = None
        self._waits: list[set[str]] = []

    def soon(self) -> None:
        """One step serves all the messages that have come at this moment."""
        self.by(self._cell.now)

    def by(self, time: float) -> None:
        if self._neighbours.discovered and (self._due is None or time < self._due):
            self._due = time
            self._timer.set(time)

    def wait_for(self, *groups: Iterable[Neighbour[Standing]]) -> None:
        """The cell may be able to go on once it has news of all the members of one group."""
        self._waits = [{n.id for n in group} for group in groups]

    def on_news(self, sender: str) -> None:
        for wait in self._waits:
            if sender in wait:
                wait.remove(sender)
                if not wait:
                    self.soon()
        self.by(self._cell.now + LONGEST_DELAY * self._cell.settings.round)

    def _on_timer(self) -> None:
        self._due = None
        self._step()
