"""Whether the machine of a live run fell behind so far that the result may be its doing."""

import math
from typing import Any

from cochannel.faults.model import Kind
from cochannel.networks.phrases import counted
from cochannel.runners.setup import Setup, cores
from cochannel_agents.strain import Strain

MANY_CELLS = 300
"""Past about this, Mosquitto takes much less of the processor than the embedded broker does."""


def overload_warning(setup: Setup, strain: Strain, summary: dict[str, Any]) -> str | None:
    behind = strain.timers + strain.transit
    causes, faults = [], setup.scenario.faults
    if behind > _tolerated(setup, summary):
        causes.append(
            f"timers fired up to {strain.timers * 1000:,.0f} ms late, and messages took up to "
            f"{strain.transit * 1000:,.0f} ms longer than was injected"
        )
    if not any(f.kind is Kind.BROKER_DOWN and f.at <= summary["duration_s"] for f in faults):
        if strain.disconnects:
            causes.append(f"agents lost the broker {counted(strain.disconnects, 'time')}")
        elif strain.undelivered:
            causes.append(f"at least {counted(strain.undelivered, 'message')} never arrived")
    if not causes:
        return None
    return (
        f"this machine or the broker fell behind: {', and '.join(causes)}, so times and collisions "
        f"may be its doing and not the protocol's; {_advice(setup, behind)}"
    )


def _tolerated(setup: Setup, summary: dict[str, Any]) -> float:
    """A run that went wrong is held to the margin that its protocol's timers leave."""
    settings, hopping = setup.settings, summary["hopping"]
    injected = setup.impairments.longest_delay
    collided = summary["collisions"] and summary["objective"] != "throughput"
    if hopping and (collided or hopping["overstays"] or hopping["blind_hops"]):
        return min(_margin(settings.t_sense, injected), _margin(settings.round, 2 * injected))
    if collided or summary["stuck"] or (setup.leasing and summary["silent"]):
        return _margin(settings.round, 2 * injected)
    return 2 * settings.round


def _margin(allowed: float, injected: float) -> float:
    """Half of what is allowed, or less where the injected delay leaves less."""
    return min(allowed / 2, allowed - injected) if injected < allowed else allowed / 2


def _advice(setup: Setup, behind: float) -> str:
    cells, settings, ways = len(setup.network.cells), setup.settings, []
    spread = math.ceil(cells / cores())
    own_accounts = setup.access is not None and bool(setup.access.logins)
    if setup.processes > 4 * cores() and not own_accounts:
        ways.append(f"--cells-per-process {spread}")
    elif setup.cells_per_process > spread:
        ways.append(f"--cells-per-process {spread}, to use every core")
    if setup.broker == "embedded" and cells > MANY_CELLS:
        ways.append("--broker mosquitto")
    if setup.protocol.hops and behind > settings.t_sense / 2:
        ways.append("a longer --t-sense and --t-max")
    if behind > settings.round / 2:
        ways.append(f"--round {math.ceil(20 * behind) / 10:g}")
    return f"try {', '.join([*ways, 'fewer cells'])} or --virtual"
