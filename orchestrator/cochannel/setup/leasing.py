"""What a run of `lease` has beyond other runs: its terms, and demands that change."""

import os
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from cochannel.central.spectrum_broker import Terms
from cochannel.errors import InputError
from cochannel.faults.model import Scenario
from cochannel.networks import Network
from cochannel.networks.formats.demands import MAX_CHANGES, Change, random_demands, read_demands
from cochannel.networks.providers import with_policy
from cochannel.options.running import Leases
from cochannel.solvers.brokering.market import check_size
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.core.settings import Settings
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.protocols.lease import Brief, Registration

WINDOW_S = 1.0
WINDOW_ROUNDS = 4
"""By default a window has room for a request, a release and a second grant, and one loss."""
TERM_WINDOWS = 6
DRIFT_PPM = 1_000
RUN_WINDOWS = 10.5
"""With no set duration, after the last event: ten windows, and time for the last answers."""


@dataclass(frozen=True)
class Leasing:
    network: Network
    """With its weights."""
    terms: Terms
    duration: float
    changes: tuple[Change, ...]
    settings: dict[str, Any]
    """For the result."""
    warnings: tuple[str, ...]

    def own_end(self, scenario: Scenario) -> float:
        """When a run with no set duration ends. `duration` knows only of scheduled faults."""
        return max(self.duration, scenario.last_fault + RUN_WINDOWS * self.terms.window)

    @cached_property
    def _changes_of(self) -> dict[str, list[tuple[float, int, int]]]:
        found = defaultdict(list)
        for time, cell, minimum, maximum in self.changes:
            found[cell].append((time, minimum, maximum))
        return dict(found)

    def briefed(self, spec: NodeSpec) -> NodeSpec:
        """The spectrum broker is given its terms alone, and learns the stations from requests."""
        if spec.id == CENTRAL:
            return replace(spec, brief=self.terms)
        network = self.network
        index = network.index[spec.id]
        cell = network.cells[index]
        position = None if network.listed or network.areas or network.floors else cell.position
        rivals = () if position else tuple(network.ids[i] for i in network.neighbours[index])
        registration = Registration(cell.provider, cell.group, position, rivals)
        brief = Brief(registration, self.terms.window, self.terms.term)
        demands = ((0.0, cell.demand, cell.most), *self._changes_of.get(spec.id, ()))
        return replace(spec, brief=brief, demands=demands, antenna={})


def make_leasing(
    network: Network,
    given: Leases,
    scenario: Scenario,
    duration: float | None,
    settings: Settings,
) -> Leasing:
    check_size(len(network.cells), len(settings.channels or ()))
    network = with_policy(network, given.weights, None)
    terms = _terms(network, given, settings)
    churn = given.churn or 0.0
    if given.demands is not None and churn:
        raise InputError("--demands and --churn both change the demands; give only one")
    changes = [] if given.demands is None else read_demands(Path(given.demands), network)
    last_change = changes[-1].time if changes else 0.0
    length = duration or max(scenario.last_fault, last_change) + RUN_WINDOWS * terms.window
    if churn:
        windows = int(length / terms.window + 1e-9 - 0.5)
        if windows * max(1, churn * len(network.cells)) > MAX_CHANGES:
            raise InputError(f"--churn would make more than {MAX_CHANGES:,} changes in this run")
        times = ((n + 0.5) * terms.window for n in range(1, windows))
        changes = random_demands(network, churn, times, settings.seed)
    warnings = []
    if last_change > length:
        warnings.append(f"{given.demands}: changes after --duration ({length:g} s) will not happen")
    if (worst := max((abs(c.drift) for c in scenario.clocks.values()), default=0)) > terms.drift:
        warnings.append(
            f"a clock drifts by {worst * 1e6:,.0f} ppm, but leases are safe only within "
            f"--lease-drift, {terms.drift * 1e6:,.0f} ppm"
        )
    shown = {
        "window": terms.window,
        "lease_term": terms.term,
        "lease_drift": round(terms.drift * 1e6, 9),
        "sticky": terms.sticky,
        "weights": dict(terms.weights),
        "demands": given.demands and os.fspath(given.demands),
        "churn": churn,
    }
    return Leasing(network, terms, length, tuple(changes), shown, tuple(warnings))


def _terms(network: Network, given: Leases, settings: Settings) -> Terms:
    window = given.window or max(WINDOW_S, round(WINDOW_ROUNDS * settings.round, 1))
    term = TERM_WINDOWS * window if given.lease_term is None else given.lease_term
    if term < 2 * window:
        raise InputError(
            f"--lease-term ({term:g} s) must be at least two windows ({2 * window:g} s), since a "
            "station renews once in each; lengthen it, or give a shorter --window"
        )
    rate = abs(DRIFT_PPM if given.lease_drift is None else given.lease_drift) / 1e6
    return Terms(
        window, term, rate, given.sticky, network.weights, network.range, network.geographic
    )
