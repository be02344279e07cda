"""What `agent`, `central` and `watch` are asked to do, checked before they connect."""

import math
import os
import time
from dataclasses import dataclass, replace
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs.planners import OwnPlanner, is_own_planner, own_planner
from cochannel.inputs.wording import quoted, suggestion
from cochannel.networks import Network
from cochannel.options.declaring import declared, keywords
from cochannel.options.deploying import (
    AgentOptions,
    CentralOptions,
    Connecting,
    OnRadio,
    Serving,
    WatchOptions,
)
from cochannel.options.reading import Reading
from cochannel.options.running import Login
from cochannel.setup import roster
from cochannel.setup.access import Access, make_access
from cochannel.setup.building import deployed_setup, partial_setup
from cochannel.setup.config import Config, required
from cochannel.setup.model import Setup
from cochannel.setup.protocols import TABLE, entry_of
from cochannel.setup.roster import Roster
from cochannel.setup.user_protocol import is_own, own_protocol
from cochannel_agents.access_point.radio import RadioSpec
from cochannel_agents.core.protocol import CENTRAL, Protocol
from cochannel_agents.emulation.routing import Site

_NEED_THE_NETWORK = {
    "random_faults": "draws from all the cells",
    "random_primaries": "draws from all the cells",
    "mix": "draws from all the cells",
    "churn": "draws from all the cells",
    "demands": "is checked against all the cells",
    **{key: "says how to read a network" for key in declared(Reading) if key != "range"},
}


@dataclass(frozen=True)
class Joining:
    """What all have. `length` counts from the command's own start, and may be infinite."""

    run: str
    access: Access
    length: float
    health_file: str | None


@dataclass(frozen=True)
class AgentOrder(Joining):
    setup: Setup
    cells: tuple[str, ...]
    radio: RadioSpec | None = None
    """If its one cell is a real AP."""


@dataclass(frozen=True)
class CentralOrder(Joining):
    network: Network | None
    own_protocol: type[Protocol] | None
    """The user's, if one was named. Built-in ones are known by the name that the agents give."""
    time_limit: float | None
    out: Path | None
    own_in_mix: tuple[type[Protocol], ...] = ()
    planner: OwnPlanner | None = None


@dataclass(frozen=True)
class WatchOrder(Joining):
    protocol: type[Protocol] | None


def agent_order(config: Config[AgentOptions], network: Network | None) -> AgentOrder:
    options = config.options
    with config.traced():
        required(options.broker, "broker")
        for key in (key for key in declared(OnRadio) if getattr(options, key)):
            raise InputError(f"{declared(OnRadio)[key].flag} is for a real AP; give --hostapd")
        if network is None:
            if not is_own(options.protocol):
                entry_of(options.protocol)  # A misspelt name is told before a missing cell.
            cells = _cells(options, roster.listed_cells(config))
            _refuse_without_network(options, cells)
            setup = partial_setup(cells, options.protocol, options)
        else:
            if fixed := network.fixed.intersection(options.id or ()):
                raise InputError(f"--id {quoted(min(fixed))} is a fixed cell, which has no agent")
            setup = deployed_setup(network, options.protocol, options)
            cells = _cells(options, roster.roster_of(network))
        setup = replace(setup, trace=options.trace)
        return AgentOrder(*joining(options, list(cells)), setup, tuple(cells))


def central_order(config: Config[CentralOptions], network: Network | None) -> CentralOrder:
    options = config.options
    with config.traced():
        place = joining(options, [CENTRAL])
        network = network or roster.listed_network(config)
        own = None if options.protocol in TABLE else _named(options.protocol)
        mixed = tuple(map(own_protocol, filter(is_own, options.mix or ())))
        method = options.method or ""
        planner = own_planner(method) if is_own_planner(method) else None
    out = _out_folder(options)
    return CentralOrder(*place, network, own, options.time_limit, out, mixed, planner)


def watch_order(config: Config[WatchOptions]) -> WatchOrder:
    with config.traced():
        return WatchOrder(*joining(config.options, [CENTRAL]), _named(config.options.protocol))


def joining(options: Connecting, agents: list[str]) -> tuple[str, Access, float, str | None]:
    access = make_access(required(options.broker, "broker"), keywords(options, Login), agents)
    health = options.health_file if isinstance(options, Serving) else None
    length = options.duration or math.inf
    return required(options.run, "run"), access, length, os.fspath(health) if health else None


def _named(protocol: str | None) -> type[Protocol] | None:
    return entry_of(protocol).plain.cell_class if protocol else None


def _refuse_without_network(options: AgentOptions, cells: Roster) -> None:
    alone = "and this agent knows only its own cells; give --network"
    for key, reason in _NEED_THE_NETWORK.items():
        if getattr(options, key):
            raise InputError(f"{declared(AgentOptions)[key].flag} {reason}, {alone}")
    leases = options.protocol in TABLE and TABLE[options.protocol].leases
    if leases and not all(isinstance(antenna, Site) for antenna in cells.values()):
        cause = "needs a position and a range for each station, or else the whole network"
        raise InputError(f"--protocol {options.protocol} {cause}, {alone}")


def _cells(options: AgentOptions, everyone: Roster) -> Roster:
    ids, position, share = options.id or [], options.position, options.share
    if not everyone:
        if share is not None:
            raise InputError("--share needs the network that it is a share of; give --network")
        if len(required(options.id, "id")) > 1:
            raise InputError("--id can be repeated only to pick the cells of a --network")
        return {ids[0]: roster.site(required(position, "position"), options)}
    if position is not None:
        raise InputError("--position cannot be added to a network, which places its own cells")
    if ids and share is not None:
        raise InputError("--share and --id both pick cells; leave out one")
    for cell in ids:
        if cell not in everyone:
            hint = suggestion(cell, everyone)
            raise InputError(f"--id {quoted(cell)} is not a cell of the network{hint}")
    picked = ids or (everyone if share is None else roster.chosen_share(everyone, share))
    return {cell: everyone[cell] for cell in picked}


def _out_folder(options: CentralOptions) -> Path | None:
    if options.out is not None:
        return Path(options.out)
    name = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    return None if options.runs is None else Path(options.runs, name)
