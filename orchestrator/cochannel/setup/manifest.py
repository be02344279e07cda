"""The manifest: what a host with no launcher tells the recorder, so that it can judge the run."""

import hashlib
import itertools
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cochannel.errors import InputError
from cochannel.faults.model import Scenario
from cochannel.networks import Network
from cochannel.options.declaring import declared
from cochannel.options.reading import Scoring
from cochannel.setup.leasing import Leasing
from cochannel.setup.model import Setup
from cochannel_agents.access_point.radio import RadioSpec
from cochannel_agents.core.records import flattened, record_reader
from cochannel_agents.core.settings import Changes, Settings
from cochannel_agents.core.wire import MAX_PAYLOAD_BYTES, MalformedError, pack, unpack
from cochannel_agents.emulation.impairments import PERFECT, Link
from cochannel_agents.runtime.deployed import Share
from cochannel_agents.runtime.identity import CODE, FAULTS, MANIFEST, NETWORK, SETTINGS
from cochannel_agents.user_protocols.guard import code_digest

MAX_UNPACKED_BYTES = 2**27
NOBODY = Network((), ())


@dataclass(frozen=True)
class Members:
    """A `Group`, with its protocol named as the manifest's own is."""

    name: str
    spaced: bool
    objective: str
    set: Changes
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Manifest:
    name: str
    """The protocol's name. It comes from the network, so it is looked up and never loaded."""
    settings: Settings
    spaced: bool = False
    """Whether the protocol has its form for demands and constraints."""
    link: Link = PERFECT
    scenario: Scenario = field(default_factory=Scenario)
    leasing: Leasing | None = None
    """The terms of the leases. Their network is left out, so that it is not sent twice."""
    cells: int = 0
    """How many the network has, if the host knows."""
    needs_network: bool = False
    """Whether the agents' antennas are too little to judge the run by."""
    network: Network | None = None
    """The network is sent only where it is needed and fits into a message."""
    sharing: bool = False
    """Whether the protocol has its form for a Wi-Fi band."""
    scoring: Mapping[str, Any] = field(default_factory=dict)
    """The options that the host was given for the model of the air."""
    trace: bool = False
    groups: tuple[Members, ...] = ()
    access_point: RadioSpec | None = None
    """If the host's one cell is a real AP."""


def share_of(
    setup: Setup, run: str, agents: Sequence[str], radio: RadioSpec | None = None
) -> Share:
    manifest = replace(_manifest(setup), access_point=radio)
    specs = [setup.spec(run, agent, 0) for agent in agents]
    data = _encoded(manifest)
    if len(data) > MAX_PAYLOAD_BYTES // 2:
        data = _encoded(replace(manifest, network=None))
    if len(data) > MAX_PAYLOAD_BYTES // 2:
        raise InputError(
            "the faults and link tables are too large for an agent to send; shorten them"
        )
    # A released recorder that reads no manifest would misjudge these runs. It refuses this name.
    name = setup.name + "+" * bool(manifest.spaced or setup.whole.wifi or setup.groups)
    return Share(
        name,
        specs,
        setup.scenario.schedule(agents, with_broker=True),
        bool(setup.scenario.faults or setup.scenario.last_fault or setup.leasing),
        marks_of(setup) | {MANIFEST: digest(data)},
        data,
    )


def marks_of(setup: Setup) -> dict[str, str]:
    """Digests of what hosts must agree on. Clocks are left out: a host may know only its own."""
    scenario, leasing = setup.scenario, setup.leasing
    faults = (
        scenario.faults,
        scenario.rules,
        setup.link,
        leasing and (leasing.terms, leasing.changes),
        *filter(None, [scenario.measured]),
    )
    marks = {
        CODE: code_digest(setup.protocol) or setup.name,
        SETTINGS: digest(setup.settings),
        FAULTS: digest(faults),
    }
    if setup.groups:
        marks[CODE] = digest([(code_digest(g.protocol) or g.name, *g[2:]) for g in setup.groups])
    return marks if setup.antennas else marks | {NETWORK: _network_digest(setup.whole)}


def digest(value: object) -> str:
    return hashlib.sha256(pack(flattened(value))).hexdigest()[:16]


def read_manifest(data: bytes) -> Manifest:
    try:
        text = zlib.decompressobj().decompress(data, MAX_UNPACKED_BYTES)
        manifest: Manifest = record_reader(Manifest)(unpack(text, any_size=True))
        Scoring(**manifest.scoring)
    except (TypeError, ValueError, InputError, zlib.error) as error:
        raise MalformedError(str(error)) from None
    if manifest.access_point and not manifest.settings.spectrum:
        raise MalformedError("an AP with no band")
    if not (manifest.settings.possible and links_are_inside(manifest.network or NOBODY)):
        raise MalformedError("an impossible manifest")
    return manifest


def links_are_inside(network: Network) -> bool:
    """Of a network that has come in a message."""
    ends = itertools.chain(*network.links, *((each.a, each.b) for each in network.separations))
    return all(0 <= end < len(network.cells) for end in ends)


def _manifest(setup: Setup) -> Manifest:
    leasing, network, whole = setup.leasing, setup.whole, setup.antennas is None
    needed, sharing = setup.needs_network, setup.entry.sharing
    return Manifest(
        setup.name,
        setup.settings,
        _is_spaced(setup),
        setup.link,
        setup.scenario,
        leasing and replace(leasing, network=NOBODY),
        len(setup.network.cells) * whole,
        needed and whole,
        network if whole and (needed or setup.scenario.faults) else None,
        sharing is not None and sharing.cell_class is setup.protocol,
        {key: value for key, value in network.radio_options.items() if key in declared(Scoring)},
        trace=setup.trace,
        groups=tuple(Members(g.name, _is_spaced(setup.part(g)), *g[2:]) for g in setup.groups),
    )


def _is_spaced(setup: Setup) -> bool:
    return setup.entry.plain.cell_class is not setup.protocol


def _encoded(manifest: Manifest) -> bytes:
    return zlib.compress(pack(flattened(manifest)), 1)


def _network_digest(network: Network) -> str:
    """The digest depends neither on the order of the cells nor on the format of the file."""
    ids = network.ids
    cells = [replace(cell, position=None, receiver=None) for cell in network.cells]
    pairs = [(sorted((ids[a], ids[b])), "") for a, b in network.links]
    pairs += [(sorted((ids[each.a], ids[each.b])), repr(each[2:])) for each in network.separations]
    return digest((sorted(cells, key=lambda cell: cell.id), sorted(pairs)))
