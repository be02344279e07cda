"""When the control channel is busy at one cell."""

from dataclasses import dataclass

ROUNDING_S = 1e-9
"""Frames that overlap by no more than this only touch."""


@dataclass(slots=True)
class Period:
    """A time with no gap between frames. Unless it is one frame alone, all of them are lost."""

    start: float
    end: float
    collided: bool = False


class BusyPeriods:
    """The busy periods at one cell. Frames may be added out of order, as happens in a live run."""

    def __init__(self) -> None:
        self._periods: list[Period] = []  # They are in order, and do not overlap.
        self._seconds = 0.0

    def add(self, start: float, end: float) -> Period:
        """Gives the frame's period, which is marked as collided once another frame overlaps it."""
        periods, new, later = self._periods, Period(start, end), []
        while periods and periods[-1].end > start + ROUNDING_S:
            other = periods.pop()
            if other.start >= end - ROUNDING_S:
                later.append(other)
            else:
                new.collided = other.collided = True
                new.start, new.end = min(new.start, other.start), max(new.end, other.end)
                self._seconds -= other.end - other.start
        periods.append(new)
        periods += later[::-1]
        self._seconds += new.end - new.start
        return new

    def busy_between(self, start: float, end: float) -> bool:
        for period in reversed(self._periods):
            if period.start < end:
                return period.end > start + ROUNDING_S
        return False

    def seconds_until(self, now: float) -> float:
        """For how long the channel has been busy, in all."""
        seconds = self._seconds
        for period in reversed(self._periods):
            if period.end <= now:
                break
            seconds -= period.end - (period.start if period.start > now else now)
        return seconds

    def forget_before(self, time: float) -> None:
        self._periods = [period for period in self._periods if period.end >= time]
