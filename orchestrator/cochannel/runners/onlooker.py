"""`watch --view`: it calls the roll, as a central agent does, and shows what it is told.

A deployment's agents answer with their facts. For a launched run, its launcher sends bulletins.
"""

import asyncio
import itertools
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from cochannel.errors import InputError
from cochannel.faults.model import Fault, Kind
from cochannel.inputs.wording import listed
from cochannel.measure.record import Event, Record
from cochannel.networks import Network
from cochannel.recording.access_points import translated, with_real_radios
from cochannel.recording.bulletins import read_bulletin
from cochannel.recording.log import Log
from cochannel.recording.polling import Poller
from cochannel.recording.reconstruction import by_antennas, cell_logs, manifest_of, usual_manifest
from cochannel.recording.recorder import Recorder
from cochannel.setup.manifest import Manifest
from cochannel.setup.protocols import TABLE
from cochannel.view.feed import OF_THE_RADIO, Feed
from cochannel.view.viewer import TICK_S, Viewer
from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.mqtt.address import Address
from cochannel_agents.mqtt.connection import Connection
from cochannel_agents.runtime.facts import pages
from cochannel_agents.runtime.facts.logbook import Entry

UNHEARD_S = 5.0
REDRAW_GAP_S = 1.0
"""Agents come in bursts, and the page is loaded anew for each change of the network."""


@dataclass
class Radio:
    """One agent's, as its facts so far have left it."""

    on: bool = False
    channels: tuple[int, ...] = ()
    sighted: dict[str, tuple[str, int, float]] = field(default_factory=dict)
    """For a real AP: the latest that its scans have said of each radio."""
    shown: bool = False
    """False until all its older facts have been read, and again once it is unheard."""


