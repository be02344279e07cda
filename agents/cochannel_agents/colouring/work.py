"""Graphs as lists of neighbours, and work on them counted without a clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

Graph: TypeAlias = Sequence[Sequence[int]]

STEP = 1.5e-7
"""The seconds that one pass through a plain inner loop is counted as."""


def size(graph: Graph) -> int:
    """The steps in one pass over every cell's neighbours."""
    return 4 * len(graph) + sum(map(len, graph))


@dataclass
class Allowance:
    """Nominal seconds of work. They depend on what was computed, so a search repeats exactly."""

    work: float

    @property
    def left(self) -> float:
        return self.work

    def spend(self, work: float) -> bool:
        """Count some work, and say whether there is time for more."""
        self.work -= work
        return self.left > 0
