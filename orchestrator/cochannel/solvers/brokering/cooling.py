"""What the compiled searches share: the graph as arrays, and a temperature that falls with time."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from cochannel.solvers.budget import Budget

Integers = NDArray[np.int64]


def flattened(rows: Sequence[Sequence[int]]) -> tuple[Integers, Integers]:
    """Where each row starts, with the end of the last, and the rows one after another."""
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return starts, np.fromiter(chain.from_iterable(rows), np.int64)


def cooling(hot: float, cold: float, budget: Budget) -> Iterator[float]:
    """Temperatures from `hot` to `cold`, as the caller spends the budget."""
    work, seconds = budget.work, budget.clock_left
    while budget.left > 0:
        left = min(budget.work / work, 1 if seconds == np.inf else budget.clock_left / seconds)
        yield cold * (hot / cold) ** left
