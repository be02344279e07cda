"""From a user's options to a Setup. Everything that is wrong is refused here, before the start."""

import math
import os
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.faults.file import LINK_KEYS, NO_SENSING, drift, read_scenario
from cochannel.faults.model import Kind, Scenario, check_burst, in_order
from cochannel.faults.random_schedules import random_clocks, random_faults, random_primaries
from cochannel.inputs import values
from cochannel.inputs.values import Channels, Time
from cochannel.inputs.wording import quoted, suggestion
from cochannel.networks import Network
from cochannel.networks.band import band_of
from cochannel.networks.providers import PAPER_BAND
from cochannel.setup.access import LOGIN_KEYS, Access, make_access
from cochannel.setup.constraints import refuse_in_deployment, refuse_leases, serving
from cochannel.setup.leasing import LeaseOptions, make_leasing
from cochannel.setup.model import OWN_BROKERS, Setup, cores
from cochannel.setup.user_protocol import is_own, own_protocol
from cochannel.solvers.brokering.market import check_size
from cochannel_agents.core.protocol import CENTRAL, Protocol
from cochannel_agents.core.settings import BASE_ROUND, DEFAULT_HORIZON, WHOLE_COMPONENT, Settings
from cochannel_agents.emulation.impairments import Link
from cochannel_agents.protocols import PROTOCOLS
from cochannel_agents.protocols.lease import Station
from cochannel_agents.protocols.mif_local import MifLocal

MIN_TIME_S = 0.001
MAX_LIVE_CELLS = 2_000
"""With a process each, and so the most processes."""
MAX_PACKED_CELLS = 50_000
MAX_NETWORK_WIDE_CELLS = 3_000
MAX_LOCAL_DELIVERIES = 200_000_000
MAX_RANDOM_FAULTS = 10_000
RANDOM_FAULTS_WINDOW_S = 30.0
PRIMARIES_WINDOW_PERIODS = 30
DEPLOYED_ROUND = 0.5
DEPLOYED_CORES = 2
CPU_PER_PAIR_S = 0.001
"""Roughly what a live run spends on one cell's discovery of one other, broker included."""
PACKED_SHARE = 0.12
"""What is left of that where both cells are in one process."""
CPU_PER_COPY_S = 5e-6
"""To send a message to one more process, which drops it."""
CPU_PER_MATCH_S = 1e-6
"""For the embedded broker to try one cell's new topic against another's filters."""


@dataclass(frozen=True, kw_only=True)
class SettingsOptions:
    """What becomes the agents' `Settings`, as the user gave it."""

    seed: int = 0
    t_max: Time = 2.0
    t_sense: Time = 0.1
    channels: Channels | None = None
    round: Time | None = None
    time_limit: Time = 10.0
    horizon: int | str | None = None


@dataclass(frozen=True, kw_only=True)
class RunOptions(LeaseOptions, SettingsOptions):
    """Each field is a keyword of `cochannel.run`, and a key of experiment files."""

    virtual: bool = False
    duration: Time | None = None
    range_limit: float | None = None
    objective: str | None = None
    method: str | None = None
    central: bool = True
    broker: str | None = None
    cells_per_process: int | None = None
    credentials: str | os.PathLike[str] | None = None
    username: str | None = None
    password_file: str | os.PathLike[str] | None = None
    ca_file: str | os.PathLike[str] | None = None
    cert_file: str | os.PathLike[str] | None = None
    key_file: str | os.PathLike[str] | None = None
    loss: float | str = 0.0
    burst: float | str = 1.0
    latency: Time = 0.0
    jitter: Time = 0.0
    duplicate: float | str = 0.0
    reorder: float | str = 0.0
    clock_offset: Time = 0.0
    clock_drift: float | str = 0.0
    faults: str | os.PathLike[str] | None = None
    random_faults: int = 0
    random_primaries: int = 0


def protocol_named(name: str) -> type[Protocol]:
    if is_own(name):
        return own_protocol(name)
    if name not in PROTOCOLS:
        hint = suggestion(name, PROTOCOLS)
        raise InputError(
            f"unknown protocol {quoted(name)}{hint}; choose from {', '.join(PROTOCOLS)}"
        )
    return PROTOCOLS[name]


def make_settings(protocol: type[Protocol], **options: Any) -> Settings:
    return _settings(protocol, SettingsOptions(**options))


