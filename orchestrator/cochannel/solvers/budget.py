"""A time limit, spent by the clock or in counted work."""

import math
from dataclasses import dataclass
from time import monotonic

STEP = 1.5e-7
"""The seconds that one pass through a plain inner loop is counted as."""


@dataclass
class Budget:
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
        """Count some work, and say whether there is time for more."""
        self.work -= work
        if self.whole is not None:
            self.whole.spend(work)
        return self.left > 0

    def part(self, work: float = math.inf, *, reserve: float = 0.0) -> "Budget":
        """A budget for one phase, drawn from this one, that leaves `reserve` seconds over."""
        return Budget(min(work, self.work - reserve), self.deadline - reserve, self)

    def share(self, fraction: float) -> "Budget":
        """A budget for one phase, of a fraction of what is left."""
        return Budget(self.work * fraction, monotonic() + self.clock_left * fraction, self)
