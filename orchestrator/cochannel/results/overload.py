"""Whether the machine of a live run fell behind so far that the result may be its doing."""

import math
from typing import Any

from cochannel.faults.model import Kind
from cochannel.inputs.wording import counted
from cochannel.measure.record import Record
from cochannel.networks import ProblemKind
from cochannel.setup.model import Setup, cores
from cochannel_agents.runtime.lag import Lag

MANY_CELLS = 300
"""Past about this, Mosquitto takes much less of the processor than the embedded broker does."""


def overload_warning(setup: Setup, record: Record, summary: dict[str, Any]) -> str | None:
    lag, causes = _lag(setup, record, summary), []
    behind = lag.timers + lag.transit
    if behind > _tolerated(setup, summary):
        causes.append(
            f"timers fired up to {lag.timers * 1000:,.0f} ms late, and messages took up to "
            f"{lag.transit * 1000:,.0f} ms longer than was injected"
        )
    struck = {fault.kind for fault in setup.scenario.faults if fault.at <= record.duration}
    if lag.disconnects and Kind.BROKER_DOWN not in struck:
        causes.append(f"agents lost the broker {counted(lag.disconnects, 'time')}")
    elif lag.undelivered and Kind.BROKER_DOWN not in struck:
        causes.append(f"at least {counted(lag.undelivered, 'message')} never arrived")
    if not causes:
        return None
    ways = _ways_to_pack(setup) if record.lag else []
    if setup.protocol.hops and behind > setup.settings.t_sense / 2:
        ways.append("a longer --t-sense and --t-max")
    if behind > setup.settings.round / 2:
        ways.append(f"--round {math.ceil(20 * behind) / 10:g}")
    who = "this machine or the broker" if record.lag else "a machine, the network or the broker"
    return (
        f"{who} fell behind: {', and '.join(causes)}, so times and collisions "
        f"may be its doing and not the protocol's; try {', '.join([*ways, 'fewer cells'])} or "
        "--virtual"
    )


def _lag(setup: Setup, record: Record, summary: dict[str, Any]) -> Lag:
    """Of a deployment, only the sample of latency and the lateness of hops are known."""
    lag = Lag(timers=record.lateness)
    if record.lag:
        lag.add(record.lag)
    waits = setup.settings.bitrate or Kind.PAUSE in setup.scenario.kinds
    if summary["latency_s"] and not (setup.impairments.reorders or waits):
        excess = summary["latency_s"]["max"] - setup.impairments.longest_delay
        timed = lag.timers if setup.impairments.longest_delay else 0.0
        lag.transit = max(lag.transit, excess - timed)  # A timer injects the delay.
    return lag


def _tolerated(setup: Setup, summary: dict[str, Any]) -> float:
    """A run that went wrong is held to the margin that its protocol's timers leave."""
    settings, hopping = setup.settings, summary["hopping"]
    injected = setup.impairments.longest_delay
    collided = summary["collisions"] and setup.kind is not ProblemKind.THROUGHPUT
    if hopping and (collided or hopping["overstays"] or hopping["blind_hops"]):
        return min(_margin(settings.t_sense, injected), _margin(settings.round, 2 * injected))
    if collided or summary["stuck"]:
        return _margin(settings.round, 2 * injected)
    return 2 * settings.round


def _margin(allowed: float, injected: float) -> float:
    """Half of what is allowed, or less where the injected delay leaves less."""
    return min(allowed / 2, allowed - injected) if injected < allowed else allowed / 2


def _ways_to_pack(setup: Setup) -> list[str]:
    cells, ways = len(setup.network.cells), []
    spread = math.ceil(cells / cores())
    own_accounts = setup.access is not None and bool(setup.access.logins)
    if (setup.processes > 4 * cores() and not own_accounts) or setup.cells_per_process > spread:
        ways.append(f"--cells-per-process {spread}")
    if setup.broker == "embedded" and cells > MANY_CELLS:
        ways.append("--broker mosquitto")
    return ways
