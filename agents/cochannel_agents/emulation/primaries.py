"""Primary users at one place: part of the emulated air, which a protocol knows only by sensing."""

import bisect
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True, slots=True)
class Primaries:
    times: tuple[float, ...] = ()
    channels: tuple[frozenset[int], ...] = ()
    """For each of the `times`, the channels that primary users hold from then on."""

    @classmethod
    def of(cls, changes: Iterable[tuple[float, int, bool]]) -> Self:
        """From (time, channel, taken), in order of time."""
        taken: frozenset[int] = frozenset()
        steps = {}
        for time, channel, on in changes:
            steps[time] = taken = taken | {channel} if on else taken - {channel}
        return cls(tuple(steps), tuple(steps.values()))

    def at(self, time: float) -> frozenset[int]:
        step = bisect.bisect_right(self.times, time)
        return self.channels[step - 1] if step else frozenset()

    def spoil(self, time: float, channels: Iterable[int]) -> bool:
        """Whether a cell on these channels is on a primary user's, and so gains nothing."""
        return bool(self.times) and not self.at(time).isdisjoint(channels)
