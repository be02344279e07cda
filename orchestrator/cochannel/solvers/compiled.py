"""Inner loops that numba compiles on first use and keeps on disk, and what they are fed."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from cochannel.solvers.budget import Budget

P = ParamSpec("P")
T = TypeVar("T")
Integers = NDArray[np.int64]

MULTIPLIER, MODULUS = 48271, 2**31 - 1
"""Park and Miller's random numbers, which are the same on every machine."""

SLICE_SECONDS = 0.02
"""A loop returns this often, so that the clock and Ctrl-C are seen."""


def compiled(function: Callable[P, T]) -> Callable[P, T]:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Callable[P, T], numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder for the cache can be written to.
        return cast(Callable[P, T], numba.njit(**options)(function))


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
