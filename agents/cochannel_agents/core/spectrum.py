"""Wi-Fi's channels: which there are, how they bond, and how much two of them overlap.

A channel is the number of its primary 20 MHz, and has the spectrum's width. An AP that is on
another width today has that in its thousands: 80036 is 36/80. `Spectrum` reads both.

Some primaries belong to two blocks of one width: 5 to 9 at 2.4 GHz bond upwards or downwards, and
6 GHz has two sets of 320 MHz blocks. The second of the two is called turned. It has 500 added to
its number, and always states its width: 40509 is 9/40-.
"""

import functools
from typing import NamedTuple

BASE_WIDTH = 20
USUAL_SPILL = (1.0, 0.7, 0.3, 0.05)

_WIDTH_UNIT = 1000
_TURNED = 500
STEP_MHZ = 5
_APART = BASE_WIDTH // STEP_MHZ
"""Between the numbers of two channels that lie side by side."""
_ZERO_MHZ = {"2.4": 2407, "5": 5000, "6": 5950}
_STRETCHES = {
    "2.4": (range(1, 14), range(14, 15)),
    "5": (range(36, 65, _APART), range(100, 145, _APART), range(149, 178, _APART)),
    "6": (range(2, 3), range(1, 234, _APART)),
}
"""Bonded channels start at the foot of a stretch, and do not leave it."""
WIDTHS = {"2.4": (20, 40), "5": (20, 40, 80, 160), "6": (20, 40, 80, 160, 320)}
_DFS = range(52, 145)
_OFF_GRID_MHZ: dict[tuple[str, float], int] = {("2.4", 14): 2484, ("6", 2): 5935}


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
        return _parts(self.band, split(channel)[0], self.width_of(channel), is_turned(channel))

    def mhz(self, number: float) -> float:
        usual = _ZERO_MHZ[self.band] + STEP_MHZ * number
        return _OFF_GRID_MHZ.get((self.band, number), usual)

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


def turned(number: int, width: int) -> int:
    """The channel of this primary and width that takes the second of its two blocks."""
    return with_width(number + _TURNED, width)


def is_turned(channel: int) -> bool:
    return channel > _WIDTH_UNIT and channel % _WIDTH_UNIT > _TURNED


def split(channel: int) -> tuple[int, int]:
    """Its number, and its own width or 0."""
    return channel % _WIDTH_UNIT - _TURNED * is_turned(channel), channel // _WIDTH_UNIT


def bondings(spectrum: Spectrum, number: int, width: int) -> list[int]:
    """The channels that have this primary and this width. There are at most two."""
    return list(filter(spectrum.parts, (spectrum.channel(number, width), turned(number, width))))


def code_text(channel: int) -> str:
    """Such as `6`, `36/80` or `9/40-`. It has no width unless the channel has its own."""
    number, width = split(channel)
    side = ("-2" if width == 320 else "-") * is_turned(channel)
    return f"{number}/{width}{side}" if width else str(number)


def _parts(band: str, number: int, width: int, second: bool) -> tuple[int, ...]:
    stretch = next((each for each in _STRETCHES[band] if number in each), None)
    if stretch is None or width not in WIDTHS[band]:
        return ()
    count = width // BASE_WIDTH
    if count == 1:
        blocks: list[tuple[int, ...]] = [(number,)]
    elif band == "2.4":
        blocks = [(low, low + _APART) for low in (number, number - _APART)]
    else:  # The second set of 320 MHz blocks starts half a block above the first.
        sets = (stretch, stretch[count // 2 :]) if width == 320 else (stretch,)
        feet = [each[each.index(number) // count * count] for each in sets if number in each]
        blocks = [tuple(range(foot, foot + count * _APART, _APART)) for foot in feet]
    whole = [block for block in blocks if block[0] in stretch and block[-1] in stretch]
    return whole[second] if second < len(whole) else ()


@functools.lru_cache(2**16)
def _meeting(spectrum: Spectrum, mine: int, theirs: int) -> tuple[bool, float]:
    own, other = spectrum.parts(mine), spectrum.parts(theirs)
    if mine == theirs or not (own and other):
        return mine == theirs, float(mine == theirs)
    gaps = [round(abs(spectrum.mhz(a) - spectrum.mhz(b)) / STEP_MHZ) for a in own for b in other]
    spill = spectrum.spill if spectrum.band == "2.4" else (1.0,)
    share = sum(spill[gap] for gap in gaps if gap < len(spill)) / len(other)
    return min(gaps) < _APART, min(1.0, share)
