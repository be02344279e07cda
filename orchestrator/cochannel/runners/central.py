"""`cochannel central`: join a deployment at any time, plan if the cells ask for it, and record."""

import asyncio
import contextlib
import math
import os
import sys
import time
from dataclasses import replace
from typing import Any

from cochannel.errors import CochannelError
from cochannel.inputs.planners import is_own_planner
from cochannel.inputs.wording import counted, listed, quoted
from cochannel.measure import overhead
from cochannel.measure.record import TIME_DIGITS
from cochannel.networks import ProblemKind
from cochannel.recording.disagreements import disagreements
from cochannel.recording.polling import GIVE_UP_S, Poller
from cochannel.recording.reconstruction import (
    Merged,
    cell_logs,
    profile_of,
    reconstruct,
    setup_from,
    usual_manifest,
)
from cochannel.recording.recorder import Recorder
from cochannel.results.evaluation import Result, evaluate
from cochannel.results.throughput import uses_radio
from cochannel.run_folder.claim import claimed
from cochannel.run_folder.writing import write_run
from cochannel.runners import health
from cochannel.runners.agent import Say, for_the_user, hop_warning, serve, stop_event
from cochannel.runners.air_server import AirServer
from cochannel.runners.failure import CutShortError
from cochannel.setup.deployment import CentralOrder
from cochannel.setup.manifest import NOBODY, share_of
from cochannel.setup.model import Setup
from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.emulation.routing import Site
from cochannel_agents.mqtt.traffic import Tally
from cochannel_agents.runtime.deployed import Deployed

LOOK_GAP_S = 0.25
MAX_LOOK_GAP_S = 5.0
"""A long record costs more to look at, and so is looked at less often."""
LAST_POLL_S = 5.0
"""How long the agents are given for their last pages."""
_FROM_A_PLANNER = ("call", "grant", "lease", "refusal")


def run_central(order: CentralOrder, say: Say) -> dict[str, Any]:
    async def follow() -> tuple[Merged, str, list[str], BaseException | None]:
        central = Central(order, say)
        recorder = central.recorder
        with (
            health.kept_fresh(order.health_file, lambda: recorder.connection.up),
            contextlib.closing(recorder.spool),
        ):
            merged, ended_by = await central.follow()
            return merged, ended_by, disagreements(recorder, merged), central.failure

    with claimed(order.out):
        with contextlib.redirect_stdout(sys.stderr if order.planner else sys.stdout):
            merged, ended_by, warnings, cause = serve(order.access, say, follow())
        failure = CutShortError(for_the_user(cause), merged.record) if cause else None
        setup = _with_time_limit(merged.setup, order)
        setup = replace(setup, duration=None if order.length == math.inf else order.length)
        if (setup.kind is ProblemKind.THROUGHPUT or uses_radio(merged.record)) and _lacks_gains(
            merged
        ):
            merged.record.gaps.append(
                "the throughput needs the cells' positions or gains; give --network"
            )
        result = evaluate(setup, merged.record)
        result.summary["ended_by"] = ended_by
        result.summary["clocks"] = clocks = _clock_keys(merged)
        result.summary["warnings"] += warnings + _clock_warnings(clocks, setup, result)
        if (spread := _spread_of_starts(merged)) > setup.settings.round:
            say(
                f"note: the cells started over {spread:.1f} s, which can cost time, bytes and "
                "channels; `cochannel run --on` starts them together"
            )
        if order.out is not None:
            write_run(order.out, setup, result)
            say(f"wrote {order.out}")
    if failure:
        raise failure.carrying(result.summary) from cause
    return result.summary


