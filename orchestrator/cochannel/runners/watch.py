"""`cochannel watch`: one more MQTT client, which listens to a run.

It publishes nothing, unless `--view` has it ask for the cells' facts.
"""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cochannel.errors import CochannelError
from cochannel.options.running import Viewing
from cochannel.results.shared_keys import FORMAT
from cochannel.runners.agent import Say, serve, stop_event
from cochannel.runners.onlooker import Onlooker
from cochannel.setup.deployment import WatchOrder
from cochannel.setup.manifest import NOBODY
from cochannel.setup.protocols import TABLE, built_in
from cochannel.view.feed import Feed
from cochannel.view.viewer import Viewer
from cochannel_agents.core.codec import Codec
from cochannel_agents.core.protocol import CENTRAL, Fact, Protocol
from cochannel_agents.core.wire import MalformedError, unpack
from cochannel_agents.mqtt.connection import Connection
from cochannel_agents.mqtt.topics import Topics
from cochannel_agents.mqtt.traffic import CONNECTION, new_traffic, publish_bytes
from cochannel_agents.runtime.facts import pages

REFRESH_S = 0.5
SILENT_S = 5.0
"""A cell that has answered no poll for this long, while others have, may be dead."""
MAX_CELLS = 50_000
MAX_TEXT = 500
_SIGNALLING = {
    "c": "neighbours",
    "t": "air",
    "a": "all",
    "d": "one cell",
    "r": "central",
    "p": "cells",
}
"""Whom the messages on each family of topics are for."""


@dataclass
class Seen:
    published: int = 0
    bytes: int = 0
    heard_at: float = 0.0
    kind: str | None = None
    state: str | None = None
    """As it last announced it."""
    channels: tuple[int, ...] | None = None
    settled: bool | None = None
    """These two come from its facts, which it publishes only while a central agent asks."""
    answered_at: float = math.inf
    """When it last answered such a poll."""


class Watch:
    def __init__(self, run: str, protocol: type[Protocol] | None, tell: Say | None) -> None:
        self._run, self._topics, self._tell = run, Topics(run), tell
        self._root = self._topics.everything().filter.removesuffix("#")
        self._known = protocol is not None
        self._codecs = _codecs([protocol] if protocol else list(built_in().values()))
        self._agents: dict[str, Seen] = {}
        self._kinds: dict[str, int] = {}
        self._began = time.monotonic()
        self._malformed = 0
        self._polled = -math.inf  # When any cell last answered a poll.
        self.connected = self.was_connected = False
        self.onlooker: Onlooker | None = None
        """With `--view`, it is told all that is heard."""

    def filters(self) -> Mapping[str, Sequence[str]]:
        return {CONNECTION: [self._topics.everything().filter]}

    def on_link(self, up: bool) -> None:
        self.connected, self.was_connected = up, self.was_connected or up
        if self.onlooker:
            self.onlooker.on_link(up)

    def on_payload(self, topic: str, payload: bytes) -> None:
        if not topic.startswith(self._root):  # A broker has taken a dot in the name for a slash.
            return
        family, sender = topic[len(self._root) :].partition("/")[0], self._topics.sender(topic)
        if len(self._agents) >= MAX_CELLS and sender not in self._agents:
            return
        try:
            if family in _SIGNALLING:
                self._take_message(sender, _SIGNALLING[family], topic, payload)
            elif family == "m":
                self._take_facts(sender, payload)
                if self.onlooker:
                    self.onlooker.on_facts(sender, payload)
            elif family == "w" and self.onlooker:
                self.onlooker.on_bulletin(payload)
        except MalformedError:
            self._malformed += 1

    def view(self) -> dict[str, Any]:
        now = time.monotonic()
        lost = {a for a, seen in self._agents.items() if seen.answered_at < self._polled - SILENT_S}
        agents = {
            agent: {
                "channels": None if seen.channels is None else list(seen.channels),
                **{key: getattr(seen, key) for key in ("settled", "kind", "state", "published")},
                "published_bytes": seen.bytes,
                "quiet_s": round(now - seen.heard_at, 1),
                **({"channels": None, "settled": None} if agent in lost else {}),
            }
            for agent, seen in sorted(self._agents.items(), key=lambda e: (len(e[0]), e[0]))
        }
        return {
            "format": FORMAT,
            "run": self._run,
            "connected": self.connected,
            "duration_s": round(now - self._began, 1),
            "cells": len(agents.keys() - {CENTRAL}),
            "published": sum(self._kinds.values()),
            "published_by_kind": dict(sorted(self._kinds.items())),
            "malformed": self._malformed,
            "agents": agents,
        }

    def _seen(self, agent: str) -> Seen:
        seen = self._agents.setdefault(agent, Seen())
        seen.heard_at = time.monotonic()
        return seen

    def _take_message(self, sender: str, to: str, topic: str, payload: bytes) -> None:
        kind, text, state = self._decoded(sender, payload)
        seen = self._seen(sender)
        seen.published += 1
        seen.bytes += publish_bytes(topic, payload)
        seen.kind, seen.state = kind, seen.state if state is None else state[:MAX_TEXT]
        self._kinds[kind] = self._kinds.get(kind, 0) + 1
        if self.onlooker:
            self.onlooker.on_message(sender, kind, to, text[:MAX_TEXT])
        if self._tell:
            who = printable(sender) or "central"
            self._tell(f"{seen.heard_at - self._began:9.3f}  {who} -> {to}  {text}")

    def _decoded(self, sender: str, payload: bytes) -> tuple[str, str, str | None]:
        """Its kind, text and state. Where protocols would read it differently, it stays raw."""
        readings = {}
        for codec in self._codecs:
            with contextlib.suppress(MalformedError):
                message = codec.decode(sender, payload).message
                readings[repr(message)] = message
        if len(readings) == 1:
            ((text, message),) = readings.items()
            state = repr(getattr(message, "state", message))
            return message.kind, text, state if hasattr(message, "state") or self._known else None
        items = unpack(payload)
        if self._known or type(items) is not tuple or len(items) < 5 or type(items[1]) is not int:
            raise MalformedError("not a message of the run")
        kinds = {message.kind for message in readings.values()}
        kind = kinds.pop() if len(kinds) == 1 else "unknown"
        raw = repr(items[6]) if readings and hasattr(message, "state") else None
        return kind, f"{kind} (code {items[1]}) {items[5:]!r}", raw

    def _take_facts(self, sender: str, payload: bytes) -> None:
        page = pages.decode_page(payload)
        if page.profile and page.profile.protocol in TABLE and not self._known:
            self._codecs, self._known = _codecs([built_in()[page.profile.protocol]]), True
        seen = self._seen(sender)
        if page.head.poll:
            seen.answered_at = self._polled = seen.heard_at
        for _, fact, value in (*page.carried, *page.entries):
            if fact is Fact.TUNED:
                seen.channels = value
            elif fact is Fact.SETTLED:
                seen.settled = value
            elif fact is Fact.POWER:
                seen.channels, seen.settled = (), None


