"""The event queue of virtual time."""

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
        self._calls: dict[float, Any] = {}
        """The one call of each instant, or a list of them."""

    def call_at(self, time: float, /, *call: Any) -> None:
        """`call` is a callback and its arguments. It is given the time before those."""
        there = self._calls.setdefault(time, call)
        if there is call:
            heappush(self._instants, time)
        elif type(there) is list:
            there.append(call)
        else:
            self._calls[time] = [there, call]

    def advance(self, steps: int) -> bool:
        """Go through whole instants until about that many calls are made. False at the end."""
        instants, take = self._instants, self._calls.pop
        while steps > 0:
            if not instants or instants[0] > self.end:
                return False
            now = self.now = heappop(instants)
            due = take(now)
            for call in due if type(due) is list else (due,):
                if now > self.end:
                    return False
                if len(call) == 4:  # As most have, and a call with a star takes twice as long.
                    callback, first, second, third = call
                    callback(now, first, second, third)
                elif len(call) == 3:
                    callback, first, second = call
                    callback(now, first, second)
                else:
                    call[0](now, *call[1:])
                steps -= 1
        return True
