"""Inner loops that numba compiles on first use and keeps on disk."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

P = ParamSpec("P")
T = TypeVar("T")
Integers = NDArray[np.int64]

MULTIPLIER, MODULUS = 48271, 2**31 - 1
"""Park and Miller's random numbers, which are the same on every machine."""


def compiled(function: Callable[P, T]) -> Callable[P, T]:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Callable[P, T], numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder for the cache can be written to.
        return cast(Callable[P, T], numba.njit(**options)(function))
