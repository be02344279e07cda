"""`cochannel agent`: one cell, or a share of a network's cells, in this process."""

import asyncio
import math
import signal
import sys
from collections.abc import Callable, Coroutine
from typing import Any, TypeAlias, TypeVar

from cochannel.errors import CochannelError
from cochannel.launchers.capacity import SPARE_FILES, allow_files
from cochannel.measure import overhead
from cochannel.measure.checker import Findings
from cochannel.measure.record import TIME_DIGITS, Record
from cochannel.results.shared_keys import FORMAT
from cochannel.runners import health
from cochannel.setup.access import Access
from cochannel.setup.deployment import AgentOrder
from cochannel_agents.emulation.node import NodeSpec
from cochannel_agents.mqtt.connection import BrokerError, first_cause
from cochannel_agents.runtime.live import SWITCH_S
from cochannel_agents.runtime.standalone import DuplicateIdError, StandaloneAgent, new_life
from cochannel_agents.user_protocols.blame import ProtocolError

Say: TypeAlias = Callable[[str], None]
T = TypeVar("T")


def run_agent(order: AgentOrder, say: Say) -> dict[str, Any]:
    """It runs for its duration, or until Ctrl-C or SIGTERM. Each is a normal end."""
    allow_files(len(order.cells) + SPARE_FILES)
    sys.setswitchinterval(SWITCH_S)
    setup, access = order.setup, order.access
    specs = [setup.spec(order.run, cell, new_life()) for cell in order.cells]
    return serve(
        access, say, _live(specs, setup.name, access, order.length, order.health_file, say)
    )


def serve(access: Access, say: Say, work: Coroutine[Any, Any, T]) -> T:
    for warning in access.warnings:
        say(f"warning: {warning}")
    say(f"connecting to {access.address}")
    try:
        return asyncio.run(work)
    except Exception as error:
        cause = first_cause(error)
        if isinstance(cause, BrokerError | DuplicateIdError | ProtocolError):
            raise CochannelError(str(cause)) from None
        raise


def stop_event(length: float) -> asyncio.Event:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGINT, stop.set)
    if length < math.inf:
        loop.call_later(length, stop.set)
    return stop


async def _live(
    specs: list[NodeSpec], protocol: str, access: Access, length: float, file: str | None, say: Say
) -> dict[str, Any]:
    def voice(cell: str) -> Say:
        return say if len(specs) == 1 else lambda line: say(f"{cell}: {line}")

    stop, started = stop_event(length), asyncio.get_running_loop().time()
    agents: list[StandaloneAgent] = []
    for spec in specs:
        address, clock = access.address_for(spec.id), agents[0].clock if agents else None
        agents.append(StandaloneAgent(spec, protocol, address, voice(spec.id), clock))
    with health.kept_fresh(file, lambda: all(agent.connection.up for agent in agents)):
        tasks = [asyncio.create_task(agent.run_until(stop)) for agent in agents]
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        stop.set()
        for outcome in await asyncio.gather(*tasks, return_exceptions=True):
            if outcome is not None:
                raise outcome
    for agent in agents:
        if not agent.was_connected:
            cause = agent.connection.trouble or f"{access.address} did not answer in the time"
            raise CochannelError(cause)
    return _result(agents, started)


def _result(agents: list[StandaloneAgent], started: float) -> dict[str, Any]:
    used = set().union(*(agent.used for agent in agents))
    settled = [agent.settled_at for agent in agents if agent.settled_at is not None]
    converged = round(max(settled) - started, TIME_DIGITS) if len(settled) == len(agents) else None
    record = Record(traffic=[(agent.node.spec.id, agent.node.traffic) for agent in agents])
    result = {
        "format": FORMAT,
        "cells": len(agents),
        "assignment": {agent.node.spec.id: list(agent.channels) for agent in agents},
        "channels_used": len(used),
        "span": Findings({}, [], used).span,
        "converged_s": converged,
        "neighbours": list(dict.fromkeys(cell for agent in agents for cell in agent.heard)),
        **overhead.overhead(record),
        "clock": None,
    }
    if (clock := agents[0].clock) is not None:
        result["clock"] = {
            "offset_s": round(clock.host_offset(), TIME_DIGITS),
            "uncertainty_s": round(clock.uncertainty(), TIME_DIGITS),
            "messages": overhead.clock_messages(record),
        }
        if warning := hop_warning(clock.uncertainty(), agents[0].node.spec.settings.t_sense):
            result["warnings"] = [warning]
    return result


def hop_warning(uncertainty: float, t_sense: float) -> str | None:
    if uncertainty <= t_sense / 2:
        return None
    return (
        f"hop times were agreed only to within {uncertainty * 1000:.0f} ms, which is more than "
        "half of --t-sense, so hops may have overlapped; use a longer --t-sense or a nearer broker"
    )
