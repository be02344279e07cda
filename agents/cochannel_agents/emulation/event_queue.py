"""The event queue of virtual time."""

import math
from bisect import insort
from collections import deque
from collections.abc import Callable
from heapq import heappop, heappush
from operator import call, itemgetter
from typing import Any, TypeAlias

_Entry: TypeAlias = tuple[Any, ...]
"""A callback, its time, and its other arguments. In this order it is called with no copying."""

_ROUNDING = 2.0**42
"""Floats of this size are 1/1024 apart, so adding it rounds a time to about a millisecond."""
_TIME = itemgetter(1)


class EventQueue:
    """Makes calls in order of time, and those of one instant in the order in which they were set.

    It is a calendar queue (Brown 1988). A call is appended to the bucket of its millisecond, and a
    bucket is sorted once, when its turn comes. That costs much less than a heap of all calls.
    """

    def __init__(self) -> None:
        self.now = 0.0
        self.end = 0.0
        """No call is made after this time. It may be moved, also by a call."""
        self._buckets: dict[float, list[_Entry]] = {}
        self._keys: list[float] = []  # This is a heap of the keys of `_buckets`.
        self._open: deque[_Entry] = deque()  # These calls are sorted, and come before all buckets.
        self._open_key = -math.inf

    def call_at(self, time: float, callback: Callable[..., None], *args: Any) -> None:
        """Call `callback(time, *args)` at that time."""
        key, entry = time + _ROUNDING, (callback, time) + args  # noqa: RUF005 (a star is slower)
        if bucket := self._buckets.get(key):
            bucket.append(entry)
        elif key > self._open_key:
            self._buckets[key] = [entry]
            heappush(self._keys, key)
        else:
            insort(self._open, entry, key=_TIME)

    def advance(self, steps: int) -> bool:
        """Make that many calls. Gives False if it has come to the end before that."""
        entries = self._open
        for _ in range(steps):
            if not entries:
                if not self._keys:
                    return False
                self._open_key = heappop(self._keys)
                bucket = self._buckets.pop(self._open_key)
                bucket.sort(key=_TIME)  # The sort is stable, so ties stay in the order of setting.
                entries.extend(bucket)
            entry = entries.popleft()
            if (time := entry[1]) > self.end:
                entries.appendleft(entry)
                return False
            self.now = time
            call(*entry)
        return True
