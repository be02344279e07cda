"""When a cell of `drh` tries for a plan with fewer channels."""

import math
from collections.abc import Callable

from cochannel_agents.core.protocol import Timer
from cochannel_agents.parts.failure_detector import FailureDetector
from cochannel_agents.parts.neighbours import Neighbours
from cochannel_agents.protocols.drh.messages import Standing

LONGEST_PUT_OFF = 15
"""Cells that keep coming and going put a try off by at most this many times `forget_after`."""
SETBACKS = 2
"""How often a cell tries again when a smaller plan does not last, or is denied."""


class Shrinking:
    """The neighbours of a cell that is gone forget it at about one time, so one wave serves all.

    Those with high colours go first, since a wave's root sees only so far. A wave costs bytes, and
    is in vain while a cell is lost. So it waits until no neighbour has come or gone for a while.
    """

    def __init__(
        self,
        neighbours: Neighbours[Standing],
        detector: FailureDetector[Standing],
        pinned: Callable[[], bool],
        step_soon: Callable[[], None],
    ) -> None:
        self.wanted = False
        """Whether the cell is to start such a wave now."""
        self.due_since = math.inf
        """Since when the plan may be too big."""
        self.on_release = False
        """Whether the try waits because this cell is *pinned* to its slot by a lost neighbour."""
        self.tried_at = -math.inf
        self.denials = self.releases = 0
        """The tries that came to nothing, and the calls of `release`, since the latest new plan."""
        self._neighbours, self._detector, self._cell = neighbours, detector, neighbours.cell
        self._pinned, self._step_soon = pinned, step_soon
        self._timer = Timer(self._cell, self._try_if_calm)

    def try_soon(self) -> None:
        state, healing, now = self._neighbours.own_state, self._detector.healing, self._cell.now
        self.due_since = min(self.due_since, now)
        lower = 1 - (state.colour or 0) / max(state.classes, 1)
        calm = healing.parameters.calm * self._neighbours.timing.round
        wait = calm * (1 + 3 * min(max(lower, 0), 1)) / 4
        # A partition may last for ever, so a run does not await every try.
        awaited = self.denials <= SETBACKS
        healing.schedule(self._timer, max(now, self._earliest()) + wait, awaited=awaited)

    def release(self) -> None:
        """The cell is pinned no longer. Where that keeps happening, it is no reason to hurry."""
        self.releases += 1
        if self.releases <= SETBACKS:
            self.denials = 0
        self.try_soon()

    def back_off(self) -> None:
        """A try has come to nothing."""
        self.wanted, self.tried_at = False, self._cell.now
        self.denials += 1
        self.try_soon()

    def _earliest(self) -> float:
        forget_after = self._detector.healing.forget_after
        latest = self.due_since + LONGEST_PUT_OFF * forget_after
        again = self.tried_at + forget_after * 2.0**self.denials
        return max(min(self._detector.changed_at + forget_after, latest), again)

    def _try_if_calm(self) -> None:
        if self.due_since == math.inf:
            return
        if self._cell.now < self._earliest():
            self.try_soon()
        elif self._pinned():
            self.on_release = True
        else:
            self.wanted = True
            self._step_soon()