class Onlooker:
    def __init__(self, viewer: Viewer, run: str, address: Address, connection: Connection) -> None:
        recorder = Recorder(run, address, open=True, keeps=False)
        recorder.connection = connection  # Ours hears all topics, and hands it the pages.
        self._viewer, self._recorder, self._run = viewer, recorder, run
        self._poller = Poller(recorder)
        self._poll_on, recorder.on_page = recorder.on_page, self._on_page
        self._origin = time.monotonic()
        self._radios: dict[Log, Radio] = {}
        self._faults: tuple[Fault, ...] = ()
        self._off: set[str] = set()
        self._drawn_at, self._outdated = 0.0, False
        self._real = False  # Real APs go on transmitting when their agents stop or are unheard.
        self._bulletin_at: float | None = None
        self._judged = 0.0
        self._numbers = itertools.count()

    def on_link(self, up: bool) -> None:
        if up:  # Under a new number it is greeted anew, which makes up for what it has missed.
            self._recorder.number = pages.new_recorder_number()
            self._poller.discover_agents()

    def on_message(self, sender: str, kind: str, to: str, text: str) -> None:
        said = next(self._numbers), kind, to, text
        self._viewer.take([Event(time.monotonic() - self._origin, sender, 0, Fact.SAID, said)])

    def on_facts(self, sender: str, payload: bytes) -> None:
        self._recorder.take(sender, payload)

    def on_bulletin(self, payload: bytes) -> None:
        bulletin = read_bulletin(payload)
        if (greeting := bulletin.greeting) and greeting.caller == self._recorder.number:
            self._begin(greeting.protocol, greeting.network, greeting.sharing)
        elif greeting or self._bulletin_at is None:
            return
        self._bulletin_at, self._judged = time.monotonic(), bulletin.judged
        self._origin = self._bulletin_at - bulletin.now
        self._faults = self._faults if bulletin.faults is None else bulletin.faults
        self._viewer.take(bulletin.events)

    async def run(self) -> None:
        """Until the page stops it."""
        while not self._viewer.stopped:
            self._show()
            await asyncio.sleep(TICK_S)

    def _show(self) -> None:
        now = time.monotonic()
        note = "" if self._recorder.connection.up else "The broker is lost, so this may be stale."
        if self._bulletin_at is None:
            note = note or self._follow_agents(now)
            self._judged = now - self._origin - 1.5 * self._poller.gap
        elif now > self._bulletin_at + UNHEARD_S:
            note = note or "No word from the run. It may have ended."
        self._viewer.show(self._judged, self._faults, note)

    def _begin(self, protocol: str, network: Network, sharing: bool) -> None:
        self._viewer.begin_again(f"{protocol} in run {self._run}", Feed(network, sharing))

    def _follow_agents(self, now: float) -> str:
        """Redraw the network if it has changed. Gives a note on the cells that are unheard."""
        if self._outdated and now > self._drawn_at + REDRAW_GAP_S:
            try:
                self._redraw(now)
            except InputError as error:
                return f"The agents' network cannot be drawn: {error}."
        heard, patience = set(), UNHEARD_S + 2 * self._poller.gap
        for log, radio in self._radios.items():
            if radio.shown and (
                not self._real if log.head.final else now < log.heard_at + patience
            ):
                heard.add(log.cell)
            elif radio.shown and not self._real:
                radio.shown = False
                self._pass_on(log, now - self._origin, Fact.TUNED, ())
        network = self._viewer.feed.network
        unheard = [cell for cell in network.ids if cell not in heard and cell not in network.fixed]
        drawn = "as last heard" if self._real else "as silent"
        return f"No word from {listed(unheard)}, drawn {drawn}." if unheard else ""

    def _redraw(self, now: float) -> None:
        logs, self._drawn_at = cell_logs(self._recorder), now
        if (manifest := usual_manifest(self._recorder, logs)) is None:
            return
        network, self._outdated = manifest.network or by_antennas(logs), False
        if manifest.access_point:
            self._real, network = True, self._as_scanned(network, manifest)
        if _outline(network) != _outline(self._viewer.feed.network):
            entry = TABLE.get(manifest.name)
            aims = manifest.settings.objective, entry and entry.plain.cell_class.objective
            self._begin(manifest.name, network, "throughput" in aims)
            for log in [log for log, radio in self._radios.items() if radio.shown]:
                self._show_as_it_stands(log, self._judged)

    def _as_scanned(self, network: Network, usual: Manifest) -> Network:
        """The network of real APs, with their links and the strangers that they hear."""
        record, manifests = Record(), {}
        for log, radio in self._radios.items():
            manifests[log.cell], who = manifest_of(self._recorder, log) or usual, (log.cell, 0)
            facts: list[tuple[Fact, Any]] = [(Fact.POWER, True), (Fact.TUNED, radio.channels)]
            facts += [(Fact.SIGHTED, each) for each in radio.sighted.values()]
            record.events += [Event(0.0, *who, *fact) for fact in facts]
        return with_real_radios(record, network, manifests, usual, not usual.network)

    def _pass_on(self, log: Log, at: float, fact: Fact, value: Any) -> None:
        """Each real AP names its channel by its own width, and the view by the network's."""
        event: Event | None = Event(at, log.cell, log.boot, fact, value)
        spectrum, own = self._viewer.feed.network.spectrum, manifest_of(self._recorder, log)
        if event and self._real and spectrum and own:
            event = translated(event, own, spectrum, {})
        self._viewer.take(filter(None, [event]))

    def _on_page(self, log: Log, page: pages.Page, fresh: Sequence[Entry]) -> None:
        self._poll_on(log, page, fresh)
        if log.cell == CENTRAL:
            return
        self._outdated |= log not in self._radios
        radio = self._radios.setdefault(log, Radio())
        offset = log.heard_at - page.head.time - self._origin  # The page is only just written.
        for stamp, fact, value in fresh:
            if fact is Fact.POWER:
                radio.on, radio.channels = value is not None, radio.channels * self._real
            elif fact is Fact.TUNED:
                radio.channels = value
            elif fact is Fact.SIGHTED:
                self._outdated, radio.sighted[value[0]] = True, value
            if radio.shown and fact is Fact.POWER:
                self._show_as_it_stands(log, stamp + offset)
            elif radio.shown or fact not in OF_THE_RADIO:
                self._pass_on(log, stamp + offset, fact, value)
        if log.received >= page.head.total and (log.stopped or not radio.shown):
            radio.shown, radio.on = True, radio.on and not log.stopped
            self._show_as_it_stands(log, log.heard_at - self._origin)

    def _show_as_it_stands(self, log: Log, at: float) -> None:
        radio = self._radios[log]
        on = radio.on or self._real
        self._pass_on(log, at, Fact.POWER, on)
        self._pass_on(log, at, Fact.TUNED, radio.channels)
        if on == (log.cell in self._off):  # The page tells who is off from the faults.
            self._off ^= {log.cell}
            kind = Kind.RESTART if on else Kind.LEAVE
            self._faults += (Fault(time.monotonic() - self._origin, kind, (log.cell,)),)


def _outline(network: Network) -> object:
    """What a page must be loaded anew for."""
    return network.ids, network.links, [cell.channel for cell in network.cells if cell.fixed]
