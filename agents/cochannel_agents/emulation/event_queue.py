"""The event queue of virtual time."""

import math
from bisect import insort
from collections import deque
from collections.abc import Callable
from heapq import heappop, heappush
from operator import itemgetter
from typing import Any, TypeAlias

_Call: TypeAlias = tuple[float, Callable[..., None], tuple[Any, ...]]

_ROUNDING = 2.0**42
"""Floats of this size are 1/1024 apart, so adding it rounds a time to about a millisecond."""
_TIME = itemgetter(0)


class EventQueue:
    """Makes calls in order of time, and those of one instant in the order in which they were set.

    It is a calendar queue (Brown 1988). A call is appended to the bucket of its millisecond, and a
    bucket is sorted once, when its turn comes. That costs much less than a heap of all calls.
    """

    def __init__(self) -> None:
        self.now = 0.0
        self.end = 0.0
        """No call is made after this time. It may be moved, also by a call."""
        self._buckets: dict[float, list[_Call]] = {}
        self._keys: list[float] = []  # This is a heap of the keys of `_buckets`.
        self._open: deque[_Call] = deque()  # These calls are sorted, and come before all buckets.
        self._open_key = -math.inf

    def call_at(self, time: float, callback: Callable[..., None], *args: Any) -> None:
        """Call `callback(time, *args)` at that time."""
        key, call = time + _ROUNDING, (time, callback, args)
        if bucket := self._buckets.get(key):
            bucket.append(call)
        elif key > self._open_key:
            self._buckets[key] = [call]
            heappush(self._keys, key)
        else:
            insort(self._open, call, key=_TIME)

    def advance(self, steps: int) -> bool:
        """Make that many calls. Gives False if it has come to the end before that."""
        calls = self._open
        for _ in range(steps):
            if not calls:
                if not self._keys:
                    return False
                self._open_key = heappop(self._keys)
                bucket = self._buckets.pop(self._open_key)
                bucket.sort(key=_TIME)  # The sort is stable, so ties stay in the order of setting.
                calls.extend(bucket)
            time, callback, args = call = calls.popleft()
            if time > self.end:
                calls.appendleft(call)
                return False
            self.now = time
            callback(time, *args)
        return True
