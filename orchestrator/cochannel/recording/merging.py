"""From the logbooks of a deployment's agents, each on its own clock, to one record."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field

from cochannel.inputs.wording import listed, quoted
from cochannel.measure.record import TIME_DIGITS, Event, Record
from cochannel.networks import Network
from cochannel.recording.collector import Log
from cochannel.recording.recorder import latencies, while_on
from cochannel.setup.roster import network_of, roster_of
from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.emulation.radio import Site
from cochannel_agents.mqtt.traffic import Tally, Traffic, new_traffic
from cochannel_agents.runtime.logbook import Profile

CLOSING_S = 2.0
"""Cells that are stopped within this time of the central agent were stopped with it."""
ALL_CLOSING_S = 10.0
"""Where every cell was stopped, those within this time of each other were stopped together."""


@dataclass
class Merged:
    network: Network
    profile: Profile
    """What most cells were started with."""
    record: Record
    origin: float
    """Time 0, on the central agent's clock."""
    errors: dict[str, float] = field(default_factory=dict)
    """For each cell, the most by which one of its times can be off."""
    warnings: list[str] = field(default_factory=list)


def on_our_clock(log: Log, time: float) -> float:
    return log.alignment.convert(time)[0] if log.alignment.count else -math.inf


def merge(logs: Sequence[Log], network: Network | None, end: float) -> Merged | None:
    """None if no cell was on before `end`. Without `network`, the cells' antennas give it."""
    timed = [log for log in logs if log.entries and log.alignment.count]
    starts = {id(log): on_our_clock(log, log.entries[0].time) for log in timed}
    timed = sorted((log for log in timed if starts[id(log)] < end), key=lambda log: starts[id(log)])
    cells = [log for log in timed if log.cell != CENTRAL]
    gaps = [f"{quoted(log.cell)} gave no facts" for log in logs if id(log) not in starts]
    if network is not None:
        strangers = [quoted(log.cell) for log in cells if log.cell not in network.index]
        gaps += [f"not in the network, and left out: {listed(strangers)}"] if strangers else []
        cells = [log for log in cells if log.cell in network.index]
    if not cells:
        return None
    end = _closing_time(cells, end)
    origin = starts[id(cells[0])]
    if network is None:
        antennas = {log.cell: log.profile.antenna for log in cells}
        in_order = {cell: antennas[cell] for cell in sorted(antennas, key=_natural)}
        network = network_of(in_order, "the agents' own antennas")
    record = Record(duration=round(max(0.0, end - origin), TIME_DIGITS), gaps=gaps)
    merged = Merged(network, _usual_profile(cells), record, origin)
    _fill(merged, cells + [log for log in timed if log.cell == CENTRAL])
    record.gaps += _missing(merged)
    merged.warnings += _disagreements(merged, cells)
    return merged


def _closing_time(cells: Sequence[Log], end: float) -> float:
    """Cells that are stopped to close a run have not left it: it ends as the first one stops."""
    latest = {log.cell: log for log in cells}.values()
    stops = sorted(on_our_clock(log, log.covered) for log in latest if log.stopped)
    if len(stops) < len(latest):
        return min([end, *(stop for stop in stops if stop >= end - CLOSING_S)])
    first = stops.pop()
    while stops and first - stops[-1] <= ALL_CLOSING_S:
        first = stops.pop()
    return min(first, end)


def _fill(merged: Merged, logs: Sequence[Log]) -> None:
    record = merged.record
    sent: dict[tuple[str, int, int], float] = {}
    heard: list[tuple[float, tuple[str, int, int]]] = []
    events = []
    for log in logs:
        for event in _events(log, merged):
            if event.fact is Fact.SENT:
                sent[event.cell, event.life, event.value] = event.time
            elif event.fact is Fact.HEARD:
                heard.append((event.time, event.value))
            elif log.cell != CENTRAL:
                events.append(event)
        record.traffic.append((log.cell, _counts_at(log, merged.origin + record.duration)))
        record.lateness = max(record.lateness, log.head.lateness)
        if log.head.dropped:
            dropped = f"{quoted(log.cell)} dropped {log.head.dropped} messages"
            record.gaps.append(f"{dropped}: the broker stalled")
    events.sort(key=lambda event: event.time)
    record.gaps += _doubles(events)
    record.events = while_on(events)
    record.latencies = [(max(0.0, delay), weight) for delay, weight in latencies(sent, heard)]


