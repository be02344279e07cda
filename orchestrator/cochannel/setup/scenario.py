"""A run's faults: those of its file, and those that are drawn from its seed."""

import contextlib
import itertools
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from cochannel.errors import InputError
from cochannel.faults.file import central_name, read_scenario, with_struck
from cochannel.faults.model import Fault, Kind, Scenario, in_order
from cochannel.faults.paths import Paths
from cochannel.faults.random_schedules import (
    random_clocks,
    random_faults,
    random_primaries,
    recurring_primaries,
)
from cochannel.inputs.wording import quoted
from cochannel.options.declaring import File
from cochannel.options.running import Faults, FaultTables
from cochannel.setup.model import Setup

RANDOM_FAULTS_WINDOW_S = 30.0
PRIMARIES_WINDOW_PERIODS = 30
PRIMARY_STAY_S = 5.0
MAX_PRIMARY_VISITS = 10_000


def scenario_of(setup: Setup, options: Faults) -> Scenario:
    given, outages = options.faults, options.random_faults
    file = given if isinstance(given, str | os.PathLike) else "faults"
    network, seed, planned = setup.network, setup.settings.seed, setup.protocol.planned
    scenario = Scenario() if given is None else _read(given, setup)
    if outages and scenario.faults:
        raise InputError("--random-faults cannot be added to a file that has events or churn", file)
    window = setup.duration / 2 if setup.duration else RANDOM_FAULTS_WINDOW_S
    own_broker = setup.access is None
    drawn = random_faults(network.ids, outages, window, seed, central=planned, broker=own_broker)
    drawn += _primaries(setup, options.random_primaries) + _recurring(setup, options, scenario)
    faults = in_order([*scenario.faults, *drawn])
    clocks = random_clocks(network.ids, options.clock_offset, abs(options.clock_drift) / 1e6, seed)
    warnings = list(scenario.warnings)
    if setup.duration and any(fault.at > setup.duration for fault in scenario.faults):
        warnings.append(f"{file}: events after --duration ({setup.duration:g} s) will not happen")
    return replace(
        scenario, faults=faults, clocks=clocks | dict(scenario.clocks), warnings=tuple(warnings)
    )


def struck(setup: Setup, event: Mapping[str, Any], at: float) -> tuple[Setup, Fault]:
    """The setup that the run would have had if this `[[event]]` had been scheduled for `at`."""
    assert setup.strikable
    network, protocol, band = setup.network, setup.protocol, setup.settings.channels
    central = central_name(network) if protocol.planned else None
    paths = Paths(network, central, False, setup.network_wide)
    with _minding_fixed_cells(setup):
        scenario, fault = with_struck(setup.scenario, event, at, paths, band, setup.link)
    return replace(setup, scenario=scenario), fault


def _read(given: File | FaultTables, setup: Setup) -> Scenario:
    with _minding_fixed_cells(setup):
        return read_scenario(
            given,
            setup.network,
            planned=setup.protocol.planned,
            band=setup.settings.channels,
            default=setup.link,
            partial=setup.antennas is not None,
            network_wide=setup.network_wide,
            seed=setup.settings.seed,
        )


@contextlib.contextmanager
def _minding_fixed_cells(setup: Setup) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if any(f"no cell {quoted(cell)}" in str(error) for cell in setup.whole.fixed):
            raise InputError(f"{error} that has an agent: fixed cells take no faults") from None
        raise


def _primaries(setup: Setup, count: int) -> tuple[Fault, ...]:
    """With no limit to the band, they take the low channels, where the cells are."""
    if not count:
        return ()
    network, settings = setup.network, setup.settings
    channels = settings.channels or range(1, 3 + max(map(len, network.neighbours)) // 2)
    window = setup.duration or PRIMARIES_WINDOW_PERIODS * settings.t_max
    return random_primaries(network, channels, count, window, settings.seed)


def _recurring(setup: Setup, options: Faults, scenario: Scenario) -> tuple[Fault, ...]:
    shares, band, stay = options.primary_share, setup.settings.channels, options.primary_stay
    if shares is None:
        if stay is not None:
            raise InputError("--primary-stay needs --primary-share, such as 0.3")
        return ()
    if not (band and setup.duration):
        raise InputError("--primary-share needs a band and an end; give --channels and --duration")
    if options.random_primaries or Kind.PRIMARY_ON in scenario.kinds:
        raise InputError("--primary-share cannot be added to other primary users")
    if len(shares) not in (1, len(band)):
        cause = f"--primary-share has {len(shares)} shares for {len(band)} channels"
        raise InputError(f"{cause}; give one for all, or one for each")
    by_channel, stay = dict(zip(band, itertools.cycle(shares))), stay or PRIMARY_STAY_S
    if (visits := sum(by_channel.values()) * setup.duration / stay) > MAX_PRIMARY_VISITS:
        raise InputError(
            f"primary users would come about {visits:,.0f} times, and the limit is "
            f"{MAX_PRIMARY_VISITS:,}; give a longer --primary-stay"
        )
    return recurring_primaries(by_channel, stay, setup.duration, setup.settings.seed)