def _codecs(protocols: list[type[Protocol]]) -> list[Codec]:
    return [Codec(*each) for each in dict.fromkeys((p.messages, p.state_type) for p in protocols)]


def printable(text: str) -> str:
    """Ids come over the network, and must not drive the terminal."""
    return text if text.isprintable() else ascii(text)


def run_watch(
    order: WatchOrder,
    viewing: Viewing,
    say: Say,
    tell: Say | None,
    show: Callable[[dict[str, Any]], None],
) -> dict[str, Any]:
    """`tell` is given each message as a line, and `show` the view, twice a second."""
    watch, viewer = Watch(order.run, order.protocol, tell), None
    with contextlib.ExitStack() as stack:
        if viewing.wants_view():
            from cochannel.view.server import serving  # Loads the web server.

            viewer = Viewer(f"Run {order.run}", Feed(NOBODY))
            stack.enter_context(serving(viewer, viewing.view_port))
        return serve(order.access, say, _follow(watch, order, viewer, say, show))


async def _follow(
    watch: Watch,
    order: WatchOrder,
    viewer: Viewer | None,
    say: Say,
    show: Callable[[dict[str, Any]], None],
) -> dict[str, Any]:
    address = order.access.address_for(CENTRAL)
    connection = Connection(address, watch, new_traffic(), watchful=True)
    connection.on_trouble = say
    listening = asyncio.create_task(connection.run())
    stopped = asyncio.create_task(stop_event(order.length).wait())
    endings: list[asyncio.Task[Any]] = [listening, stopped]
    if viewer:
        watch.onlooker = Onlooker(viewer, order.run, address, connection)
        endings.append(asyncio.create_task(watch.onlooker.run()))
    up = False
    while not any(map(asyncio.Task.done, endings)):
        if watch.connected != up:
            say("watching" if (up := watch.connected) else "lost the broker; trying again")
        show(watch.view())
        await asyncio.wait(endings, timeout=REFRESH_S, return_when=asyncio.FIRST_COMPLETED)
    view = watch.view()
    connection.close()
    await asyncio.wait([listening], timeout=2)
    for ended in filter(asyncio.Task.done, endings):
        ended.result()
    if not watch.was_connected:
        raise CochannelError(connection.trouble or f"{address} did not answer in the time")
    return view | {"warnings": warnings_about(view)}


def warnings_about(view: dict[str, Any]) -> list[str]:
    if view["malformed"]:
        return ["some messages could not be read; give the run's own protocol in --protocol"]
    unheard = (
        "nothing was heard; check --run, and that this account may read the run's topics, or watch "
        "for longer, since settled cells may be quiet for a minute"
    )
    return [] if view["agents"] else [unheard]
