"""`cochannel agent`: one cell, or a share of a network's cells, in this process."""

import asyncio
import contextlib
import math
import signal
import time
from collections import Counter
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, TypeVar

from cochannel.errors import CochannelError
from cochannel.launchers.capacity import SPARE_FILES, allow_files
from cochannel.measure import overhead
from cochannel.measure.checker import Findings
from cochannel.measure.metrics import metrics_of
from cochannel.measure.record import BATCHED, TIME_DIGITS, Event, Record
from cochannel.options.deploying import AgentOptions
from cochannel.results.carriers import warning_from_totals
from cochannel.results.shared_keys import FORMAT, fault_keys
from cochannel.results.throughput import unanswered
from cochannel.runners import health
from cochannel.setup.access import Access
from cochannel.setup.config import Config
from cochannel.setup.deployment import AgentOrder
from cochannel.setup.manifest import share_of
from cochannel.setup.model import Setup
from cochannel.setup.on_radio import checked_for_radio, radio_order
from cochannel_agents.access_point.radio import HostapdRadio, UnfitProtocolError
from cochannel_agents.access_point.tools import Found, ToolError, Tools
from cochannel_agents.access_point.troubles import Troubles
from cochannel_agents.core.protocol import Fact
from cochannel_agents.mqtt.connection import BrokerError, first_cause
from cochannel_agents.runtime.attendant import Attendant
from cochannel_agents.runtime.deployed import Deployed
from cochannel_agents.runtime.identity import DuplicateIdError
from cochannel_agents.user_protocols.blame import ProtocolError
from cochannel_agents.user_protocols.guard import printing_aside

Say: TypeAlias = Callable[[str], None]
T = TypeVar("T")
RETRY_S = 0.5


@dataclass
class _Seen:
    """What one cell has done, for the command's own result."""

    channels: tuple[int, ...] = ()
    used: set[int] = field(default_factory=set)
    heard: dict[str, None] = field(default_factory=dict)
    on: bool = False
    settled_at: float | None = None
    """On the monotonic clock."""
    sent: Counter[Fact] = field(default_factory=Counter)
    sent_bytes: Counter[Fact] = field(default_factory=Counter)
    meters: dict[int, Any] = field(default_factory=dict)
    """One for each life."""
    answered: bool | None = None
    """None unless it has observed."""

    def take(self, time: float, fact: Fact, value: Any) -> None:
        if fact is Fact.TUNED:
            self.channels = value
            self.used.update(value)
        elif fact in BATCHED:
            self.sent[fact] += 1
            self.sent_bytes[fact] += value[2]
        elif fact is Fact.METERED:
            self.meters[id(value)] = value
        elif fact is Fact.OBSERVED:
            self.answered = self.answered or value
        elif fact is Fact.FOUND:
            self.heard[value] = None
        elif fact is Fact.SETTLED:
            self.settled_at = time if value else None
        elif fact is Fact.POWER:
            self.channels, self.settled_at, self.on = (), None, value is not None


def run_agent(order: AgentOrder, say: Say) -> dict[str, Any]:
    """It runs for its duration, or until Ctrl-C or SIGTERM. Each is a normal end."""
    allow_files(len(order.cells) + SPARE_FILES)
    with printing_aside(*order.setup.protocols):
        return serve(order.access, say, _live(order, say))


def run_on_radio(config: Config[AgentOptions], say: Say) -> dict[str, Any]:
    """Its settings come from the AP, so it first waits for that."""
    options, began = checked_for_radio(config), time.monotonic()
    found = asyncio.run(_wait_for_ap(options.hostapd or "", options.duration or math.inf, say))
    order = radio_order(config, options, found)
    return run_agent(replace(order, length=order.length - (time.monotonic() - began)), say)


async def _wait_for_ap(name: str, length: float, say: Say) -> Found:
    deadline, troubles = time.monotonic() + length, Troubles(say)
    with contextlib.closing(Tools(name)) as tools:
        while True:
            try:
                return await tools.find()
            except ToolError as error:
                if time.monotonic() + RETRY_S > deadline:
                    raise CochannelError(str(error)) from None
                troubles.report("hostapd", f"{error}; waiting")
            await asyncio.sleep(RETRY_S)


def serve(access: Access, say: Say, work: Coroutine[Any, Any, T]) -> T:
    for warning in access.warnings:
        say(f"warning: {warning}")
    say(f"connecting to {access.address}")
    try:
        return asyncio.run(work)
    except Exception as error:
        raise for_the_user(error) from None


def for_the_user(error: BaseException) -> BaseException:
    """An agent's error as one of ours, if its cause has a message that is meant for the user."""
    cause = first_cause(error)
    known = isinstance(cause, BrokerError | DuplicateIdError | ProtocolError | UnfitProtocolError)
    return CochannelError(str(cause)) if known else error


def stop_event(length: float) -> asyncio.Event:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGINT, stop.set)
    if length < math.inf:
        loop.call_later(length, stop.set)
    return stop


