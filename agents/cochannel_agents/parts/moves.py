"""Healing for cells that take turns: moving to a lower channel that has come free.

A cell that would move states its channel along with its rank, and stays on the air until its turn
comes. So a move is a choice like the first, and as safe. It is made only for a gain, and only once
the neighbours have been still for a while, so a cell that restarts finds its channel waiting.

Before every turn a cell also senses the neighbours whose state it cannot rely on: the lost, the
doubted and the forgotten (see `failure_detector`). It keeps off the channels that they are using.
"""

import math
from collections.abc import Callable
from typing import Generic

from cochannel_agents.core.protocol import Timer, ignore, wiring_of
from cochannel_agents.parts.failure_detector import FailureDetector
from cochannel_agents.parts.neighbours import Neighbour
from cochannel_agents.parts.turns import State, Turns


class Moves(Generic[State]):
    """`review` is called once all is calm after a change, and asks for a turn if that would gain.

    The protocol passes on `on_neighbour`, and tries for a turn when its link returns.
    """

    def __init__(self, turns: Turns[State], review: Callable[[], None] = ignore) -> None:
        self.turns, self.neighbours, self.review = turns, turns.neighbours, review
        self.detector = FailureDetector(self.neighbours, self.on_membership)
        self.sensed: dict[str, tuple[int, ...]] = {}
        """The channels on which it last found each neighbour that it cannot rely on."""
        self._cell, self._healing = self.neighbours.cell, self.detector.healing
        self._still_until = -math.inf
        # If sensing fails, the turn for this request goes ahead without it at this time.
        self._blind_request, self._blind_until = -1, math.inf
        self._turn_timer = Timer(self._cell, turns.try_turn)
        self.review_timer = Timer(self._cell, self._review_if_calm)
        turns.may_begin = self._sense_before_turn

    def review_soon(self, hold: float = 0.0) -> None:
        """A channel may have come free. The cell stays put for at least `hold` times `calm`."""
        if self._healing.enabled:
            calm = self._healing.parameters.calm * self.neighbours.timing.round
            self._still_until = max(self._still_until, self._cell.now + hold * calm)
            at = self._still_until + calm * self._cell.random.uniform(0.25, 1)
            self._healing.schedule(self.review_timer, at)

    def on_neighbour(self, neighbour: Neighbour[State]) -> None:
        if (
            neighbour.id in self.turns.passed_over
            and neighbour.acked_request == self.neighbours.request
        ):
            self.turns.passed_over.remove(neighbour.id)
            self.sensed.pop(neighbour.id, None)
            self.review_soon()

    def on_membership(self, forgot: bool) -> None:
        if forgot:
            self.sensed = {}
            self.review_soon()
            self.turns.try_turn()

    def _review_if_calm(self) -> None:
        neighbours, now, retry = self.neighbours, self._cell.now, self.neighbours.timing.retry
        choosing = any(n.state.rank and n.heard_at > now - 3 * retry for n in neighbours)
        waiting = neighbours.own_state.rank is not None or neighbours.retransmission.awaited
        if neighbours.online and not (choosing or waiting):
            self.sensed = {}
            self.review()
        else:
            self.review_timer.set(now + retry * self._cell.random.uniform(0.5, 1))

    def _sense_before_turn(self) -> bool:
        """Sense the neighbours whose state is not reliable. Gives False if the turn must wait."""
        neighbours, detector, air = self.neighbours, self.detector, wiring_of(self._cell).air
        if air is None or not self._healing.enabled:
            return True
        doubted = detector.doubted()
        unreliable = [n.id for n in neighbours if n.lost] + [n.id for n in doubted]
        unreliable += detector.forgotten
        if unreliable:
            if not neighbours.online:
                return False
            unknown = [cell for cell in unreliable if air.channels_of(cell) is None]
            if unknown and not self._may_go_blind(unknown, doubted):
                return False
            detector.restore_if_on_air()
            if (own_time := detector.next_own_time()) > self._cell.now:
                self._turn_timer.set(own_time)
                return False
        self.sensed = {cell: air.channels_of(cell) or () for cell in unreliable}
        self.turns.passed_over = {n.id for n in neighbours if n.lost}
        return True

    def _may_go_blind(self, unknown: list[str], doubted: list[Neighbour[State]]) -> bool:
        """These radios cannot be sensed. That may pass in a moment, so the turn waits a little.

        A doubted neighbour among them must give a fresh acknowledgement instead.
        """
        neighbours, now, round_ = self.neighbours, self._cell.now, self._cell.settings.round
        if any(n.id in unknown and not n.lost for n in doubted):
            neighbours.announce_request(neighbours.own_state)
        if self._blind_request != neighbours.request:
            self._blind_request, self._blind_until = neighbours.request, now + round_ / 2
            self._turn_timer.set(self._blind_until)
            return False
        return now >= self._blind_until - round_ / 16
