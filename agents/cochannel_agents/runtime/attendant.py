"""Keeps the protocol of a real AP, and the run's record, true to the radio.

A protocol takes it that its radio obeys, and that its fixed neighbours stay. Here neither is sure.
Every protocol can start from a present channel, a band and fixed neighbours, and can stand a
neighbour's restart. So that is how it is told: it is given a new life, with things as they now are.
"""

import asyncio
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cochannel_agents.access_point.radio import LOOK_ROUNDS, HostapdRadio
from cochannel_agents.access_point.surroundings import Sighting
from cochannel_agents.core.air import Heard
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.spectrum import code_text
from cochannel_agents.emulation.node import Node
from cochannel_agents.runtime.heartbeats import Heartbeat, Heartbeats
from cochannel_agents.runtime.host import Host

BEATS_TO_MISS = 4
"""An agent is taken to be down once so many of its heartbeats have not come."""
NOTABLE_DB = 3
"""The record is told of a change in a radio's signal from this on."""


class Attendant:
    """For a host whose one agent has this radio, and runs the protocol of this name."""

    def __init__(
        self, host: Host, radio: HostapdRadio, name: str, say: Callable[[str], None]
    ) -> None:
        (agent,) = host.agents.values()
        self._host, self._agent, self._radio = host, agent, radio
        self._spec, self._say = agent.spec, say
        band, width, _ = agent.spec.settings.spectrum or ("", 0, ())
        self._kind = f"{name.rpartition(':')[2]} at {band} GHz, {width} MHz wide"
        self._kind += ", as a dry run" * radio.spec.dry_run
        # In a dry run the beacons have no id, so the others know this AP by its BSSIDs.
        names = [agent.spec.id, *radio.spec.bssids]
        self._heartbeats = Heartbeats(agent.member, agent.shared, names)
        self._heartbeats.on_heartbeat = self._on_heartbeat
        self._record, agent.record, agent.held = agent.record, self._on_fact, True
        radio.on_channel = self._on_channel
        self._start_at = math.inf
        self._named: set[str] = set()  # The radios that this life may have been told of.
        self._claims_settled = self._settled = False
        self._recorded: dict[str, Sighting] = {}
        self._scanned: bool | None = None

    async def run(self) -> None:
        """Run the host, and attend to its radio meanwhile."""
        tasks = [asyncio.create_task(self._attend()), asyncio.create_task(self._beat())]
        try:
            await self._host.run()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            await self._radio.close()

    async def _attend(self) -> None:
        try:
            while True:
                await self._radio.step()
                self._host.timers.call(self._follow)
                await self._radio.rest()
        except Exception as error:
            self._host.fail(error)

    # Neighbours.

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(self._spec.settings.silence / BEATS_TO_MISS)
            self._greet_all()

    def _greet_all(self) -> None:
        known = self._radio.around.cells.values()
        heard = {c for c, _, _ in self._radio.heard() if c in known or self._radio.spec.dry_run}
        for cell in heard | {cell for cell, its in self._heartbeats.latest.items() if its.gain}:
            self._greet(cell)

    def _greet(self, cell: str) -> None:
        if self._radio.ready and (status := self._radio.status):
            gain = next((each.signal for each in self._radio.heard() if each.cell == cell), None)
            self._heartbeats.send(cell, Heartbeat(self._kind, status.bssids, gain))

    def _on_heartbeat(self, cell: str, heartbeat: Heartbeat, new: bool) -> None:
        self._radio.around.name(heartbeat.bssids, cell)
        if new:
            same = heartbeat.kind == self._kind
            other = f" runs {heartbeat.kind!a}, not {self._kind!a}, so it counts as fixed"
            self._say(f"the agent of {cell!r}{' is up' if same else other}")
            self._greet(cell)
        if (node := self._agent.member.node) and (signal := self._neighbours().get(cell)):
            node.meet(self._host.timers.now(), cell, signal)

    def _neighbours(self) -> dict[str, float]:
        """The signal of each cell that talks. Two are neighbours if either hears the other."""
        heard = {cell: signal for cell, _, signal in self._radio.heard()}
        return {
            cell: signal
            for cell, its in self._heartbeats.latest.items()
            if its.kind == self._kind and (signal := heard.get(cell, its.gain))
        }

    # The protocol.

    def _follow(self, now: float) -> None:
        """Is called between the radio's steps, so no life begins during a switch."""
        agent, radio, node = self._agent, self._radio, self._agent.member.node
        if node is None or node.halted:
            return
        talking = set(self._heartbeats.latest)
        if self._heartbeats.expire(self._spec.settings.silence):
            for cell in sorted(talking - self._heartbeats.latest.keys()):
                self._say(f"the agent of {cell!r} is down, so its AP counts as fixed")
            radio.sweeping.begin_again()
        self._record_scans(now)
        neighbours = self._neighbours()
        fixed = tuple(each for each in radio.heard() if each.cell not in neighbours)
        if not radio.ready:
            self._start_at, agent.held = math.inf, True
            node.pause(now)
        elif agent.held and self._start_at == math.inf:
            self._start_at = now + LOOK_ROUNDS * self._spec.settings.round  # For their answers.
            self._greet_all()
        elif now >= self._start_at if agent.held else self._is_misinformed(node, fixed):
            settings = replace(self._spec.settings, channels=radio.choices())
            agent.spec = replace(
                self._spec,
                settings=settings,
                antenna=neighbours,
                present=radio.channel,
                fixed=fixed,
            )
            agent.held, self._named = False, set()
            self._say(f"the protocol starts from channel {code_text(radio.channel or 0)}")
            self._host.restart(agent)
        elif self._spec.protocol.senses is True:
            node.protocol.fixed_neighbours = fixed
        self._named.update(radio.around.radios)
        self._record_settling(now)

    def _is_misinformed(self, node: Node, fixed: tuple[Heard, ...]) -> bool:
        radio, told = self._radio, node.spec
        strange = {c for c, its in self._heartbeats.latest.items() if its.kind != self._kind}
        if radio.overruled or radio.choices() != told.settings.channels:
            return True
        if told.protocol.senses is True:
            # It finds changes by itself, but would take a radio's two names for two radios.
            listened = (cell for cell, gain in node.routing.signals.items() if gain)
            return bool(self._named & radio.around.aliases() or strange.intersection(listened))
        changed = [each[:2] for each in fixed] != [each[:2] for each in told.fixed]
        # One that neither scans nor talks makes no choice that its neighbours bear on.
        return changed and bool(told.protocol.messages) and not radio.sweeping.stale

    # The record.

    def _on_fact(self, time: float, fact: Fact, value: Any) -> None:
        if fact is Fact.SETTLED:
            self._claims_settled = value
            self._record_settling(time)
            return
        self._record(time, fact, value)
        if fact is Fact.POWER and value is not None:
            self._claims_settled = self._settled = False
            self._recorded, self._scanned = {}, None
            self._record_channel(time)
            self._record_scans(time)

    def _on_channel(self) -> None:
        channel = self._radio.channel
        self._say(f"on channel {code_text(channel)}" if channel else "off the air")
        if self._agent.member.node:
            self._host.timers.call(self._record_channel)

    def _record_channel(self, time: float) -> None:
        self._record(time, Fact.TUNED, (self._radio.channel,) if self._radio.channel else ())

    def _record_settling(self, time: float) -> None:
        """A cell has not settled until its radio is where its protocol has put it."""
        there = not (self._radio.wanted or self._radio.overruled or self._agent.held)
        if (settled := self._claims_settled and there) != self._settled:
            self._settled = settled
            self._record(time, Fact.SETTLED, settled)

    def _record_scans(self, time: float) -> None:
        radio, radios = self._radio, self._radio.around.radios
        for name in self._recorded.keys() - radios.keys():
            self._record(time, Fact.SIGHTED, (name, None, self._recorded.pop(name).dbm))
        for name, seen in radios.items():
            was = self._recorded.get(name)
            if not was or was.channel != seen.channel or abs(was.dbm - seen.dbm) >= NOTABLE_DB:
                self._recorded[name] = seen
                self._record(time, Fact.SIGHTED, (name, *seen))
        if (scanned := radio.around.sweeps > 0 and not radio.sweeping.failed) != self._scanned:
            self._scanned = scanned
            self._record(time, Fact.SCANNED, scanned)
