"""From options to a Setup. All that does not fit together is refused here, before the start."""

import math
import os
from dataclasses import fields, replace
from typing import Any

from cochannel.errors import InputError
from cochannel.faults.model import check_burst
from cochannel.inputs.planners import file_and_function, is_own_planner, own_planner
from cochannel.networks import Network
from cochannel.networks.band import with_band
from cochannel.networks.providers import PAPER_BAND
from cochannel.options.declaring import declared, keywords
from cochannel.options.running import Emulating, Login, RunOptions
from cochannel.setup.access import Access, make_access
from cochannel.setup.groups import lone_group, mixed_groups
from cochannel.setup.leasing import make_leasing
from cochannel.setup.model import OWN_BROKERS, Setup, cores
from cochannel.setup.places import LOCAL, place_of
from cochannel.setup.roster import Roster, network_of
from cochannel.setup.scenario import scenario_of
from cochannel.setup.user_protocol import for_other_processes, planner_for_other_processes
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.core.settings import BASE_ROUND, Settings
from cochannel_agents.emulation.impairments import Link
from cochannel_agents.parts.pacing import time_for_crowd

MAX_LIVE_CELLS = 2_000
"""The most processes of a live run, and so the most cells if each has its own."""
MAX_PACKED_CELLS = 50_000
LONGEST_RUN_S = 10_000_000
DEPLOYED_ROUND = 0.5
DEPLOYED_CORES = 2
UNKNOWN_DEGREE = 20
CPU_PER_PAIR_S = 0.001
"""Roughly what a live run spends on one cell's discovery of one other, broker included."""
PACKED_SHARE = 0.12
"""The share of that cost which is left where both cells are in one process."""
CPU_PER_COPY_S = 5e-6
"""What it costs to send a message to one more process, which drops it."""
CPU_PER_MATCH_S = 1e-6
"""What it costs the embedded broker to try one cell's new topic against another's filters."""


def run_setup(network: Network, protocol: str, options: RunOptions) -> Setup:
    """For a run that this process carries out or launches."""
    if not options.virtual:
        protocol = for_other_processes(protocol, "a live run")
        shares = (options.mix or {}).items()
        options = replace(options, mix={for_other_processes(p, "a live run"): s for p, s in shares})
    setup, broker = _basis(network, protocol, options), options.broker
    if options.method and is_own_planner(options.method):
        planner = own_planner(options.method)
        planner = planner if options.virtual else planner_for_other_processes(planner, "a live run")
        setup = replace(setup, settings=replace(setup.settings, method=planner))
    if setup.protocol.planned and not options.central:
        raise InputError(f"--protocol {protocol} needs the central agent; leave out --no-central")
    if options.virtual and broker is not None:
        raise InputError("--virtual uses no broker; leave out one of --virtual and --broker")
    if options.watchdog and not options.virtual:
        raise InputError("--watchdog needs --virtual; a live run goes on beside a busy cell")
    access, login = None, keywords(options, Login)
    if broker is not None and broker not in OWN_BROKERS:
        access = make_access(broker, login, [CENTRAL, *setup.network.ids])
    elif given := [key for key, value in login.items() if value is not None]:
        raise InputError(f"{declared(Login)[given[0]].flag} needs a broker's URL in --broker")
    setup = replace(
        setup,
        central=options.central,
        broker=None if options.virtual else broker or "embedded",
        access=access,
        trace=options.trace,
        place=place_of(options),
        cells_per_process=_cells_per_process(setup.network, options, access),
    )
    # Live, all agents share this machine's cores, and start at once.
    discovery = 0 if options.virtual else _discovery_time(setup)
    least = BASE_ROUND if setup.place.kind == LOCAL else DEPLOYED_ROUND
    setup = _completed(setup, options, max(least, discovery))
    _check_length(setup)
    return setup


def _check_length(setup: Setup) -> None:
    """Cells beacon at least once a minute, so even virtual time has a cost."""
    limit = f"the limit is {LONGEST_RUN_S:,} s"
    if setup.duration is None:
        if (length := setup.scenario.last_fault + max(setup.waits())) > LONGEST_RUN_S:
            settings, delay = setup.settings, setup.impairments.longest_delay
            causes = {
                f"--t-max {settings.t_max:g}": settings.t_max * setup.protocol.hops,
                f"a round of {settings.round:g} s": settings.round,
                f"a delay of {delay:g} s": 3 * delay,
                f"a fault at {setup.scenario.last_fault:g} s": setup.scenario.last_fault / 100,
            }
            raise InputError(
                f"with {max(causes, key=causes.__getitem__)}, the run could last {length:,.0f} s "
                f"and {limit}; shorten that, or end the run with --duration"
            )
    elif setup.broker is None and setup.duration > LONGEST_RUN_S:
        raise InputError(f"a virtual run of {setup.duration:,.0f} s is too long: {limit}")


def deployed_setup(network: Network, protocol: str, options: Emulating) -> Setup:
    """For agents on many hosts, which must all arrive at the same round."""
    setup = _for_any_host(_basis(network, protocol, options))
    return _completed(setup, options, max(DEPLOYED_ROUND, _discovery_cpu(setup) / DEPLOYED_CORES))


