"""A time limit, spent by the clock or in counted work."""

import math
from dataclasses import dataclass
from time import monotonic

from cochannel_agents.colouring.work import STEP as STEP
from cochannel_agents.colouring.work import Allowance


@dataclass
class Budget(Allowance):
    """Runs out at a deadline or after an amount of work, whichever comes first.

    Work is counted in nominal seconds, which depend on what was computed and not on the clock.
    """

    work: float = math.inf
    deadline: float = math.inf
    whole: "Budget | None" = None

    @classmethod
    def of(cls, seconds: float, repeatable: bool) -> "Budget":
        return cls(work=seconds) if repeatable else cls(deadline=monotonic() + seconds)

    @property
    def clock_left(self) -> float:
        return self.deadline - monotonic()

    @property
    def left(self) -> float:
        return min(self.work, self.clock_left)

    def spend(self, work: float) -> bool:
        if self.whole is not None:
            self.whole.spend(work)
        return super().spend(work)

    def part(self, work: float = math.inf, *, reserve: float = 0.0) -> "Budget":
        """A budget for one phase, drawn from this one, that leaves `reserve` seconds over."""
        return Budget(min(work, self.work - reserve), self.deadline - reserve, self)

    def share(self, fraction: float) -> "Budget":
        """A budget for one phase, of a fraction of what is left."""
        return Budget(self.work * fraction, monotonic() + self.clock_left * fraction, self)
