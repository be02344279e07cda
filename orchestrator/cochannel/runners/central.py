"""`cochannel central`: join a deployment at any time, plan if the cells ask for it, and record."""

import asyncio
import contextlib
import math
import time
from dataclasses import replace
from typing import Any

from cochannel.errors import CochannelError
from cochannel.faults.model import Fault, Kind, Scenario
from cochannel.inputs.wording import counted, listed, quoted
from cochannel.measure import overhead
from cochannel.measure.record import TIME_DIGITS
from cochannel.measure.settling import Ending
from cochannel.networks import Network
from cochannel.recording.collector import GIVE_UP_S, Collector, Log
from cochannel.recording.merging import Merged, merge, on_our_clock
from cochannel.results.evaluation import Result, evaluate
from cochannel.run_folder import writing
from cochannel.run_folder.claim import claimed
from cochannel.runners import health
from cochannel.runners.agent import Say, hop_warning, serve, stop_event
from cochannel.setup.access import Access
from cochannel.setup.deployment import CentralOrder
from cochannel.setup.model import Setup
from cochannel.setup.protocols import built_in
from cochannel_agents.core.protocol import CENTRAL, Fact, Protocol
from cochannel_agents.emulation.radio import Site
from cochannel_agents.runtime.logbook import Profile
from cochannel_agents.runtime.standalone import StandaloneAgent, new_life

LOOK_GAP_S = 0.25
MAX_LOOK_GAP_S = 5.0
"""A long record costs more to look at, and so is looked at less often."""
LAST_POLL_S = 5.0
"""How long the agents are given for their last pages."""
NOBODY = Network((), ())


def run_central(order: CentralOrder, say: Say) -> dict[str, Any]:
    run, access, network, length = order.run, order.access, order.network, order.length
    time_limit, out = order.time_limit, order.out

    async def follow() -> tuple[Merged, list[Log], str]:
        central = Central(run, access, network, time_limit, say)
        with health.kept_fresh(order.health_file, lambda: central.connected):
            return await central.follow(length)

    with claimed(out):
        merged, logs, ended_by = serve(access, say, follow())
        setup = _setup(merged.network, merged.profile, access, time_limit)
        setup = replace(setup, duration=None if length == math.inf else length)
        if setup.protocol.objective == "throughput" and _has_gains(logs, merged.network):
            merged.record.gaps.append(
                "the throughput needs the cells' positions or gains; give --network"
            )
        result = _evaluate(setup, merged)
        result.summary["ended_by"] = ended_by
        result.summary["clocks"] = clocks = _clock_keys(merged, logs)
        result.summary["warnings"] += merged.warnings + _clock_warnings(clocks, setup, result)
        if out is not None:
            found = result.summary, result.timeline, result.findings
            writing.write_run(out, merged.network, *found, merged.record, None)
            say(f"wrote {out}")
    return result.summary


