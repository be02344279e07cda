"""When an AP scans, and where. A scan takes it away from its clients, so each is short."""

import math
import random
import time
from collections.abc import Collection, Iterable

from cochannel_agents.access_point.listing import Bss
from cochannel_agents.access_point.surroundings import Surroundings
from cochannel_agents.access_point.tools import ToolError, Tools
from cochannel_agents.core.spectrum import WIDTHS, Spectrum

CHANNELS_AT_ONCE = 3
FIRST_SWEEPS = 2
"""APs that start together scan together, and one that scans sends no beacons."""
RETRY_S = 5.0


def frequencies(spectrum: Spectrum, allowed: Iterable[int], band: Collection[int]) -> list[float]:
    """Those where an AP of any width could be that is in conflict with a channel of the band."""

    def matters(number: int) -> bool:
        theirs = (spectrum.channel(number, width) for width in WIDTHS[spectrum.band])
        return any(spectrum.conflict(mine, each) for each in theirs for mine in band)

    return [spectrum.mhz(number) for number in allowed if matters(number)]


class Sweeping:
    """A sweep is a scan of all those frequencies, a few at a time."""

    def __init__(self, tools: Tools, around: Surroundings, mhz: list[float], gap: float) -> None:
        self.stale = True
        """Whether a sweep is awaited, since something has changed."""
        self.failed = False
        """Whether the last scan did."""
        self._tools, self._around, self._mhz, self._gap = tools, around, mhz, gap
        self._due_at = -math.inf
        self._left: list[float] = []
        self._found: list[Bss] = []

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due_at

    def begin_again(self) -> None:
        self.stale, self._due_at, self._left = True, -math.inf, []

    async def scan_a_part(self, own: Collection[str]) -> None:
        """Only a whole sweep counts. `own` has the BSSIDs of the AP itself."""
        if not self._left:
            self._found, self._left = [], random.sample(self._mhz, len(self._mhz))
        part, left = self._left[:CHANNELS_AT_ONCE], self._left
        try:
            self._found += await self._tools.scan(part)
        except ToolError:
            self.stale, self.failed, self._left = False, True, []
            self._due_at = time.monotonic() + min(self._gap, RETRY_S)
            raise
        del left[:CHANNELS_AT_ONCE]
        if not left:
            self._around.take(bss for bss in self._found if bss.bssid not in own)
            self.stale, self.failed = self._around.sweeps < FIRST_SWEEPS, False
            gap = 0 if self.stale else self._gap * random.uniform(0.9, 1.1)
            self._due_at = time.monotonic() + gap
