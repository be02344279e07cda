"""What a host with no launcher tells the recorder of its setup, so that the run can be judged."""

import hashlib
import itertools
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from cochannel.errors import InputError
from cochannel.faults.model import Scenario
from cochannel.networks import Network
from cochannel.setup.leasing import Leasing
from cochannel.setup.model import Setup
from cochannel_agents.core.records import flattened, record_reader
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import MAX_PAYLOAD_BYTES, MalformedError, pack, unpack
from cochannel_agents.emulation.impairments import PERFECT, Link
from cochannel_agents.runtime.deployed import Share
from cochannel_agents.runtime.identity import CODE, FAULTS, NETWORK, SCRIPT, SETTINGS
from cochannel_agents.user_protocols.guard import code_digest

MAX_UNPACKED_BYTES = 2**27
NOBODY = Network((), ())


@dataclass(frozen=True)
class Script:
    name: str
    """Of the protocol. It is only ever looked up, never loaded."""
    settings: Settings
    spaced: bool = False
    """Whether the protocol has its form for demands and constraints."""
    link: Link = PERFECT
    scenario: Scenario = field(default_factory=Scenario)
    leasing: Leasing | None = None
    """Without its network."""
    cells: int = 0
    """How many the network has, if the host knows."""
    needs_network: bool = False
    """Whether the agents' antennas are too little to judge the run by."""
    network: Network | None = None
    """Where it is needed, and fits into a message."""
    sharing: bool = False
    """Whether the protocol has its form for a Wi-Fi band."""


def share_of(setup: Setup, run: str, agents: Sequence[str]) -> Share:
    script, specs = _script(setup), [setup.spec(run, agent, 0) for agent in agents]
    data = _encoded(script)
    if len(data) > MAX_PAYLOAD_BYTES // 2:
        data = _encoded(replace(script, network=None))
    if len(data) > MAX_PAYLOAD_BYTES // 2:
        raise InputError(
            "the faults and link tables are too large for an agent to send; shorten them"
        )
    return Share(
        setup.name
        + "+"
        * (script.spaced or setup.whole.wifi),  # A recorder that reads no script must not know it.
        specs,
        setup.scenario.schedule(agents, with_broker=True),
        bool(setup.scenario.faults or setup.scenario.last_fault or setup.leasing),
        marks_of(setup) | {SCRIPT: digest(data)},
        data,
    )


def marks_of(setup: Setup) -> dict[str, str]:
    """Clocks are left out, since a host that knows only its own cells draws only theirs."""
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
    return marks if setup.antennas else marks | {NETWORK: _network_digest(setup.whole)}


def digest(value: object) -> str:
    return hashlib.sha256(pack(flattened(value))).hexdigest()[:16]


def read_script(data: bytes) -> Script:
    try:
        text = zlib.decompressobj().decompress(data, MAX_UNPACKED_BYTES)
        script: Script = record_reader(Script)(unpack(text, any_size=True))
    except (TypeError, ValueError, zlib.error) as error:
        raise MalformedError(str(error)) from None
    network = script.network or NOBODY
    ends = itertools.chain(*network.links, *((each.a, each.b) for each in network.separations))
    if not (script.settings.possible and all(0 <= end < len(network.cells) for end in ends)):
        raise MalformedError("an impossible script")
    return script


def _script(setup: Setup) -> Script:
    leasing, network, whole = setup.leasing, setup.whole, setup.antennas is None
    needed, sharing = setup.needs_network, setup.entry.sharing
    return Script(
        setup.name,
        setup.settings,
        setup.entry.plain.cell_class is not setup.protocol,
        setup.link,
        setup.scenario,
        leasing and replace(leasing, network=NOBODY),
        len(setup.network.cells) * whole,
        needed and whole,
        network if whole and (needed or setup.scenario.faults) else None,
        sharing is not None and sharing.cell_class is setup.protocol,
    )


def _encoded(script: Script) -> bytes:
    return zlib.compress(pack(flattened(script)), 1)


def _network_digest(network: Network) -> str:
    """Of what is to be solved, whatever the order of its cells and the form of its file."""
    ids = network.ids
    cells = [replace(cell, position=None, receiver=None) for cell in network.cells]
    pairs = [(sorted((ids[a], ids[b])), "") for a, b in network.links]
    pairs += [(sorted((ids[each.a], ids[each.b])), repr(each[2:])) for each in network.separations]
    return digest((sorted(cells, key=lambda cell: cell.id), sorted(pairs)))