class Central:
    def __init__(
        self, run: str, access: Access, network: Network | None, time_limit: float | None, say: Say
    ) -> None:
        self._run = run
        self._access = access
        self._network = network
        self._time_limit = time_limit
        self._say = say
        self._loop = asyncio.get_running_loop()
        self._collector = Collector(run, access.address_for(CENTRAL), say)
        self._tasks: list[asyncio.Task[None]] = []
        self._planning = False
        self._planner_stop = asyncio.Event()
        self._status = ""

    @property
    def connected(self) -> bool:
        return self._collector.connection.up

    async def follow(self, length: float) -> tuple[Merged, list[Log], str]:
        collector, deadline = self._collector, self._loop.time() + length
        stop = stop_event(length)
        self._tasks.append(asyncio.create_task(collector.connection.run()))
        ended_by = None
        while ended_by is None:
            self._check_health()
            self._plan_if_asked()
            began = time.thread_time()
            ended_by = self._look(may_end=length == math.inf)
            gap = min(max(LOOK_GAP_S, 20 * (time.thread_time() - began)), MAX_LOOK_GAP_S)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), 0 if ended_by else gap)
                ended_by = "duration" if self._loop.time() >= deadline - 0.001 else "signal"
        end = self._loop.time()
        await self._last_pages(end)
        self._planner_stop.set()
        collector.connection.close()
        await asyncio.wait(self._tasks, timeout=3)
        merged = merge(self._logs, self._network, end)
        if not collector.was_connected:
            address = self._access.address
            raise CochannelError(collector.connection.trouble or f"{address} did not answer")
        if merged is None:
            of = "no cell" if self._network is None else "no cell of the network"
            raise CochannelError(
                f"{of} reported in run {quoted(self._run)}; check that the agents are running, "
                "with the same --run and --broker"
            )
        merged.record.traffic.append((None, collector.traffic))
        return merged, self._logs, ended_by

    @property
    def _logs(self) -> list[Log]:
        return list(self._collector.logs.values())

    def _check_health(self) -> None:
        for task in self._tasks:
            if task.done():
                task.result()

    def _plan_if_asked(self) -> None:
        """The planner is an agent like any other, with a connection of its own."""
        cells = (log.profile for log in self._logs if log.cell != CENTRAL)
        profile = next(
            (each for each in cells if built_in().get(each.protocol, Protocol).planned), None
        )
        if profile is not None and not self._planning:
            self._planning = True
            setup = _setup(NOBODY, profile, self._access, self._time_limit)
            spec, address = (
                setup.spec(self._run, CENTRAL, new_life()),
                self._access.address_for(CENTRAL),
            )
            planner = StandaloneAgent(spec, profile.protocol, address, lambda _: None)
            self._tasks.append(asyncio.create_task(planner.run_until(self._planner_stop)))

    def _look(self, may_end: bool) -> str | None:
        """Say how the run stands, and why it is over if it is."""
        now, logs = self._loop.time(), self._logs
        latest = {log.cell: log for log in logs if log.cell != CENTRAL}.values()
        running = [log for log in latest if not log.head.final]
        if latest and not running:
            return "cells stopped" if may_end else None
        known = [
            on_our_clock(log, log.covered) for log in running if now - log.heard_at < GIVE_UP_S
        ]
        merged = merge(logs, self._network, min(known)) if known and self.connected else None
        if merged is None:
            return None
        ending, everyone = self._ending(merged), merged.network.ids
        state, begun = ending.settling, {event.cell for event in merged.record.events}
        awaited = [quoted(cell) for cell in everyone if cell not in begun]
        status = f"{len(state.lives) - len(state.stuck())} of {counted(len(everyone), 'cell')}"
        status += f" settled; waiting for {listed(awaited, 5)}" if awaited else " settled"
        if status != self._status:
            self._status = status
            self._say(status)
        whole = self._network is not None and not awaited
        if may_end and whole and merged.record.duration >= ending.time:
            return "stuck" if state.since is None else "settled"
        return None

    def _ending(self, merged: Merged) -> Ending:
        """The last cell to come or go counts as the last fault."""
        events = merged.record.events
        last = max((event.time for event in events if event.fact is Fact.POWER), default=0.0)
        setup = _setup(merged.network, merged.profile, self._access, None)
        ending = replace(setup, scenario=Scenario((Fault(last, Kind.JOIN),))).ending(LOOK_GAP_S)
        for event in events:
            ending.take(event)
        return ending

    async def _last_pages(self, end: float) -> None:
        latest = {log.cell: log for log in sorted(self._logs, key=lambda log: log.heard_at)}
        asked = [log for log in latest.values() if end - log.heard_at < GIVE_UP_S]
        self._collector.poll_all()
        deadline = end + LAST_POLL_S + 2 * self._collector.poll_gap
        while self._loop.time() < deadline:
            if all(log.head.final or on_our_clock(log, log.covered) >= end for log in asked):
                return
            await asyncio.sleep(0.02)


def _protocol(profile: Profile) -> type[Protocol]:
    """The name comes over the network, so it is only ever looked up."""
    if profile.protocol not in built_in():
        raise CochannelError(f"this release has no protocol {quoted(profile.protocol)}")
    return built_in()[profile.protocol]


def _setup(network: Network, profile: Profile, access: Access, time_limit: float | None) -> Setup:
    settings = profile.settings
    if time_limit is not None:
        settings = replace(settings, time_limit=time_limit)
    broker = str(access.address)
    return Setup(network, _protocol(profile), profile.protocol, settings, broker=broker)


def _has_gains(logs: list[Log], network: Network) -> bool:
    """Whether cells were given gains from positions or measurements that the network lacks."""
    antennas = (log.profile.antenna for log in logs)
    gains = (gain for each in antennas if not isinstance(each, Site) for gain in each.values())
    return not (network.has_positions or network.gains) and any(gain != 1 for gain in gains)


def _evaluate(setup: Setup, merged: Merged) -> Result:
    try:
        return evaluate(setup, merged.record)
    except KeyboardInterrupt:  # The run itself is over, and must not be lost.
        return evaluate(replace(setup, central=False), merged.record)


def _clock_keys(merged: Merged, logs: list[Log]) -> dict[str, Any]:
    offsets = {log.cell: log.host_offset for log in logs if log.alignment.count}
    hops = [log.head.hop_uncertainty for log in logs if log.head.hop_uncertainty is not None]
    return {
        "uncertainty_s": round(max(merged.errors.values()), TIME_DIGITS),
        "hop_uncertainty_s": round(max(hops), TIME_DIGITS) if hops else None,
        "cells": {
            cell: {
                "offset_s": round(offsets[cell], TIME_DIGITS),
                "uncertainty_s": round(merged.errors[cell], TIME_DIGITS),
            }
            for cell in merged.network.ids
            if cell in merged.errors
        },
        "messages": overhead.clock_messages(merged.record),
    }


def _clock_warnings(clocks: dict[str, Any], setup: Setup, result: Result) -> list[str]:
    error, t_sense = clocks["uncertainty_s"], setup.settings.t_sense
    warnings = [hop_warning(clocks["hop_uncertainty_s"] or 0.0, t_sense)]
    brief = any(c.end - c.start <= 2 * error for c in result.findings.collisions)
    if brief or error > t_sense / 2:
        warnings.append(
            f"the cells' times are merged only to within {error * 1000:.1f} ms, so a collision "
            "of up to twice that may be false, or missed; start the central agent with the cells, "
            "and near the broker"
        )
    return [warning for warning in warnings if warning]