def _events(log: Log, merged: Merged) -> Iterator[Event]:
    cell, record = log.cell, merged.record
    life: int | None = None
    changed_at = -math.inf if cell == CENTRAL else 0.0

    def run_time(time: float) -> float:
        ours, error = log.alignment.convert(time)
        if cell != CENTRAL:
            merged.errors[cell] = max(error, merged.errors.get(cell, 0.0))
        return round(ours - merged.origin, TIME_DIGITS)

    for stamp, fact, value in log.entries:
        time = run_time(stamp)
        if fact in (Fact.POWER, Fact.TUNED, Fact.SETTLED):  # Converting must not reorder these.
            time = changed_at = max(time, changed_at)
        if time > record.duration:
            continue
        if fact is not Fact.POWER:
            if life is not None:
                yield Event(time, cell, life, fact, value)
        elif value != life:
            if life is not None:
                yield Event(time, cell, life, fact, False)
            if (life := value) is not None:
                yield Event(time, cell, life, fact, True)
    if log.skipped:
        record.gaps.append(f"{quoted(cell)} no longer had its oldest facts")
    if life is not None and (last := max(run_time(log.covered), changed_at)) < record.duration:
        yield Event(last, cell, life, Fact.POWER, False)
        if not log.stopped:
            record.gaps.append(
                f"{quoted(cell)} was killed or cut off after {last:.2f} s, and counts as silent "
                "from then, though it may have gone on transmitting"
            )


def _counts_at(log: Log, end: float) -> Traffic:
    """From the first page at or after the end."""
    later = (counts for time, counts in log.counts if on_our_clock(log, time) >= end)
    traffic = new_traffic()
    traffic.update((kind, Tally(*counts)) for kind, counts in next(later, log.head.traffic))
    return traffic


def _doubles(events: Sequence[Event]) -> list[str]:
    on: Counter[str] = Counter()
    doubled: dict[str, None] = {}
    for event in events:
        if event.fact is Fact.POWER:
            on[event.cell] += 1 if event.value else -1
            if on[event.cell] > 1:
                doubled[quoted(event.cell)] = None
    return [f"two agents at once had the id {listed(list(doubled))}"] if doubled else []


def _missing(merged: Merged) -> list[str]:
    events = merged.record.events
    lives = {(event.cell, event.life) for event in events if event.fact is Fact.POWER}
    reported = {cell for cell, _ in lives}
    found = (event.value for event in events if event.fact is Fact.FOUND)
    unseen = [
        c for c in dict.fromkeys(itertools.chain(merged.network.ids, found)) if c not in reported
    ]
    met = (tuple(event.value) for event in events if event.fact is Fact.MET)
    earlier = dict.fromkeys(life[0] for life in met if life not in lives and life[0] in reported)
    return [
        f"{what}: {listed([quoted(cell) for cell in cells])}"
        for what, cells in (
            ("never reported", unseen),
            ("had a life that is not recorded", earlier),
        )
        if cells
    ]


def _usual_profile(cells: Sequence[Log]) -> Profile:
    votes = Counter(log.profile[:2] for log in cells)
    return max((log.profile for log in cells), key=lambda profile: votes[profile[:2]])


def _disagreements(merged: Merged, cells: Sequence[Log]) -> list[str]:
    def choices(profile: Profile) -> dict[str, object]:
        return {"protocol": profile.protocol, **asdict(profile.settings)}

    usual, antennas = choices(merged.profile), roster_of(merged.network)
    odd: dict[str, dict[str, None]] = {}
    for log in cells:
        keys = [key for key, value in choices(log.profile).items() if value != usual[key]]
        differences = [f"--{key.replace('_', '-')}" for key in keys]
        mine, meant = log.profile.antenna, antennas[log.cell]
        if isinstance(mine, Site) or isinstance(meant, Site):
            differences += ["position or range"] * (mine != meant)
        elif {cell for cell in mine if cell in antennas} != set(meant):
            differences.append("list of neighbours")
        for difference in differences:
            odd.setdefault(difference, {})[quoted(log.cell)] = None
    return [
        f"started with another {what} than the run is judged by: {listed(list(who))}"
        for what, who in odd.items()
    ]


def _natural(cell: str) -> tuple[list[tuple[int, str]], str]:
    """So that 2 comes before 10."""
    parts = re.split("([0-9]+)", cell)
    return [(len(part) * (i % 2), part) for i, part in enumerate(parts)], cell
