"""Python's cycle collector, held back while a run makes millions of objects that all stay."""

import contextlib
import gc
from collections.abc import Iterator

ALLOCATIONS_PER_SWEEP = 1_000_000


@contextlib.contextmanager
def seldom_collected() -> Iterator[None]:
    """The collector stays on, since a user's protocol may leave cycles behind."""
    before = gc.get_threshold()
    raised = 0 < before[0] < ALLOCATIONS_PER_SWEEP
    if raised:
        gc.set_threshold(ALLOCATIONS_PER_SWEEP)
    try:
        yield
    finally:
        if raised:
            gc.set_threshold(*before)
