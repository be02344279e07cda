"""Which radios a fleet's scans show: each host's own, and the strangers."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs.wording import quoted
from cochannel.networks.formats.scans.hosts import Part
from cochannel_agents.access_point.channels import channel_at
from cochannel_agents.access_point.listing import ALIKE_DB, Bss, Scan, family_of


@dataclass
class Host:
    """What is known of one host, in one band."""

    name: str
    path: Path
    line: int
    own: list[Bss] = field(default_factory=list)
    """The BSSs of the radio that is planned."""
    links: list[Bss] = field(default_factory=list)
    """The mesh and client interfaces of that radio."""
    scans: list[list[Bss]] = field(default_factory=list)
    faults: list[InputError] = field(default_factory=list)
    """Of the scans that cannot be used."""
    doubts: list[InputError] = field(default_factory=list)
    """Of those that are."""
    other_radios: int = 0


def hosts_in(parts: Iterable[Part], band: str) -> tuple[list[Host], list[str]]:
    """Those that have a radio in the band, and the names of the others."""
    by_name = defaultdict(list)
    for part in parts:
        by_name[part.host].append(part)
    hosts = {name: _host(own, band) for name, own in by_name.items()}
    return [*filter(None, hosts.values())], [name for name in hosts if hosts[name] is None]


def _host(parts: Sequence[Part], band: str) -> Host | None:
    first = parts[0].listing
    lines = [bss.line for bss in first.own] + [scan.line for scan in first.scans]
    host = Host(parts[0].host, parts[0].path, min(lines))
    interfaces = [bss for part in parts for bss in part.listing.own]
    scans = [(p, scan) for p in parts if p.band in (None, band) for scan in p.listing.scans]
    for part, scan in scans:
        if scan.fault:
            cause = f"the scan of {quoted(host.name)} failed: {quoted(scan.fault[1])}"
            host.faults.append(InputError(cause, part.path, scan.fault[0]))
        elif (heard := _within(scan, band)) or not scan.heard:
            host.scans.append(heard)
            if scan.doubt:
                cause = f"the scan of {quoted(host.name)} {scan.doubt[1]}"
                host.doubts.append(InputError(cause, part.path, scan.doubt[0]))
    in_band = [bss for bss in interfaces if channel_at(bss)[0] == band]
    radios = defaultdict(list)
    for bss in (bss for bss in in_band if bss.is_ap):
        radios[_radio_of(bss)].append(bss)
    scanners = {bss.interface for scan in host.scans for bss in scan}
    used = (_radio_of(bss) for bss in interfaces if bss.interface in scanners)
    if radios:
        planned = next((radio for radio in used if radio in radios), next(iter(radios)))
        host.own, host.other_radios = radios[planned], len(radios) - 1
        links = (bss for bss in in_band if bss.is_mesh or bss.is_client)
        host.links = [bss for bss in links if _radio_of(bss) == planned]
    elsewhere = any(bss.mhz for bss in interfaces) or not (host.scans or host.faults)
    return host if radios or any(host.scans) or not elsewhere else None


def _radio_of(interface: Bss) -> str | int | None:
    return interface.first("phy") or interface.mhz


def _within(scan: Scan, band: str) -> list[Bss]:
    return [bss for bss in scan.fresh() if channel_at(bss)[0] == band]


def radios_of(hosts: Sequence[Host], sightings: Mapping[str, Sequence[Bss]]) -> dict[str, str]:
    """For each BSSID, the id of its radio: a host, or else the radio's lowest BSSID.

    Nothing in a beacon says which BSSs share a radio. They are taken to if they are on one channel,
    their addresses are of one family, and the scans that have both hear them alike.
    """
    owners: dict[str, str] = {}
    for host in hosts:
        for bss in host.own:
            if (other := owners.setdefault(bss.bssid or "", host.name)) != host.name:
                cause = f"{quoted(host.name)} and {quoted(other)} both have the BSSID {bss.bssid}"
                raise InputError(f"{cause}; keep one of them", host.path, bss.line)
    for host in hosts:
        meshes = (bss.bssid or "" for bss in host.links if bss.is_mesh)
        owners = {bssid: host.name for bssid in meshes if bssid.strip("0:")} | owners
    levels: defaultdict[str, dict[int, float]] = defaultdict(dict)
    for number, scan in enumerate(scan for host in hosts for scan in host.scans):
        for bss in (bss for bss in scan if bss.dbm):
            levels[bss.bssid or ""][number] = bss.dbm or 0.0

    def alike(one: str, other: str) -> bool:
        gaps = [abs(dbm - levels[other][n]) for n, dbm in levels[one].items() if n in levels[other]]
        return bool(gaps) and sum(gaps) / len(gaps) <= ALIKE_DB

    leaders: defaultdict[tuple[int | None, str], list[str]] = defaultdict(list)
    for bssid in sorted(sightings, key=lambda each: (each not in owners, each)):
        near = leaders[usual(sightings[bssid]).mhz, family_of(bssid)]
        leader = None if bssid in owners else next((b for b in near if alike(b, bssid)), None)
        if leader is None:
            near.append(leader := bssid)
        owners[bssid] = owners.get(leader, leader)
    return owners


def usual(sightings: Sequence[Bss]) -> Bss:
    """The last sighting on the channel where most were."""
    counts = Counter(bss.mhz for bss in sightings)
    return max(reversed(sightings), key=lambda bss: counts[bss.mhz])
