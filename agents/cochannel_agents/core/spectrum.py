"""Wi-Fi's channels: which there are, how they bond, and how much two of them overlap.

A channel is the number of its primary 20 MHz, and has the spectrum's width. An AP that is on
another width today has that in its thousands: 80036 is 36/80. `Spectrum` reads both.
"""

import functools
from typing import NamedTuple

BASE_WIDTH = 20
USUAL_SPILL = (1.0, 0.7, 0.3, 0.05)

_WIDTH_UNIT = 1000
_STEP_MHZ = 5
_APART = BASE_WIDTH // _STEP_MHZ
"""Between the numbers of two channels that lie side by side."""
_ZERO_MHZ = {"2.4": 2407, "5": 5000, "6": 5950}
_STRETCHES = {
    "2.4": (range(1, 14),),
    "5": (range(36, 65, _APART), range(100, 145, _APART), range(149, 166, _APART)),
    "6": (range(1, 234, _APART),),
}
"""Bonded channels start at the foot of a stretch, and do not leave it."""
WIDTHS = {"2.4": (20, 40), "5": (20, 40, 80, 160), "6": (20, 40, 80, 160, 320)}
_DFS = range(52, 145)


class Spectrum(NamedTuple):
    band: str
    """In GHz: 2.4, 5 or 6."""
    width: int = BASE_WIDTH
    spill: tuple[float, ...] = USUAL_SPILL
    """At 2.4 GHz: the overlap of 20 MHz channels that are 0, 1, 2 and so on apart."""

    @property
    def numbers(self) -> list[int]:
        return [number for stretch in _STRETCHES[self.band] for number in stretch]

    def channel(self, number: int, width: int) -> int:
        return number if width == self.width else with_width(number, width)

    def width_of(self, channel: int) -> int:
        return split(channel)[1] or self.width

    def parts(self, channel: int) -> tuple[int, ...]:
        """The 20 MHz channels that it covers. Empty if the band has no such channel."""
        return _parts(self.band, split(channel)[0], self.width_of(channel))

    def mhz(self, number: float) -> float:
        return _ZERO_MHZ[self.band] + _STEP_MHZ * number

    def needs_dfs(self, channel: int) -> bool:
        return self.band == "5" and any(part in _DFS for part in self.parts(channel))

    def conflict(self, a: int, b: int) -> bool:
        """Whether their centres are closer than their mean width."""
        return _meeting(self, a, b)[0]

    def overlap(self, mine: int, theirs: int) -> float:
        """The share of the power sent on `theirs` that a receiver on `mine` takes in."""
        return _meeting(self, mine, theirs)[1]


def with_width(number: int, width: int) -> int:
    return width * _WIDTH_UNIT + number


def split(channel: int) -> tuple[int, int]:
    """Its number, and its own width or 0."""
    return channel % _WIDTH_UNIT, channel // _WIDTH_UNIT


def _parts(band: str, number: int, width: int) -> tuple[int, ...]:
    stretch = next((each for each in _STRETCHES[band] if number in each), None)
    if stretch is None or width not in WIDTHS[band]:
        return ()
    count = width // BASE_WIDTH
    if band == "2.4":  # It bonds upwards where there is room.
        low = number if count == 1 or number + _APART in stretch else number - _APART
        return (low, low + _APART)[:count]
    first = stretch.index(number) // count * count
    parts = tuple(stretch[first : first + count])
    return parts if len(parts) == count else ()


@functools.lru_cache(2**16)
def _meeting(spectrum: Spectrum, mine: int, theirs: int) -> tuple[bool, float]:
    own, other = spectrum.parts(mine), spectrum.parts(theirs)
    if mine == theirs or not (own and other):
        return mine == theirs, float(mine == theirs)
    gaps = [abs(a - b) for a in own for b in other]
    spill = spectrum.spill if spectrum.band == "2.4" else (1.0,)
    share = sum(spill[gap] for gap in gaps if gap < len(spill)) / len(other)
    return min(gaps) < _APART, min(1.0, share)