def partial_setup(
    cells: Roster, protocol: str, options: Emulating, network: Network | None = None
) -> Setup:
    """For a host that knows only its own cells. Its round cannot depend on them."""
    setup = _for_any_host(_basis(network or network_of(cells, "its own cells"), protocol, options))
    return _completed(replace(setup, antennas=cells), options, BASE_ROUND)


def _for_any_host(setup: Setup) -> Setup:
    """A cell's host only names a planner of the user's, and by no path, so that all agree."""
    if not is_own_planner(setup.settings.method):
        return setup
    file, function = file_and_function(setup.settings.method)
    method = f"{os.path.basename(file)}:{function}"
    return replace(setup, settings=replace(setup.settings, method=method))


def _basis(network: Network, protocol: str, options: Emulating) -> Setup:
    network, band = with_band(network, options)
    groups = mixed_groups(network, protocol, options, band)
    first = groups[0] if groups else lone_group(network, protocol, options, band)
    for group in (first, *(each for each in groups if each.cells)):
        band = band or group.protocol.default_channels
    settings = replace(Settings(**_given(options, Settings)), channels=band)
    settings = replace(
        settings, spectrum=network.spectrum, objective=first.objective, set=first.set
    )
    if settings.t_sense >= settings.t_max:
        raise InputError(
            f"--t-sense ({settings.t_sense:g} s) must be below --t-max ({settings.t_max:g} s), "
            f"since a cell senses once in each period; try --t-sense {settings.t_max / 20:g}"
        )
    if options.mac and not settings.bitrate:
        raise InputError(
            "--mac needs the control channel's bit rate, which sets how long a frame is; "
            f"try --mac {options.mac} --bitrate 9600"
        )
    link = Link(**_given(options, Link))
    check_burst(link.loss, link.burst)
    return Setup(network, first.protocol, protocol, settings, options.duration, link, groups=groups)


def _given(options: Emulating, target: type[Settings | Link]) -> dict[str, Any]:
    """The options that are named after its fields."""
    found = {field.name: getattr(options, field.name, None) for field in fields(target)}
    return {key: value for key, value in found.items() if value is not None}


def _completed(setup: Setup, options: Emulating, undelayed_round: float) -> Setup:
    """Add the faults and any leases, and make the round long enough to cover a round trip."""
    setup = replace(setup, scenario=scenario_of(setup, options))
    leases = setup.entry.leases
    delays = 2 * setup.impairments.foreseen_delay + (0 if leases else _time_to_hear_all(setup))
    fitted = round(undelayed_round + delays, 3)
    settings = replace(setup.settings, round=options.round or fitted)
    if not leases:
        return replace(setup, settings=settings)
    settings = replace(settings, channels=settings.channels or PAPER_BAND)
    leasing = make_leasing(setup.network, options, setup.scenario, setup.duration, settings)
    return replace(setup, settings=settings, duration=leasing.duration, leasing=leasing)


def _time_to_hear_all(setup: Setup) -> float:
    """On a slow control channel: a hello from each neighbour of the cell that has the most."""
    if setup.settings.bitrate is None:
        return 0.0
    most = UNKNOWN_DEGREE if setup.antennas else max(map(len, setup.network.neighbours), default=0)
    if setup.settings.shares_channel and setup.network_wide and not setup.antennas:
        most = len(setup.network.cells) - 1
    return time_for_crowd(setup.settings, most)


def _cells_per_process(network: Network, options: RunOptions, access: Access | None) -> int:
    cells, given = len(network.cells), options.cells_per_process
    if options.virtual:
        if given is not None:
            raise InputError(
                "--cells-per-process has no effect with --virtual, which starts no agent "
                "processes; leave out one of them"
            )
        return 1
    size = max(1, min(given or 1, cells))
    if size > 1 and access is not None and access.logins:
        raise InputError(
            "--cells-per-process has cells share a connection, but --credentials gives each an "
            "account of its own; leave out one of them"
        )
    if cells > MAX_PACKED_CELLS:
        raise InputError(
            f"{cells:,} cells are too many for a live run; the limit is {MAX_PACKED_CELLS:,}. "
            "Use --virtual"
        )
    if cells > size * MAX_LIVE_CELLS:
        each = "a process each" if size == 1 else f"{size:,} to a process"
        raise InputError(
            f"{cells:,} cells are too many for {each}; the limit is {MAX_LIVE_CELLS:,} processes. "
            f"Use --cells-per-process {math.ceil(cells / cores())}, or --virtual"
        )
    return size


def _discovery_time(setup: Setup) -> float:
    """Estimate how long the cells of a live run on this machine take to discover each other."""
    cells, size = len(setup.network.cells), setup.cells_per_process
    if size == 1:
        return _discovery_cpu(setup) / cores()
    share = PACKED_SHARE + (1 - PACKED_SHARE) / math.sqrt(size)
    time = share * _discovery_cpu(setup) / min(cores(), setup.processes)
    if setup.wide:
        return time + CPU_PER_COPY_S * cells * setup.processes
    return time + CPU_PER_MATCH_S * cells**2 * (setup.broker == "embedded")


def _discovery_cpu(setup: Setup) -> float:
    cells = len(setup.network.cells)
    pairs = cells**2 / 2 if setup.network_wide else 2 * len(setup.network.links)
    return CPU_PER_PAIR_S * (pairs + 2 * cells)
