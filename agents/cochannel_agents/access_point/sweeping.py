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
TRIES = 20
"""To begin a scan, which fails while the one before is still under way."""
RETRY_S = 5.0
COLLECT_S = 10.0
"""In a long sweep, the findings are collected this often, or the kernel would forget them."""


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
        self._parts: list[list[float]] = []
        self._begun = self._tries = 0  # Parts of this sweep, and tries at the next.
        self._found: list[Bss] = []
        self._collected_at = 0.0

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due_at

    @property
    def under_way(self) -> bool:
        return self._begun > 0

    def begin_again(self, at: float = -math.inf) -> None:
        self.stale, self._due_at, self._begun = True, at, 0

    async def go_on(self, own_mhz: float, own: Collection[str]) -> None:
        """Begin the next part. Only a whole sweep counts. `own` has the AP's own BSSIDs."""
        try:
            if await self._begin_a_part(own_mhz):
                await self._collect(own)
        except ToolError:
            self.stale, self.failed, self._begun, self._tries = False, True, 0, 0
            self._due_at = time.monotonic() + min(self._gap, RETRY_S)
            raise

    async def _begin_a_part(self, own_mhz: float) -> bool:
        if not self._begun:
            order = random.sample(self._mhz, len(self._mhz))
            starts = range(0, len(order), CHANNELS_AT_ONCE)
            # The last part costs the clients nothing. Once it has begun, the others have ended.
            self._parts = [*(order[n : n + CHANNELS_AT_ONCE] for n in starts), [own_mhz]]
            self._found, self._collected_at = [], time.monotonic()
        try:
            await self._tools.begin_scan(self._parts[self._begun], flush=not self._begun)
        except ToolError:
            self._tries += 1
            if self._tries < TRIES:
                return False
            raise
        self._begun, self._tries = self._begun + 1, 0
        return True

    async def _collect(self, own: Collection[str]) -> None:
        whole, now = self._begun == len(self._parts), time.monotonic()
        if whole or (self._begun > 1 and now > self._collected_at + COLLECT_S):
            self._found += await self._tools.scanned()
            self._collected_at = now
        if whole:
            self._around.take(bss for bss in self._found if bss.bssid not in own)
            self.stale, self.failed, self._begun = self._around.sweeps < FIRST_SWEEPS, False, 0
            gap = 0 if self.stale else self._gap * random.uniform(0.9, 1.1)
            self._due_at = time.monotonic() + gap