class Central:
    def __init__(self, order: CentralOrder, say: Say) -> None:
        self.recorder = Recorder(order.run, order.access.address_for(CENTRAL), open=True)
        self.recorder.on_connection = self._on_connection
        self.recorder.connection.on_trouble = lambda trouble: say(f"{trouble}; trying again")
        self.failure: BaseException | None = None
        """The error that ended its connection or its planner. The record until then is kept."""
        self._air = AirServer(self.recorder)
        self._poller = Poller(self.recorder)
        self._order = order
        self._say = say
        self._tasks: list[asyncio.Task[None]] = []
        self._planner: Deployed | None = None
        self._asked_at: float | None = None
        self._was_connected = False
        self._status = ""

    async def follow(self) -> tuple[Merged, str]:
        order, connection = self._order, self.recorder.connection
        deadline, stop = time.monotonic() + order.length, stop_event(order.length)
        self._tasks.append(asyncio.create_task(connection.run()))
        self._tasks.append(serving := asyncio.create_task(self._air.run()))
        ended_by = None
        while ended_by is None:
            for task in filter(asyncio.Task.done, self._tasks):
                self.failure = self.failure or task.exception()
            if self.failure:
                ended_by = "failure"
                break
            self._planner = self._planner or self._planner_if_due()
            began = time.thread_time()
            ended_by = self._look(may_end=order.length == math.inf)
            gap = min(max(LOOK_GAP_S, 20 * (time.thread_time() - began)), MAX_LOOK_GAP_S)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), 0 if ended_by else gap)
                ended_by = "duration" if time.monotonic() >= deadline - 0.001 else "signal"
        end = time.monotonic()
        if connection.up or not self.failure:
            await self._last_pages(end)
        if self._planner:
            self._planner.host.stop()
        serving.cancel()
        connection.close()
        await asyncio.wait(self._tasks, timeout=3)
        merged = reconstruct(self.recorder, order, end)
        if self.failure and merged is None:
            raise self.failure
        if not self._was_connected:
            raise CochannelError(connection.trouble or f"{order.access.address} did not answer")
        if merged is None:
            of = "no cell" if order.network is None else "no cell of the network"
            raise CochannelError(
                f"{of} reported in run {quoted(order.run)}; check that the agents are running, "
                "with the same --run and --broker"
            )
        return merged, ended_by

    def _on_connection(self, up: bool) -> None:
        self._say("connected" if up else "lost the broker; reconnecting")
        if up:
            self._was_connected = True
            self._poller.discover_agents()

    def _planner_if_due(self) -> Deployed | None:
        """The planner is an agent like any other, on a host of its own.

        It has nothing of an earlier central agent, so the cells' counters say if there was one.
        Leases of such a one may still run, and none is granted until they must have ended, unless
        every station has said that it never had one.
        """
        order, cells, now = self._order, cell_logs(self.recorder), time.monotonic()
        manifest = usual_manifest(self.recorder, cells)
        setup = manifest and _with_time_limit(setup_from(manifest, NOBODY, order), order)
        if not (manifest and setup):
            return None
        setup = _with_planner(setup, order)
        if not setup.protocol.planned:
            return None
        self._asked_at = self._asked_at or now
        counts = (
            each for log in cells for kind, each in log.head.traffic if kind in _FROM_A_PLANNER
        )
        earlier = any(Tally(*each).delivered for each in counts)
        everyone = len(order.network.own) if order.network else manifest.cells or math.inf
        sure = len({log.cell for log in cells}) >= everyone and not earlier
        wait = setup.leasing.terms.hold if setup.leasing else setup.settings.round
        if not sure and now < self._asked_at + wait:
            return None
        stored = b"" if earlier and not setup.leasing else None
        share = replace(
            share_of(setup, order.run, [CENTRAL]), marks={}, manifest=b"", stored=stored
        )
        planner = Deployed(share, order.access.address_for)
        self._tasks.append(asyncio.create_task(planner.host.run()))
        return planner

    def _look(self, may_end: bool) -> str | None:
        """Say how the run stands, and why it is over if it is."""
        now, latest = time.monotonic(), {log.cell: log for log in cell_logs(self.recorder)}
        running = [log for log in latest.values() if not log.head.final]
        if latest and not running:
            return "cells stopped" if may_end else None
        known = [log.on_our_clock(log.covered) for log in running if now - log.heard_at < GIVE_UP_S]
        if not (known and self.recorder.connection.up):
            return None
        if (merged := reconstruct(self.recorder, self._order, min(known))) is None:
            return None
        setup, record = merged.setup, merged.record
        if setup.scans and self._air.network != setup.whole:
            self._air.network = setup.whole
        # The last cell to come or go counts as a fault.
        last = max((event.time for event in record.events if event.fact is Fact.POWER), default=0)
        ending = setup.ending(LOOK_GAP_S, last)
        for event in record.events:
            ending.take(event)
        state, everyone, begun = ending.settling, setup.network.ids, {c.cell for c in merged.cells}
        awaited = [quoted(cell) for cell in everyone if cell not in begun]
        status = f"{len(state.lives) - len(state.stuck())} of {counted(len(everyone), 'cell')}"
        status += f" settled; waiting for {listed(awaited, 5)}" if awaited else " settled"
        if status != self._status:
            self._status = status
            self._say(status)
        due = ending.time
        if leasing := setup.leasing:  # Its windows count from when the last agent came.
            due = leasing.duration + max(0.0, last - setup.scenario.last_fault)
        if may_end and self._order.network and not awaited and record.duration >= due:
            return "stuck" if state.since is None else "settled"
        return None

    async def _last_pages(self, end: float) -> None:
        logs = sorted(self.recorder.logs.values(), key=lambda log: log.heard_at)
        latest = {log.cell: log for log in logs}
        asked = [log for log in latest.values() if end - log.heard_at < GIVE_UP_S]
        self._poller.poll_all()
        deadline = end + LAST_POLL_S + 2 * self._poller.gap
        while time.monotonic() < deadline:
            if all(log.head.final or log.on_our_clock(log.covered) >= end for log in asked):
                return
            await asyncio.sleep(0.02)


