"""The network and the timeline of a run on real APs, from what their agents reported."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from cochannel.inputs.limits import id_fault
from cochannel.inputs.wording import listed, quoted
from cochannel.measure.record import Event, Record
from cochannel.networks import Cell, Network
from cochannel.networks.air_model import AirModel
from cochannel.networks.formats.scans.fleet import Readings, with_readings
from cochannel.options.reading import Reading
from cochannel.setup.manifest import Manifest
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.spectrum import Spectrum, is_turned, split

BY_SCANS = "the agents' own scans"


def with_real_radios(
    record: Record,
    network: Network,
    manifests: Mapping[str, Manifest],
    usual: Manifest,
    unlinked: bool,
) -> Network:
    """Mends the record, and gives the network to judge it by. `manifests` is by cell.

    An `unlinked` network has only the ids of the agents, and gets the rest from their scans.
    """
    assert usual.access_point and usual.settings.spectrum
    spectrum = network.spectrum or usual.settings.spectrum
    owners = {
        bssid: cell
        for cell, manifest in manifests.items()
        for bssid in (manifest.access_point.bssids if manifest.access_point else ())
    }
    events = [translated(e, manifests.get(e.cell, usual), spectrum, owners) for e in record.events]
    record.events = list(_kept_on_air([*filter(None, events)]))
    record.gaps += _doubts(record, manifests)
    if unlinked:
        network = _scanned(record, network.ids, spectrum, usual.access_point.min_signal)
    if dry := [
        quoted(c) for c, m in manifests.items() if m.access_point and m.access_point.dry_run
    ]:
        warning = f"a dry run, in which no switch was made: {listed(dry)}"
        network = replace(network, warnings=(*network.warnings, warning))
    return network


def translated(
    event: Event, manifest: Manifest, spectrum: Spectrum, owners: Mapping[str, str]
) -> Event | None:
    """Each agent names channels by its own width, and a cell that it does not know by a BSSID."""
    own = manifest.settings.spectrum or spectrum

    def channel(theirs: int) -> int | None:
        ours = (
            theirs
            if is_turned(theirs)
            else spectrum.channel(split(theirs)[0], own.width_of(theirs))
        )
        return ours if own.band == spectrum.band and spectrum.parts(ours) else None

    if event.fact is Fact.TUNED:
        return event._replace(value=tuple(filter(None, map(channel, event.value))))
    if event.fact is Fact.SIGHTED:
        radio, on, dbm = event.value
        seen = owners.get(radio, radio), on and channel(on), dbm
        return None if id_fault(radio) or not -200 <= dbm < 0 else event._replace(value=seen)
    return event


def _kept_on_air(events: list[Event]) -> Iterator[Event]:
    """An AP transmits whether or not its agent runs. To count it as silent would hide conflicts.

    Before its agent came, it is taken to have been where that found it. Once its agent has gone,
    it is where the others' scans last had it, and has nothing to negotiate.
    """
    first: dict[str, Event] = {}
    for event in events:
        if event.fact is Fact.TUNED:
            first.setdefault(event.cell, event)
    for event in first.values():
        yield event._replace(time=0.0, fact=Fact.POWER, value=True)
        yield event._replace(time=0.0)
    begun: set[str] = set()
    ended: dict[str, Event] = {}
    watched = any({e.cell: e.value for e in events if e.fact is Fact.POWER}.values())
    for event in (each for each in events if each.cell in first):
        cell = event.cell
        if event.fact is not Fact.POWER:
            yield event
        elif not event.value:
            ended[cell] = event
            if watched:  # If all were killed, the run has not converged by that.
                yield event._replace(fact=Fact.SETTLED, value=True)
        elif cell in begun:
            yield ended.pop(cell)._replace(time=event.time)
            yield event
        begun.add(cell)
        if event.fact is Fact.SIGHTED and event.value[1] and (last := ended.get(event.value[0])):
            yield last._replace(time=event.time, fact=Fact.TUNED, value=event.value[1:2])


def _doubts(record: Record, cells: Mapping[str, Manifest]) -> list[str]:
    scanned = {e.cell: e.value for e in record.events if e.fact is Fact.SCANNED}
    blind = [quoted(cell) for cell in cells if not scanned.get(cell)]
    return [f"could not scan, so may have unknown neighbours: {listed(blind)}"] if blind else []


def _scanned(
    record: Record, cells: Sequence[str], spectrum: Spectrum, least: float | None
) -> Network:
    """A stranger counts if it was heard at the end, and is taken to have been there all along."""
    present: dict[str, int] = {}
    readings: Readings = defaultdict(list)
    views: defaultdict[str, dict[str, Event]] = defaultdict(dict)
    for event in record.events:
        if event.fact is Fact.TUNED and event.value:
            present.setdefault(event.cell, event.value[0])
        elif event.fact is Fact.POWER and event.value:
            views[event.cell].clear()  # Each life tells all that it hears.
        elif event.fact is Fact.SIGHTED and (radio := event.value[0]) != event.cell:
            views[event.cell][radio] = event
            readings[radio, event.cell] += [event.value[2]] * bool(event.value[1])
    latest = sorted(
        (each for view in views.values() for each in view.values()), key=lambda e: e.time
    )
    strangers = {
        radio: on for radio, on, _ in (e.value for e in latest) if on and radio not in cells
    }
    network = Network(
        (
            *(Cell(cell, channel=present.get(cell)) for cell in cells),
            *(Cell(radio, channel=strangers[radio], fixed=True) for radio in sorted(strangers)),
        ),
        (),
        BY_SCANS,
        listed=True,
        spectrum=spectrum,
        air=AirModel(directed=True),
    )
    known = {way: dbm for way, dbm in readings.items() if dbm and way[0] in network.index}
    return with_readings(network, known, Reading(min_signal=least))