def _settings(protocol: type[Protocol], options: SettingsOptions) -> Settings:
    channels, round, horizon = options.channels, options.round, options.horizon
    if horizon is not None and not protocol.looks_ahead:
        raise InputError("--horizon has no effect on this protocol; use --protocol drh")
    settings = Settings(
        seed=options.seed,
        t_max=values.seconds(options.t_max, "--t-max", MIN_TIME_S),
        t_sense=values.seconds(options.t_sense, "--t-sense", MIN_TIME_S),
        channels=protocol.default_channels if channels is None else values.channel_list(channels),
        round=BASE_ROUND if round is None else values.seconds(round, "--round", 10 * MIN_TIME_S),
        time_limit=values.seconds(options.time_limit, "--time-limit"),
        horizon=DEFAULT_HORIZON if horizon is None else _horizon(horizon),
    )
    if settings.t_sense >= settings.t_max:
        raise InputError(
            f"--t-sense ({settings.t_sense:g} s) must be below --t-max ({settings.t_max:g} s), "
            f"since a cell senses once in each period; try --t-sense {settings.t_max / 20:g}"
        )
    return settings


def _horizon(value: int | str) -> int:
    text = str(value).strip().lower()
    if text == "all":
        return WHOLE_COMPONENT
    if not (text.isdecimal() and len(text) < 20):
        raise InputError(f"--horizon must be a number of hops, 0 or more, or all; not {value!r}")
    return min(int(text), WHOLE_COMPONENT)


def make_setup(network: Network, protocol: str = "dlf", **options: Any) -> Setup:
    return setup_of(network, protocol, RunOptions(**options))


def setup_of(network: Network, protocol: str, options: RunOptions) -> Setup:
    virtual, central, broker = options.virtual, options.central, options.broker
    kind, objective = serving(
        network, protocol_named(protocol), protocol, options.objective, options.method
    )
    channels = band_of(network, options.channels, options.range_limit)
    if kind.planned and not central:
        raise InputError(f"--protocol {protocol} needs the central agent; leave out --no-central")
    if virtual and broker is not None:
        raise InputError("--virtual uses no broker; leave out one of --virtual and --broker")
    access, login = None, {key: getattr(options, key) for key in LOGIN_KEYS}
    if broker is not None and broker not in OWN_BROKERS:
        access = make_access(broker, login, [CENTRAL, *network.ids])
    elif given := [key for key, value in login.items() if value is not None]:
        raise InputError(f"--{given[0].replace('_', '-')} needs a broker's URL in --broker")
    packed = _cells_per_process(network, options, access)
    _check_size(network, kind)
    link = Link(**{key: read(getattr(options, key), f"--{key}") for key, read in LINK_KEYS.items()})
    check_burst(link.loss, link.burst)
    settings = _settings(kind, replace(options, channels=channels))
    settings = replace(settings, objective=objective, method=options.method or "auto")
    duration = options.duration
    length = None if duration is None else values.seconds(duration, "--duration", MIN_TIME_S)
    broker = None if virtual else broker or "embedded"
    setup = Setup(network, kind, protocol, settings, length, link, Scenario(), central, broker)
    setup = replace(setup, scenario=_scenario(setup, options), access=access)
    setup = replace(setup, cells_per_process=packed)
    setup = replace(setup, scenario=_with_primaries(setup, options.random_primaries))
    if options.round is None:
        setup = replace(setup, settings=_with_round(setup))
    if issubclass(kind, Station):
        return _with_leases(setup, options)
    options.refuse_lease_options()
    return setup


def _with_leases(setup: Setup, options: LeaseOptions) -> Setup:
    settings = replace(setup.settings, channels=setup.settings.channels or PAPER_BAND)
    check_size(len(setup.network.cells), len(settings.channels or ()))
    leasing = make_leasing(setup.network, options, setup.scenario, setup.duration, settings)
    return replace(setup, settings=settings, duration=leasing.duration, leasing=leasing)


def _cells_per_process(network: Network, options: RunOptions, access: Access | None) -> int:
    cells, given = len(network.cells), options.cells_per_process
    if options.virtual:
        if given is not None:
            raise InputError(
                "--cells-per-process has no effect with --virtual, which starts no agent "
                "processes; leave out one of them"
            )
        return 1
    if given is not None and (type(given) is bool or not isinstance(given, Integral) or given < 1):
        raise InputError(f"--cells-per-process must be a whole number, 1 or more, not {given!r}")
    size = max(1, min(int(given or 1), cells))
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