def _with_time_limit(setup: Setup, order: CentralOrder) -> Setup:
    if order.time_limit is None:
        return setup
    return replace(setup, settings=replace(setup.settings, time_limit=order.time_limit))


def _with_planner(setup: Setup, order: CentralOrder) -> Setup:
    """The result names the agents' method, so that must be the one that plans."""
    named, own = setup.settings.method, order.planner
    if is_own_planner(named) and own is None:
        raise CochannelError(
            f"the agents ask for the planner {quoted(named)}, and code is never loaded on their "
            "word; name your copy of it with --method FILE.py:FUNCTION"
        )
    if own and os.path.basename(own) != named:
        cause = f"--method is {own}, but the agents ask for {quoted(named)}"
        raise CochannelError(f"{cause}; give them --protocol central and the same --method")
    return replace(setup, settings=replace(setup.settings, method=own or named))


def _spread_of_starts(merged: Merged) -> float:
    """The time between the first and the last start, among cells that no fault makes late."""
    first: dict[str, float] = {}
    for event in merged.record.events:
        if event.fact is Fact.POWER and event.cell != CENTRAL:
            first.setdefault(event.cell, event.time)
    times = [first[cell] for cell in first.keys() - merged.setup.scenario.latecomers]
    return max(times, default=0.0) - min(times, default=0.0)


def _lacks_gains(merged: Merged) -> bool:
    """Whether cells were given gains from positions or measurements that the network lacks."""
    network, antennas = merged.setup.network, (profile_of(log).antenna for log in merged.cells)
    gains = (gain for each in antennas if not isinstance(each, Site) for gain in each.values())
    return not (network.has_positions or network.gains) and any(gain != 1 for gain in gains)


def _clock_keys(merged: Merged) -> dict[str, Any]:
    offsets = {log.cell: log.host_offset for log in merged.cells}
    hops = [hop for log in merged.cells if (hop := log.head.hop_uncertainty) is not None]
    return {
        "uncertainty_s": round(max(merged.errors.values()), TIME_DIGITS),
        "hop_uncertainty_s": round(max(hops), TIME_DIGITS) if hops else None,
        "cells": {
            cell: {
                "offset_s": round(offsets[cell], TIME_DIGITS),
                "uncertainty_s": round(merged.errors[cell], TIME_DIGITS),
            }
            for cell in merged.setup.network.ids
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
