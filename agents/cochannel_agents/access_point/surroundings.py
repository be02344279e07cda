"""The radios around an AP, from its scans. These are pooled, since any one may miss a radio."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from cochannel_agents.access_point.beacon_id import cell_in
from cochannel_agents.access_point.channels import channel_at, channel_shown
from cochannel_agents.access_point.listing import ALIKE_DB, Bss, family_of
from cochannel_agents.core.spectrum import Spectrum

SWEEPS_TO_FORGET = 3


class Sighting(NamedTuple):
    channel: int
    dbm: float


class Surroundings:
    """A radio's name is its agent's id, if one is known, and otherwise its lowest BSSID."""

    def __init__(self, run: str, cell: str, spectrum: Spectrum) -> None:
        self.sweeps = 0
        """How often the whole band has been scanned."""
        self.cells: dict[str, str] = {}
        """The id that goes with a BSSID. It is kept when the agent goes."""
        self.radios: dict[str, Sighting] = {}
        """By name, as of the last whole sweep."""
        self._run, self._cell, self._spectrum = run, cell, spectrum
        self._latest: dict[str, tuple[Sighting, int]] = {}  # By BSSID, with the sweep's number.

    def take(self, sweep: Iterable[Bss]) -> None:
        self.sweeps += 1
        for bss in sweep:
            if bss.bssid and bss.dbm and channel_at(bss)[0] == self._spectrum.band:
                sighting = Sighting(channel_shown(self._spectrum, [bss]), bss.dbm)
                self._latest[bss.bssid] = sighting, self.sweeps
                # Another AP that sends this cell's id must not be mistaken for this AP.
                if (cell := cell_in(self._run, bss)) and cell != self._cell:
                    self.cells[bss.bssid] = cell
        oldest = self.sweeps - SWEEPS_TO_FORGET
        self._latest = {bssid: each for bssid, each in self._latest.items() if each[1] > oldest}
        self._group()

    def name(self, bssids: Collection[str], cell: str) -> None:
        """An agent has said which BSSIDs are its own."""
        if any(self.cells.get(bssid) != cell for bssid in bssids):
            self.cells |= dict.fromkeys(bssids, cell)
            self._group()

    def aliases(self) -> set[str]:
        """The BSSIDs that are heard, and count under another name."""
        return self._latest.keys() - self.radios.keys()

    def _group(self) -> None:
        radios: dict[str, Sighting] = {}
        leaders: dict[tuple[int, str], list[float]] = {}
        # A radio is where the latest sighting of any of its BSSs has it.
        named = sorted(self._latest.keys() & self.cells, key=lambda b: (-self._latest[b][1], b))
        for bssid in [*named, *sorted(self._latest.keys() - self.cells)]:
            sighting, name = self._latest[bssid][0], self.cells.get(bssid)
            near = leaders.setdefault((sighting.channel, family_of(bssid)), [])
            if name or all(abs(dbm - sighting.dbm) > ALIKE_DB for dbm in near):
                near.append(sighting.dbm)
                radios.setdefault(name or bssid, sighting)
        radios.pop(self._cell, None)
        self.radios = radios