def _check_size(network: Network, protocol: type[Protocol]) -> None:
    cells = len(network.cells)
    if protocol is MifLocal:
        deliveries = sum(len(neighbours) ** 2 for neighbours in network.neighbours)
        if deliveries > MAX_LOCAL_DELIVERIES:
            raise InputError(
                f"these APs have so many neighbours that mif-local would take about {deliveries:,} "
                f"deliveries; the limit is {MAX_LOCAL_DELIVERIES:,}. Give a shorter --range"
            )
    if protocol.network_wide and cells > MAX_NETWORK_WIDE_CELLS:
        raise InputError(
            f"in this protocol every cell hears of every other, which is too much for {cells:,} "
            f"cells; the limit is {MAX_NETWORK_WIDE_CELLS:,}"
        )


def _scenario(setup: Setup, options: RunOptions) -> Scenario:
    file, outages = options.faults, options.random_faults
    network, seed, planned = setup.network, setup.settings.seed, setup.protocol.planned
    scenario = Scenario()
    if file is not None:
        hops, band = setup.protocol.hops, setup.settings.channels
        scenario = read_scenario(
            Path(file), network, planned=planned, hops=hops, band=band, default=setup.link
        )
    own_broker = setup.broker in (None, *OWN_BROKERS)
    if not own_broker and any(fault.kind is Kind.BROKER_DOWN for fault in scenario.faults):
        cause = "broker-down can only kill a broker that the run has started"
        raise InputError(f"{cause}; use --broker mosquitto, or leave out --broker", file)
    if not 0 <= outages <= MAX_RANDOM_FAULTS:
        raise InputError(f"--random-faults must be from 0 to {MAX_RANDOM_FAULTS:,}, not {outages}")
    if outages and scenario.faults:
        raise InputError("--random-faults cannot be added to a file that has events", file)
    window = setup.duration / 2 if setup.duration else RANDOM_FAULTS_WINDOW_S
    drawn = random_faults(network.ids, outages, window, seed, central=planned, broker=own_broker)
    offset = values.seconds(options.clock_offset, "--clock-offset")
    rate = abs(drift(options.clock_drift, "--clock-drift"))
    clocks = random_clocks(network.ids, offset, rate, seed)
    warnings = list(scenario.warnings)
    if setup.duration and scenario.last_fault > setup.duration:
        warnings.append(f"{file}: events after --duration ({setup.duration:g} s) will not happen")
    faults = in_order([*scenario.faults, *drawn])
    return Scenario(faults, scenario.rules, clocks | dict(scenario.clocks), tuple(warnings))


def _with_primaries(setup: Setup, count: int) -> Scenario:
    """With no limit to the band, they take the low channels, where the cells are."""
    if not 0 <= count <= MAX_RANDOM_FAULTS:
        raise InputError(f"--random-primaries must be from 0 to {MAX_RANDOM_FAULTS:,}, not {count}")
    if not count:
        return setup.scenario
    if not setup.protocol.hops:
        raise InputError(f"--random-primaries: {NO_SENSING}")
    network, settings = setup.network, setup.settings
    channels = settings.channels or range(1, 3 + max(map(len, network.neighbours)) // 2)
    window = setup.duration or PRIMARIES_WINDOW_PERIODS * settings.t_max
    drawn = random_primaries(network, channels, count, window, settings.seed)
    return replace(setup.scenario, faults=in_order([*setup.scenario.faults, *drawn]))


def _with_round(setup: Setup) -> Settings:
    """Set the timers for the network, as its engineer would: a round covers a round trip."""
    base = BASE_ROUND
    if setup.broker is not None:  # All agents share this machine's cores, and start at once.
        base = max(base, _discovery_time(setup))
    return replace(setup.settings, round=round(base + 2 * setup.impairments.longest_delay, 3))


def deployed_setup(network: Network, protocol: str, **settings: Any) -> Setup:
    """For agents on many hosts, which must all arrive at the same round."""
    refuse_leases(protocol)
    refuse_in_deployment(network)
    setup = make_setup(network, protocol, virtual=True, **settings)
    if settings.get("round") is not None:
        return setup
    fitted = round(max(DEPLOYED_ROUND, _discovery_cpu(setup) / DEPLOYED_CORES), 3)
    return replace(setup, settings=replace(setup.settings, round=fitted))


def _discovery_time(setup: Setup) -> float:
    """Of a live run on this machine."""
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
    pairs = cells**2 / 2 if setup.protocol.network_wide else 2 * len(setup.network.links)
    return CPU_PER_PAIR_S * (pairs + 2 * cells)
