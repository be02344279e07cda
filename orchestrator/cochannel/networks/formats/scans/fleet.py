"""Scans as a network: hosts are its APs, strangers are fixed, and each direction has its signal."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs.wording import counted, listed, quoted
from cochannel.networks.air_model import AirModel
from cochannel.networks.formats.scans.hosts import Part, parts_of
from cochannel.networks.formats.scans.radios import Host, hosts_in, radios_of, usual
from cochannel.networks.model import Cell, Device, Network
from cochannel.networks.reading_options import Options
from cochannel.networks.signals import with_signals
from cochannel.options.reading import Reading
from cochannel_agents.access_point.channels import channel_at, channel_shown, width_shown
from cochannel_agents.access_point.listing import Bss
from cochannel_agents.core.spectrum import BASE_WIDTH, WIDTHS, Spectrum

WELL_HEARD_DBM = -80
"""An AP that another hears this well would have heard something itself."""
_FIX = "scan it again, or remove its lines, and it will count as a fixed neighbour"

Readings = dict[tuple[str, str], list[float]]
"""By sender and receiver: the dBm in each scan that has the sender."""


def read_scans(path: Path, options: Options) -> Network:
    options.only(path, "a scan", "min_signal")
    parts = list(parts_of(path))
    band = options.band or _only_band(parts, path)
    hosts, others = hosts_in(parts, band)
    if not hosts:
        raise InputError(f"no host has a radio or a scan in the {band} GHz band", path)
    sightings = defaultdict(list)
    for bss in (bss for host in hosts for scan in host.scans for bss in scan):
        sightings[bss.bssid or ""].append(bss)
    owners = radios_of(hosts, sightings)
    seen: defaultdict[str, list[Bss]] = defaultdict(list)
    for bssid, each in sightings.items():
        seen[owners[bssid]] += each
    readings = _readings(hosts, owners)
    warnings = _doubts(hosts, readings)
    names = [host.name for host in hosts]
    strangers = sorted({sender for sender, _ in readings}.difference(names))
    # Old tools do not print an AP's own width and standard, but its beacons may show them.
    shown = {host.name: [_latest(host.own), *seen[host.name]] for host in hosts if host.own}
    widths = {width_shown(each) for each in shown.values()}
    common = widths.pop() if len(widths) == 1 else BASE_WIDTH
    spectrum = Spectrum(band, options.width or (common if common in WIDTHS[band] else BASE_WIDTH))
    listings = shown | {stranger: [usual(seen[stranger])] for stranger in strangers}
    channels = {radio: channel_shown(spectrum, each) for radio, each in listings.items()}
    cells = [Cell(name, channel=channels.get(name)) for name in names]
    cells += [Cell(name, channel=channels[name], fixed=True) for name in strangers]
    network = Network(
        tuple(cells),
        (),
        listed=True,
        spectrum=spectrum,
        air=AirModel(directed=True),
        devices={name: _device(each) for name, each in shown.items()},
        notes=tuple(_notes(hosts, others, band, len(sightings), len(strangers))),
        warnings=tuple(warnings),
    )
    return with_readings(network, readings, options)


def with_readings(network: Network, readings: Readings, options: Reading) -> Network:
    if not readings:
        return network
    # A stranger's own scan is unknown. It is taken to hear us as we hear it.
    assumed = {(b, a): dbm for (a, b), dbm in readings.items() if a in network.fixed}
    readings = readings | assumed
    measured = {(network.index[a], network.index[b]): dbm for (a, b), dbm in readings.items()}
    return with_signals(network, measured, replace(options, directed=True), assumed=len(assumed))


def _only_band(parts: Sequence[Part], path: Path) -> str:
    own = [bss for part in parts for bss in part.listing.own if bss.is_ap]
    heard = (bss for part in parts for scan in part.listing.scans for bss in scan.heard)
    bands = sorted({band for bss in own or heard if (band := channel_at(bss)[0])})
    if len(bands) != 1:
        has = f"are of {listed(bands)} GHz" if bands else "show no channel"
        raise InputError(f"these scans {has}; choose with --band 2.4, 5 or 6", path)
    return bands[0]


def _readings(hosts: Sequence[Host], owners: Mapping[str, str]) -> Readings:
    readings = defaultdict(list)
    for host in hosts:
        for scan in host.scans:
            strongest: dict[str, float] = {}
            for bss in scan:
                if (dbm := bss.dbm) and (radio := owners[bss.bssid or ""]) != host.name:
                    strongest[radio] = max(dbm, strongest.get(radio, dbm))
            for radio, dbm in strongest.items():
                readings[radio, host.name].append(dbm)
    return dict(readings)


def _doubts(hosts: Sequence[Host], readings: Readings) -> list[str]:
    """Refuses an AP whose surroundings are not known, since it would pass for a quiet place."""
    hearing, warnings = {receiver for _, receiver in readings}, []
    loudest: dict[str, float] = {}
    for (sender, _), levels in readings.items():
        loudest[sender] = max(*levels, loudest.get(sender, -200))
    for host in hosts:
        name, where = quoted(host.name), (host.path, host.line)
        unsized = [bss for scan in host.scans for bss in scan if bss.dbm is None]
        if host.name not in hearing:
            if host.faults:
                raise InputError(f"{host.faults[0]}; {_FIX}")
            if unsized or loudest.get(host.name, -200) >= WELL_HEARD_DBM:
                why = (
                    "gives no signal in dBm" if unsized else "heard nothing, though others hear it"
                )
                raise InputError(f"{name} {why}, so its scan has failed; {_FIX}", *where)
            warnings.append(str(InputError(f"{name} heard nothing: check that it scanned", *where)))
        elif unsized:
            cause = f"{name} gives no signal in dBm for {counted(len(unsized), 'BSS')}, left out"
            warnings.append(str(InputError(cause, host.path, unsized[0].line)))
        warnings += [f"{fault}; its other scans are used" for fault in host.faults]
        warnings += map(str, host.doubts)
    if linked := [quoted(host.name) for host in hosts if host.links]:
        warnings.append(
            f"a change of channel would cut the mesh or client link of {listed(linked, 10)}, and "
            "plans do not allow for that"
        )
    unknown = [quoted(host.name) for host in hosts if not host.own]
    unheard = [quoted(host.name) for host in hosts if host.own and host.name not in loudest]
    if len(hosts) > 1 and unknown:
        warnings.append(
            f"the own BSSIDs of {listed(unknown, 10)} are not known, so the others take them for "
            "fixed neighbours, and a plan's figures are wrong once they move; put the output of "
            "`iw dev` or `iwinfo` before each scan"
        )
    if len(hosts) > 1 and unheard:
        warnings.append(f"nobody hears {counted(len(unheard), 'AP')}: {listed(unheard, 20)}")
    return warnings


def _notes(
    hosts: Sequence[Host], others: Sequence[str], band: str, bssids: int, strangers: int
) -> list[str]:
    scans = counted(sum(len(host.scans) for host in hosts), "scan")
    notes = [
        f"{scans} by {counted(len(hosts), 'AP')} at {band} GHz, which heard "
        f"{counted(bssids, 'BSSID')}; {counted(strangers, 'radio')} of strangers, which are fixed"
    ]
    if others:
        notes.append(f"left out, with no radio in this band: {listed([*map(quoted, others)], 10)}")
    if several := [quoted(host.name) for host in hosts if host.other_radios]:
        notes.append(f"only the radio that scanned is planned, of {listed(several, 10)}")
    return notes


def _latest(own: Sequence[Bss]) -> Bss:
    """The last word on a radio's first interface, which is the one that hostapd switches by."""
    first = min(bss.interface or "" for bss in own)
    return next(bss for bss in reversed(own) if bss.interface == first)


def _device(shown: Sequence[Bss]) -> Device:
    phy, standard = shown[0].first("phy"), next((b.standard for b in shown if b.standard), None)
    return Device(shown[0].interface or "", int(phy[:9]) if phy else None, standard)
