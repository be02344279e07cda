"""Working out the setup, start and end of a run that had no launcher, from the agents' logs."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cochannel.errors import CochannelError
from cochannel.inputs.wording import listed, quoted
from cochannel.measure.record import Record
from cochannel.networks import Network
from cochannel.networks.scoring import seeded, with_air_model
from cochannel.options.reading import Scoring
from cochannel.recording.access_points import with_real_radios
from cochannel.recording.log import Log
from cochannel.recording.merging import merge
from cochannel.recording.recorder import Recorder
from cochannel.setup.deployment import CentralOrder
from cochannel.setup.groups import Group
from cochannel.setup.manifest import Manifest
from cochannel.setup.model import Setup
from cochannel.setup.protocols import TABLE
from cochannel.setup.roster import network_of
from cochannel.setup.user_protocol import is_own
from cochannel_agents.core.protocol import CENTRAL, Fact, Protocol
from cochannel_agents.runtime.facts.pages import Profile
from cochannel_agents.runtime.identity import CODE, FAULTS, MANIFEST, NETWORK, SETTINGS
from cochannel_agents.user_protocols.guard import source_of

CLOSING_S = 2.0
"""Cells that are stopped within this time of the central agent were stopped with it."""
ALL_CLOSING_S = 10.0
"""Where every cell was stopped, those within this time of each other were stopped together."""
FAULT_SLACK_S = 0.25
"""Hosts agree on the time of a fault to well within this."""
BY_ANTENNAS = "the agents' own antennas"


@dataclass
class Merged:
    setup: Setup
    record: Record
    errors: dict[str, float]
    """For each cell, the most by which one of its times can be off."""
    cells: list[Log]


def cell_logs(recorder: Recorder) -> list[Log]:
    return [log for log in recorder.logs.values() if log.cell != CENTRAL]


def manifest_of(recorder: Recorder, log: Log) -> Manifest | None:
    """None until the manifest has arrived. For an agent that sends none, its profile serves."""
    if MANIFEST in log.marks:
        return recorder.manifests.get(log.marks[MANIFEST])
    return Manifest(*profile_of(log)[:2])


def usual_manifest(recorder: Recorder, cells: Sequence[Log]) -> Manifest | None:
    """The manifest that most cells were started with."""
    known = [log for log in cells if manifest_of(recorder, log)]
    kinds = [
        (profile_of(log)[:2], *map(log.marks.get, (CODE, SETTINGS, FAULTS, NETWORK)))
        for log in known
    ]
    votes = Counter(kinds)
    return manifest_of(recorder, known[kinds.index(votes.most_common(1)[0][0])]) if known else None


def setup_from(manifest: Manifest, network: Network, order: CentralOrder) -> Setup:
    settings, leasing = manifest.settings, manifest.leasing
    if leasing:
        leasing = replace(leasing, network=replace(network, weights=leasing.terms.weights))
    groups, agents = [], set(network.own)
    for each in manifest.groups:
        protocol = _protocol(
            replace(manifest, name=each.name, spaced=each.spaced), order, mixed=True
        )
        cells = tuple(cell for cell in each.cells if cell in agents)
        groups.append(Group(each.name, protocol, each.objective, each.set, cells))
    return Setup(
        network,
        groups[0].protocol if groups else _protocol(manifest, order),
        manifest.name,
        settings,
        link=manifest.link,
        scenario=manifest.scenario,
        broker=str(order.access.address),
        trace=manifest.trace,
        leasing=leasing,
        groups=tuple(groups),
    )


def reconstruct(recorder: Recorder, order: CentralOrder, end: float) -> Merged | None:
    """None if no cell was on before `end`."""
    starts = {
        log: log.on_our_clock(start)
        for log in recorder.logs.values()
        if log.aligned and (start := log.zero or log.began) is not None
    }
    logs = sorted((log for log in starts if starts[log] < end), key=starts.__getitem__)
    cells = [log for log in logs if log.cell != CENTRAL]
    gaps = [f"{quoted(log.cell)} gave no facts" for log in cell_logs(recorder) if log not in starts]
    if (manifest := usual_manifest(recorder, cells)) is None:
        return None
    if manifest.needs_network and not (order.network or manifest.network):
        raise CochannelError("the agents' network is too large for them to send; give --network")
    network = order.network or manifest.network or by_antennas(cells)
    if network.air.throughput is None:  # The central agent's own options come first.
        network = with_air_model(network, Scoring(**manifest.scoring))
    network = seeded(network, manifest.settings.seed)
    agents = network.index.keys() - network.fixed
    if strangers := [quoted(log.cell) for log in cells if log.cell not in agents]:
        gaps.append(f"not in the network, and left out: {listed(strangers)}")
    if not (cells := [log for log in cells if log.cell in agents]):
        return None
    origin = starts[next((log for log in cells if log.zero is not None), cells[0])]
    planners = [log for log in logs if log.cell == CENTRAL]
    setup, clocks = setup_from(manifest, network, order), dict(manifest.scenario.clocks)
    real, closing = manifest.access_point is not None, _closing_time(cells, end)
    record, errors = merge(recorder, cells + planners, origin, closing, setup, real)
    record.gaps = gaps + record.gaps + _missing(setup.network, record, cells)
    errors.pop(CENTRAL, None)
    record.unstruck = _unstruck(setup, record, errors)
    if late := [
        quoted(cell) for cell in dict.fromkeys(cell for _, cell in sorted(record.unstruck))
    ]:
        record.gaps.append(f"no host was running to strike some faults of {listed(late)}")
    for log in cells:  # A host that knows only its own cells draws only their clocks.
        if (own := manifest_of(recorder, log)) and log.cell in own.scenario.clocks:
            clocks.setdefault(log.cell, own.scenario.clocks[log.cell])
    setup = replace(setup, scenario=replace(setup.scenario, clocks=clocks))
    if real:
        own_manifests = {log.cell: manifest_of(recorder, log) or manifest for log in cells}
        network = with_real_radios(record, network, own_manifests, manifest, not order.network)
        setup = replace(setup, network=network, with_fixed=None)
    return Merged(setup, record, errors, cells)


def profile_of(log: Log) -> Profile:
    assert log.profile is not None
    return log.profile


def _protocol(manifest: Manifest, order: CentralOrder, mixed: bool = False) -> type[Protocol]:
    if entry := TABLE.get(manifest.name):
        form = (manifest.sharing and entry.sharing) or (manifest.spaced and entry.with_needs)
        return (form or entry.plain).cell_class
    if not is_own(manifest.name):
        raise CochannelError(f"this release has no protocol {quoted(manifest.name)}")
    own = order.own_protocol
    if mixed:
        copies, name = filter(None, (own, *order.own_in_mix)), manifest.name.rpartition(":")[2]
        own = next((p for p in copies if source_of(p).name == name), None)
    if own is None:
        flag = "--mix FILE.py:CLASS=SHARE" if mixed else "--protocol FILE.py:CLASS"
        raise CochannelError(
            f"the agents run {quoted(Path(manifest.name).name)}, and code is never loaded on their "
            f"word; name your copy of it with {flag}"
        )
    return own


def by_antennas(cells: Sequence[Log]) -> Network:
    antennas = {log.cell: profile_of(log).antenna for log in cells}
    in_order = {cell: antennas[cell] for cell in sorted(antennas, key=_natural)}
    return network_of(in_order, BY_ANTENNAS)


def _closing_time(cells: Sequence[Log], end: float) -> float:
    """Cells that are stopped to close a run have not left it: it ends as the first one stops."""
    in_order = sorted(cells, key=lambda log: log.on_our_clock(log.covered))
    latest = {log.cell: log for log in in_order}.values()
    stops = sorted(log.on_our_clock(log.covered) for log in latest if log.stopped)
    if len(stops) < len(latest):
        return min([end, *(stop for stop in stops if stop >= end - CLOSING_S)])
    first = stops.pop()
    while stops and first - stops[-1] <= ALL_CLOSING_S:
        first = stops.pop()
    return min(first, end)


def _unstruck(setup: Setup, record: Record, errors: dict[str, float]) -> set[tuple[float, str]]:
    switched = defaultdict(list)
    for event in record.events:
        if event.fact is Fact.POWER:
            switched[event.cell].append(event.time)
    uptimes = setup.scenario.schedule(list(errors), with_broker=False).uptimes
    return {
        (at, cell)
        for cell, error in errors.items()
        for at in itertools.chain(*((uptime.on, uptime.off) for uptime in uptimes[cell]))
        if at and at < record.duration - FAULT_SLACK_S - error
        if not any(abs(at - time) <= FAULT_SLACK_S + error for time in switched[cell])
    }


def _missing(network: Network, record: Record, cells: Sequence[Log]) -> list[str]:
    events, reported = record.events, {log.cell for log in cells}
    lives = {(event.cell, event.life) for event in events if event.fact is Fact.POWER}
    found = (event.value for event in events if event.fact is Fact.FOUND)
    unseen = [c for c in dict.fromkeys(itertools.chain(network.ids, found)) if c not in reported]
    met = (tuple(event.value) for event in events if event.fact is Fact.MET)
    earlier = dict.fromkeys(life[0] for life in met if life not in lives and life[0] in reported)
    lacking = {"never reported": unseen, "had a life that is not recorded": earlier}
    return [f"{what}: {listed([*map(quoted, who)])}" for what, who in lacking.items() if who]


def _natural(cell: str) -> tuple[list[tuple[int, str]], str]:
    """A key for sorting ids, by which 2 comes before 10."""
    parts = re.split("([0-9]+)", cell)
    return [(len(part) * (i % 2), part) for i, part in enumerate(parts)], cell
