"""A run's faults: those of its file, and those that are drawn from its seed."""

from dataclasses import replace
from pathlib import Path

from cochannel.errors import InputError
from cochannel.faults.file import read_scenario
from cochannel.faults.model import Fault, Scenario, in_order
from cochannel.faults.random_schedules import random_clocks, random_faults, random_primaries
from cochannel.inputs.wording import quoted
from cochannel.options.running import Faults
from cochannel.setup.model import Setup
from cochannel.setup.protocols import those

RANDOM_FAULTS_WINDOW_S = 30.0
PRIMARIES_WINDOW_PERIODS = 30


def scenario_of(setup: Setup, options: Faults) -> Scenario:
    file, outages = options.faults, options.random_faults
    network, seed, planned = setup.network, setup.settings.seed, setup.protocol.planned
    scenario = Scenario() if file is None else _read(Path(file), setup)
    if outages and scenario.faults:
        raise InputError("--random-faults cannot be added to a file that has events or churn", file)
    window = setup.duration / 2 if setup.duration else RANDOM_FAULTS_WINDOW_S
    own_broker = setup.access is None
    drawn = random_faults(network.ids, outages, window, seed, central=planned, broker=own_broker)
    faults = in_order([*scenario.faults, *drawn, *_primaries(setup, options.random_primaries)])
    clocks = random_clocks(network.ids, options.clock_offset, abs(options.clock_drift) / 1e6, seed)
    warnings = list(scenario.warnings)
    if setup.duration and any(fault.at > setup.duration for fault in scenario.faults):
        warnings.append(f"{file}: events after --duration ({setup.duration:g} s) will not happen")
    return replace(
        scenario, faults=faults, clocks=clocks | dict(scenario.clocks), warnings=tuple(warnings)
    )


def _read(file: Path, setup: Setup) -> Scenario:
    try:
        return read_scenario(
            file,
            setup.network,
            planned=setup.protocol.planned,
            no_sensing=_no_sensing(setup),
            band=setup.settings.channels,
            default=setup.link,
            partial=setup.antennas is not None,
            network_wide=setup.protocol.network_wide,
            seed=setup.settings.seed,
        )
    except InputError as error:
        if any(f"no cell {quoted(cell)}" in str(error) for cell in setup.whole.fixed):
            raise InputError(f"{error} that has an agent: fixed cells take no faults") from None
        raise


def _primaries(setup: Setup, count: int) -> tuple[Fault, ...]:
    """With no limit to the band, they take the low channels, where the cells are."""
    if not count:
        return ()
    if cause := _no_sensing(setup):
        raise InputError(f"--random-primaries: {cause}")
    network, settings = setup.network, setup.settings
    channels = settings.channels or range(1, 3 + max(map(len, network.neighbours)) // 2)
    window = setup.duration or PRIMARIES_WINDOW_PERIODS * settings.t_max
    return random_primaries(network, channels, count, window, settings.seed)


def _no_sensing(setup: Setup) -> str | None:
    if setup.protocol.hops:
        return None
    hopping = those(lambda entry: entry.plain.cell_class.hops)
    return f"only hopping cells sense primary users; use --protocol {hopping}"
