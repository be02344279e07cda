"""What the cells and the central agent of a healing protocol must agree on.

To heal is to return to a good plan after faults: to forget neighbours that are gone, and to use the
channels that they leave. docs/explanation/healing.md says why that is safe.
"""

import math
from dataclasses import dataclass

from cochannel_agents.core.parameters import within
from cochannel_agents.core.protocol import Fact, Protocol, Step, Timer, Traits
from cochannel_agents.parts.pacing import time_for_crowd

HEALS = Traits(steady_clock=True, senses_on_demand=True, says_hello_first=True)
"""The traits of a protocol that heals. With a steady clock, no jump of time shortens a wait."""
MAY_BE_FORGOTTEN, FRESH = 3 / 4, 1 / 2
"""Shares of `Healing.forget_after`, for the two rules in `failure_detector`."""
HURRY = 1 / 2
"""A `drh` cell that has been off the air for this share of `forget_after` cuts its waits short.
Once it may have been forgotten, it needs a fresh answer from every neighbour that it has met."""
LEAST_PERIODS = 8
"""For a hopping cell, `forget_after` is at least this many periods of t_max. It must be far longer
than the one period for which a radio is programmed ahead."""
CROWD = 64
"""On a slow control channel, a round of `forget_after` is the time to hear this many messages."""


@dataclass(frozen=True)
class HealingParameters:
    heal: bool = True
    """Whether cells forget neighbours that are gone, and return to a good plan."""
    forget: float = 80.0
    """The rounds for which a neighbour must be unheard and off the air to be forgotten."""
    patience: float = 12.0
    """The least rounds for which a cell that does not answer is asked. Without `heal` it is 60."""
    calm: float = 8.0
    """The most rounds that a cell lets pass after a change before it tries to do better."""

    def __post_init__(self) -> None:
        within(self, forget=(16, 10**6), patience=(4, 10**6), calm=(2, 10**6))


class Healing:
    """Holds the parameters, and tells the run which steps of healing are still to come."""

    def __init__(self, cell: Protocol) -> None:
        settings = cell.settings
        self.parameters: HealingParameters = cell.parameters
        self.enabled = self.parameters.heal
        crowded = time_for_crowd(settings, CROWD)
        rounds = self.parameters.forget * max(settings.round, crowded)
        self.forget_after = max(rounds, LEAST_PERIODS * settings.t_max * cell.hops)
        """For how many seconds a cell must be absent to be forgotten. All cells have the same."""
        self.misses_neighbour = False
        """Whether the cell will heal further once a lost neighbour is heard again."""
        self._cell = cell
        self._due: dict[Timer, float] = {}

    def schedule(self, timer: Timer, at: float, *, awaited: bool = True) -> None:
        """Set a timer for a step. If it is `awaited`, a run with no set duration waits for it."""
        timer.set(at)
        if awaited:
            self.expect(timer, at)

    def expect(self, timer: Timer, at: float) -> None:
        """Tell the run that this timer's work will be done by then."""
        self._due[timer] = at
        ahead = max(self._cell.now, *self._due.values()) - self._cell.now
        self._cell.note(Fact.PROGRESS, Step(1 + math.ceil(1000 * ahead), self.misses_neighbour))

    def expects(self, timer: Timer) -> bool:
        return self._due.get(timer, -math.inf) > self._cell.now
