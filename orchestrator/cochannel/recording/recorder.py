"""The recorder: the MQTT client that collects the pages of a live run's agents."""

import contextlib
import time
from collections.abc import Callable, Sequence

from cochannel.inputs.limits import id_fault
from cochannel.recording.alignment import Alignment
from cochannel.recording.log import Log
from cochannel.recording.spool import Spool
from cochannel.setup.manifest import Manifest, digest, read_manifest
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.core.wire import MalformedError
from cochannel_agents.mqtt.address import Address
from cochannel_agents.mqtt.connection import Connection
from cochannel_agents.mqtt.topics import Topics
from cochannel_agents.mqtt.traffic import (
    CONNECTION,
    MALFORMED,
    NOT_SIGNALLING,
    SENSING,
    TELEMETRY,
    new_traffic,
)
from cochannel_agents.runtime.facts import pages
from cochannel_agents.runtime.facts.logbook import Entry
from cochannel_agents.runtime.facts.pages import Page, Poll


class Recorder:
    """It records the agents that it was told to `expect` or, if it is `open`, any agent.

    Whoever owns it paces the agents, from `on_page` and `on_connection`. Unless it `keeps` the
    facts, it only passes them on.
    """

    def __init__(
        self, run: str, address: Address, *, open: bool = False, keeps: bool = True
    ) -> None:
        self.logs: dict[tuple[str, int], Log] = {}
        self.manifests: dict[str, Manifest] = {}
        """The manifests that have arrived, by their digests."""
        self.spool = Spool()
        self.traffic = new_traffic()
        self.on_page: Callable[[Log, Page, Sequence[Entry]], None] = lambda *_: None
        """It is called with each page, its log, and those of its entries that were new."""
        self.on_connection: Callable[[bool], None] = lambda _: None
        self.on_sensing: Callable[[str, bytes], None] | None = None
        """It is given each sender and payload for the air server, and may raise MalformedError."""
        self.on_roll_call: Callable[[int], None] | None = None
        """It is given the number of any other recorder that calls the roll."""
        self.published = 0
        """How many signalling messages the agents have published so far."""
        self._pages_sent = 0
        self._open, self._keeps = open, keeps
        self.topics = Topics(run)
        self._for_the_air = self.topics.on_air_to(CENTRAL).filter
        self._roll_call = self.topics.roll_call().topic
        self.number = pages.new_recorder_number()
        echo = None if address.ours else self.topics.echo(CENTRAL).topic
        self.connection = Connection(address, self, self.traffic, echo=echo, watchful=open)

    @property
    def awaited(self) -> int:
        """Pages that agents say they published, and that the broker has not passed on."""
        return max(0, self._pages_sent - self.traffic[TELEMETRY].delivered)

    def expect(self, agent: str, boot: int, alignment: Alignment | None = None) -> Log:
        return self.logs.setdefault((agent, boot), Log(agent, boot, alignment=alignment))

    def filters(self) -> dict[str, Sequence[str]]:
        return {TELEMETRY: [self.topics.telemetry().filter]}

    def on_link(self, up: bool) -> None:
        if up and self.on_sensing:  # An ACL from before the air server may refuse this.
            self.connection.subscribe([self._for_the_air], SENSING, needed=False)
        if up and self.on_roll_call:
            self.connection.subscribe([self._roll_call], CONNECTION, needed=False)
        self.on_connection(up)

    def on_payload(self, topic: str, payload: bytes) -> None:
        sender, kind = self.topics.sender(topic), MALFORMED
        if self.on_sensing and self.topics.filter_of(topic) == self._for_the_air:
            with contextlib.suppress(MalformedError):
                self.on_sensing(sender, payload)
                kind = SENSING
        elif self.on_roll_call and topic == self._roll_call:
            with contextlib.suppress(MalformedError):
                self.on_roll_call(pages.decode_roll_call(payload))
                kind = CONNECTION
        elif self.take(sender, payload):
            kind = TELEMETRY
        self.traffic[kind].count_delivery(topic, payload)

    def take(self, agent: str, payload: bytes) -> bool:
        """Take a page that came by MQTT or by the control line. Return False if it is malformed."""
        try:
            page = pages.decode_page(payload)
            if page.extra and (data := page.extra.script) and digest(data) not in self.manifests:
                self.manifests[digest(data)] = read_manifest(data)
        except MalformedError:
            return False
        key = agent, page.head.boot
        if key not in self.logs:
            if not self._open or (agent != CENTRAL and id_fault(agent)):
                return False
            if page.profile is None:
                return True  # It answers another recorder.
            marks = page.extra.marks if page.extra else {}
            self.logs[key] = Log(*key, page.profile, marks, alignment=Alignment())
        log = self.logs[key]
        log.heard_at = time.monotonic()
        self._count(log, -1)
        if (fresh := log.take(page)) and self._keeps:
            self.spool.add(*key, fresh)
        self._count(log, 1)
        self.on_page(log, page, fresh)
        return True

    def poll(self, log: Log, since: int) -> None:
        payload = pages.encode(Poll(self.number, log.boot, since, time.monotonic()))
        self.connection.publish(self.topics.receipts(log.cell).topic, payload, TELEMETRY)

    def discover_agents(self) -> None:
        route = self.topics.roll_call()
        self.connection.publish(route.topic, pages.encode(self.number), TELEMETRY)

    def _count(self, log: Log, sign: int) -> None:
        for kind, counts in log.head.traffic:
            if kind == TELEMETRY:
                self._pages_sent += sign * counts[0]
            elif kind not in NOT_SIGNALLING:
                self.published += sign * counts[0]