async def _live(order: AgentOrder, say: Say) -> dict[str, Any]:
    cells = {cell: _Seen() for cell in order.cells}

    def tell(cell: str, line: str) -> None:
        say(line if len(cells) == 1 else f"{cell}: {line}")

    def on_fact(cell: str, time: float, fact: Fact, value: Any) -> None:
        cells[cell].take(time, fact, value)
        if radio:  # It says more, by itself.
            return
        if fact is Fact.TUNED:
            tell(cell, f"on channel {' '.join(map(str, value))}" if value else "silent")
        elif fact is Fact.POWER and value is None:
            tell(cell, "switched off")

    share = share_of(order.setup, order.run, order.cells, order.radio)
    radio = None
    if order.radio:
        radio = HostapdRadio(order.radio, order.run, order.cells[0], order.setup.settings, say)
    deployed = Deployed(replace(share, radio=radio), order.access.address_for, tell, on_fact)
    host, started = deployed.host, time.monotonic()
    stopping = asyncio.create_task(stop_event(order.length).wait())
    stopping.add_done_callback(
        lambda _: host.stop(time.monotonic() - started < order.length - 0.01)
    )
    connections = [shared.connection for shared in host.connections]
    for warning in order.setup.network.warnings if radio else ():
        say(f"warning: {warning}")
    attendant = radio and Attendant(host, radio, order.setup.name, say)
    try:
        with health.kept_fresh(order.health_file, lambda: all(each.up for each in connections)):
            await (attendant or host).run()
    except Exception as error:
        if not deployed.begun:
            raise
        known = for_the_user(error)
        if not isinstance(known, CochannelError):
            known = CochannelError(f"unexpected {first_cause(error)!r}")
        result = _result(order.setup, deployed, cells, started, radio)
        raise known.carrying(result | {"converged_s": None}) from first_cause(error)
    for cell in deployed.unconnected:
        trouble = host.agents[cell].shared.connection.trouble
        raise CochannelError(trouble or f"{order.access.address} did not answer in the time")
    return _result(order.setup, deployed, cells, started, radio)


def _result(
    setup: Setup,
    deployed: Deployed,
    cells: dict[str, _Seen],
    started: float,
    radio: HostapdRadio | None,
) -> dict[str, Any]:
    host = deployed.host
    used = set().union(*(seen.used for seen in cells.values()))
    times = [seen.settled_at for seen in cells.values() if seen.on]
    settled = max(filter(None, times)) if times and all(times) else None
    record = Record(traffic=[(cell, agent.member.traffic) for cell, agent in host.agents.items()])
    metrics = metrics_of(
        Event(0.0, cell, life, Fact.METERED, meter)
        for cell, seen in cells.items()
        for life, meter in seen.meters.items()
    )
    result = {
        "format": FORMAT,
        "cells": len(cells),
        "assignment": {cell: list(seen.channels) for cell, seen in cells.items()},
        "channels_used": len(used),
        "span": Findings({}, [], used).span,
        "converged_s": settled and round(settled - started, TIME_DIGITS),
        "neighbours": list(dict.fromkeys(cell for seen in cells.values() for cell in seen.heard)),
        "air": _sent_keys(cells, Fact.AIRED, "transmissions"),
        "backhaul": _sent_keys(cells, Fact.BACKHAULED, "messages"),
        **overhead.overhead(record),
        **metrics.keys,
        "clock": None,
        "faults": [
            fault_keys(fault, setup.network)
            for fault in setup.scenario.faults
            if deployed.begun and fault.at <= host.timers.end
        ],
    }
    warnings = [*setup.scenario.warnings, *deployed.warnings.values(), *metrics.warnings]
    warnings += [*radio.troubles.past, *radio.troubles.present.values()] if radio else []
    warnings += unanswered([cell for cell, seen in cells.items() if seen.answered is False])
    if setup.settings.shares_channel:
        counts = sum((seen.sent for seen in cells.values()), Counter[Fact]())
        sums = sum((seen.sent_bytes for seen in cells.values()), Counter[Fact]())
        result["air"] = _sent_keys(cells, Fact.AIRED, "transmissions") | {
            "collided": counts[Fact.COLLIDED]
        }
        warnings += filter(None, [warning_from_totals(setup.settings, record, counts, sums)])
    if (uncertainty := deployed.uncertainty()) is not None:
        result["clock"] = {
            "offset_s": round(time.time() - time.monotonic() - deployed.time.offset, TIME_DIGITS),
            "uncertainty_s": round(uncertainty, TIME_DIGITS),
            "messages": overhead.clock_messages(record),
        }
        warnings += filter(None, [hop_warning(uncertainty, setup.settings.t_sense)])
    return result | {"warnings": warnings} if warnings else result


def _sent_keys(cells: dict[str, _Seen], fact: Fact, count: str) -> dict[str, int]:
    return {
        count: sum(seen.sent[fact] for seen in cells.values()),
        "bytes": sum(seen.sent_bytes[fact] for seen in cells.values()),
    }


def hop_warning(uncertainty: float, t_sense: float) -> str | None:
    if uncertainty <= t_sense / 2:
        return None
    return (
        f"hop times were agreed only to within {uncertainty * 1000:.0f} ms, which is more than "
        "half of --t-sense, so hops may have overlapped; use a longer --t-sense or a nearer broker"
    )
