"""Scans, pooled over time, since any one of them may miss a radio."""

from collections.abc import Callable

from cochannel_agents.core.air import Heard
from cochannel_agents.core.protocol import Protocol, Timer

SCANS_TO_FORGET = 12
"""A radio is forgotten once this many scans in a row have missed it. If each misses with a chance
of 0.3, that happens by mistake once in two million times."""


class Scanning:
    """Scans once in `period` seconds, from the first `scan` on, and then calls `on_scan`."""

    def __init__(self, cell: Protocol, period: float, on_scan: Callable[[], None]) -> None:
        self.heard: dict[str, Heard] = {each.cell: each for each in cell.fixed_neighbours}
        """Each radio, as it was last found."""
        self._cell, self._period, self._on_scan = cell, period, on_scan
        self._scans = 0
        self._found_in = dict.fromkeys(self.heard, 0)  # The number of the latest scan that had it.
        self._timer = Timer(cell, self.scan)

    def scan(self) -> None:
        self._timer.set(self._cell.now + self._period * self._cell.random.uniform(0.9, 1.1))
        if (found := self._cell.scan()) is None:
            return
        self._scans += 1
        for each in found:
            self.heard[each.cell], self._found_in[each.cell] = each, self._scans
        for radio, scan in list(self._found_in.items()):
            if self._scans - scan >= SCANS_TO_FORGET:
                self.forget(radio)
        self._on_scan()

    def forget(self, radio: str) -> None:
        self.heard.pop(radio, None)
        self._found_in.pop(radio, None)
