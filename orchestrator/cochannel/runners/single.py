"""`cochannel agent`: one cell in this process."""

import asyncio
import math
import signal
import time
from collections.abc import Callable
from typing import Any

from cochannel import values
from cochannel.errors import CochannelError, InputError
from cochannel.measure import overhead
from cochannel.measure.checker import Findings
from cochannel.measure.record import TIME_DIGITS, Record
from cochannel.measure.summary import FORMAT
from cochannel.networks.limits import id_fault
from cochannel_agents.address import Address
from cochannel_agents.geometry import Position
from cochannel_agents.mqtt import BrokerError, first_cause
from cochannel_agents.node import NodeSpec
from cochannel_agents.protocols.base import Protocol
from cochannel_agents.radio import Site
from cochannel_agents.settings import Settings
from cochannel_agents.standalone import DuplicateIdError, StandaloneAgent


def run_agent(
    broker: str,
    run: str,
    cell: str,
    position: str,
    reach: float,
    protocol: type[Protocol],
    settings: Settings,
    duration: str | None,
    say: Callable[[str], None],
) -> dict[str, Any]:
    """It runs for `duration`, or until Ctrl-C. Either is a normal end."""
    for flag, name in (("--run", run), ("--id", cell)):
        if fault := id_fault(name):
            raise InputError(f"{flag} {fault}")
    if not reach >= 1e-9:
        raise InputError(f"--range must be above 0, not {reach:g}")
    if protocol.planned:
        raise InputError("this protocol needs the central agent, which `cochannel run` starts")
    address = values.broker_address(broker)
    length = math.inf if duration is None else values.seconds(duration, "--duration")
    site = Site(_position(position), None if reach == math.inf else reach)
    spec = NodeSpec(run, cell, protocol, settings, site, life=round(time.time() * 1000))
    say(f"connecting to {address}")
    try:
        return asyncio.run(_serve(spec, address, length, say))
    except Exception as error:
        cause = first_cause(error)
        if isinstance(cause, BrokerError | DuplicateIdError):
            raise CochannelError(str(cause)) from None
        raise


def _position(text: str) -> Position:
    parts = text.split(",")
    if len(parts) != 2:
        raise InputError(f"--position must be two numbers such as 120,45.5, not {text!r}")
    x, y = (values.number(part, "each part of --position") for part in parts)
    return x, y


async def _serve(
    spec: NodeSpec, address: Address, length: float, say: Callable[[str], None]
) -> dict[str, Any]:
    agent, stop = StandaloneAgent(spec, address, say), asyncio.Event()
    agent.loop.add_signal_handler(signal.SIGINT, stop.set)
    if length < math.inf:
        agent.loop.call_later(length, stop.set)
    started = agent.now()
    await agent.run_until(stop)
    if not agent.was_connected:
        raise CochannelError(f"could not reach {address}")
    settled = agent.settled_at
    return {
        "format": FORMAT,
        "cells": 1,
        "assignment": {spec.id: list(agent.channels)},
        "channels_used": len(agent.used),
        "span": Findings({}, [], agent.used).span,
        "converged_s": None if settled is None else round(settled - started, TIME_DIGITS),
        "neighbours": agent.heard,
        **overhead.overhead(Record(traffic=[(spec.id, agent.node.traffic)])),
    }
