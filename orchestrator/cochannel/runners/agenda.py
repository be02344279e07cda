"""The event queue of virtual time."""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any


class Agenda:
    """Makes calls in order of time, and those of one instant in the order in which they were set.

    Cells that keep the same rounds set many calls for one instant, so only the instants are sorted.
    """

    def __init__(self) -> None:
        self.now = 0.0
        self.end = 0.0
        """No call is made after this time. A call may move it."""
        self._instants: list[float] = []
        self._calls: dict[float, list[tuple[Callable[..., None], tuple[Any, ...]]]] = {}

    def call_at(self, time: float, callback: Callable[..., None], *args: Any) -> None:
        """Call `callback(time, *args)` then."""
        calls = self._calls.get(time)
        if calls is None:
            self._calls[time] = [(callback, args)]
            heappush(self._instants, time)
        else:
            calls.append((callback, args))

    def advance(self, steps: int) -> bool:
        """Go through whole instants until about that many calls are made. False at the end."""
        instants, take = self._instants, self._calls.pop
        while steps > 0:
            if not instants or instants[0] > self.end:
                return False
            now = self.now = heappop(instants)
            for callback, args in take(now):
                if now > self.end:
                    return False
                if len(args) == 3:  # As most have, and a call with a star takes twice as long.
                    callback(now, args[0], args[1], args[2])
                elif len(args) == 2:
                    callback(now, args[0], args[1])
                else:
                    callback(now, *args)
                steps -= 1
        return True
