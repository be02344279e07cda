"""What `agent` and `central` are asked to do, checked before either connects."""

import time
from dataclasses import dataclass, replace
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs import values
from cochannel.inputs.wording import quoted, suggestion
from cochannel.networks import Network
from cochannel.setup import roster
from cochannel.setup.access import Access
from cochannel.setup.config import Choices
from cochannel.setup.constraints import refuse_in_deployment, refuse_leases
from cochannel.setup.model import Setup
from cochannel.setup.options import deployed_setup, make_settings, protocol_named
from cochannel.setup.roster import Roster
from cochannel_agents.core.protocol import CENTRAL, Protocol


@dataclass(frozen=True)
class Joining:
    """What both have. `length` counts from the command's own start, and may be infinite."""

    run: str
    access: Access
    length: float
    health_file: str | None


@dataclass(frozen=True)
class AgentOrder(Joining):
    setup: Setup
    cells: tuple[str, ...]


@dataclass(frozen=True)
class CentralOrder(Joining):
    network: Network | None
    own_protocol: type[Protocol] | None
    """The user's, if one was named. Built-in ones are known by the name that the agents give."""
    time_limit: float | None
    out: Path | None


def agent_order(choices: Choices, network: Network | None) -> AgentOrder:
    with choices.traced():
        choices.required("broker")
        run, name = choices.run_name(), choices.text("protocol") or "dlf"
        refuse_leases(name)
        if network is None:
            protocol = protocol_named(name)
            settings = make_settings(protocol, **choices.settings())
            cells = _cells(choices, network)
            setup = Setup(roster.network_of(cells, "its own cells"), protocol, name, settings)
            setup = replace(setup, antennas=cells)
        else:
            setup = deployed_setup(network, name, **choices.settings())
            cells = _cells(choices, network)
        access, length = choices.access(list(cells)), choices.duration()
    return AgentOrder(run, access, length, choices.text("health_file"), setup, tuple(cells))


def central_order(choices: Choices, network: Network | None) -> CentralOrder:
    with choices.traced():
        access, run, length = choices.access([CENTRAL]), choices.run_name(), choices.duration()
        network = network or roster.listed_network(choices)
        refuse_in_deployment(network or Network((), ()))
        refuse_leases(choices.text("protocol"))
        limit = choices.text("time_limit")
        time_limit = None if limit is None else values.seconds(limit, "--time-limit")
    health_file, out = choices.text("health_file"), _out_folder(choices)
    return CentralOrder(run, access, length, health_file, network, None, time_limit, out)


def _cells(choices: Choices, network: Network | None) -> Roster:
    ids, position, share = choices.ids(), choices.text("position"), choices.text("share")
    everyone = roster.listed_cells(choices) if network is None else roster.roster_of(network)
    if not everyone:
        if share is not None:
            raise InputError("--share needs the network that it is a share of; give --network")
        choices.required("id")
        if len(ids) > 1:
            raise InputError("--id can be repeated only to pick the cells of a --network")
        return {ids[0]: roster.site(choices.required("position"), choices)}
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


def _out_folder(choices: Choices) -> Path | None:
    out, runs = choices.text("out"), choices.text("runs")
    if out is not None:
        return Path(out)
    return None if runs is None else Path(runs, time.strftime("%Y%m%dT%H%M%SZ", time.gmtime()))
