"""A control channel of finite speed: a cell hears one message at a time, and the others wait."""

from collections import deque

MAX_WAITING = 64
"""Messages behind the one that is being heard."""


class Hearing:
    def __init__(self, bitrate: float) -> None:
        self._seconds_per_byte = 8 / bitrate
        self._ends: deque[float] = deque()

    def admit(self, now: float, size: int) -> float | None:
        """When a message that arrives now will have been heard, or None if it finds no room."""
        ends = self._ends
        while ends and ends[0] <= now:
            ends.popleft()
        if len(ends) > MAX_WAITING:
            return None
        ends.append((ends[-1] if ends else now) + size * self._seconds_per_byte)
        return ends[-1]
