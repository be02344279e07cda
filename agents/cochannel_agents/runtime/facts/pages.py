"""What agents and the recorder say to each other: roll calls, polls, and pages of facts.

A poll and its page also measure the agent's clock against the recorder's. Version 2 of a page adds
`Extra`, and the traffic on the air. A recorder that reads it says so in the high bits of its
number, which version 1 ignores.
"""

import secrets
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeVar

from cochannel_agents.core.meter import Reading
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.records import flattened, record_reader
from cochannel_agents.core.released_wire import fold_step, unfold_step
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import WIRE_VERSION, MalformedError, new_row, pack, reader, unpack
from cochannel_agents.emulation.routing import Antenna, Site
from cochannel_agents.mqtt.traffic import CONNECTION, SENSING, TALLY_FIELDS, Snapshot
from cochannel_agents.runtime.facts.logbook import Entry

MANIFEST = -1
"""In place of an entry's number, this asks for the manifest."""
_SETTINGS = (
    *("seed", "t_max", "t_sense", "channels", "round"),
    *("time_limit", "horizon", "objective", "method"),
)
"""Those of a profile, in their order. Any others are only in the manifest."""
_COUNTS_OF_1 = 8
_FACTS_OF_2 = (Fact.AIRED, Fact.BACKHAULED, Fact.METERED, Fact.COLLIDED, Fact.LATE)

T = TypeVar("T")


class Profile(NamedTuple):
    """What the agent was started with."""

    protocol: str
    settings: Settings
    antenna: Antenna


class Poll(NamedTuple):
    central: int
    """Tells one recorder from another, as `boot` does an agent's process."""
    boot: int
    since: int
    """The number of the first entry that is wanted."""
    stamp: float


class Head(NamedTuple):
    boot: int
    poll: Poll | None
    """The one that this page answers."""
    time: float
    """Every fact up to then is among the `total`."""
    wall: float
    """The host's clock at that time."""
    first: int
    total: int
    final: bool
    """The agent has stopped."""
    lateness: float
    dropped: int
    hop_uncertainty: float | None
    traffic: Snapshot


@dataclass(frozen=True)
class Extra:
    zero: float | None = None
    """When the faults' time 0 is or was, once the hosts have agreed on it."""
    marks: Mapping[str, str] = field(default_factory=dict)
    """With a profile: digests of what the host was started with, and of its manifest."""
    script: bytes = b""
    """The manifest, if the poll asked for it. The field's name is sent, so it cannot change."""

    def for_page(self, poll: Poll | None) -> Self:
        asked = poll is not None and poll.since == MANIFEST
        return replace(self, marks={} if poll else self.marks, script=self.script * asked)


NO_EXTRA = Extra()


class Page(NamedTuple):
    head: Head
    profile: Profile | None
    entries: tuple[Entry, ...]
    carried: tuple[Entry, ...]
    """If the entries that were asked for are gone: the state that they had led to."""
    extra: Extra | None = None

    @property
    def end(self) -> int:
        return self.head.first + len(self.entries)


_read_int: Callable[[Any], int] = reader(int)
_read_poll: Callable[[Any], Poll] = reader(Poll)
_read_head, _read_time, _read_name, _read_site = map(reader, (Head, float, str, Site))
_read_gains = reader(tuple[tuple[str, float], ...])
_read_settings = reader(tuple[*map(typing.get_type_hints(Settings).get, _SETTINGS)])  # type: ignore[misc]
_VALUES = {
    Fact.TUNED: tuple[int, ...],
    Fact.SETTLED: bool,
    Fact.TRANSMIT_POWER: float,
    Fact.OBSERVED: bool,
    Fact.SIGHTED: tuple[str, int | None, float],
    Fact.SCANNED: bool,
    Fact.FOUND: str,
    Fact.MET: tuple[str, int],
    Fact.POWER: int | None,
    Fact.REFUSED: tuple[str, str],
    Fact.SAID: tuple[int, str, str, str],
    Fact.HEARD: tuple[str, int, int],
    Fact.HEARD_TOGETHER: tuple[str, int, int, int],
    Fact.TOLD: tuple[str, int, int],
    Fact.LOST: tuple[str, int, int, str],
    Fact.DEAF: str,
    Fact.PRINTED: str,
    **dict.fromkeys(_FACTS_OF_2, tuple[int, ...]),
    Fact.METERED: tuple[Reading, ...],
}
_READ_VALUE = {fact: reader(_VALUES.get(fact, int)) for fact in Fact}
_READ_VALUE[Fact.PROGRESS] = lambda value: unfold_step(_read_int(value))
FACTS = {fact.value: fact for fact in Fact}


def new_recorder_number() -> int:
    return 2 << 32 | secrets.randbits(32)


def reads_2(recorder: int) -> bool:
    return recorder >> 32 >= 2


def encode(body: object) -> bytes:
    """A poll, or the roll call, which is the recorder's number."""
    return pack((WIRE_VERSION, body))


def decode_roll_call(payload: bytes) -> int:
    return _decode(payload, {1: _read_int})


def decode_poll(payload: bytes) -> Poll:
    return _decode(payload, {1: _read_poll})


def encode_page(page: Page) -> bytes:
    page = page._replace(entries=_folded(page.entries), carried=_folded(page.carried))
    profile = None
    if page.profile is not None:
        name, settings, antenna = page.profile
        place = (antenna, ()) if isinstance(antenna, Site) else (None, tuple(antenna.items()))
        profile = (name, [getattr(settings, each) for each in _SETTINGS], *place)
    if page.extra is not None:
        return pack((2, ((page.head, profile, page.entries, page.carried), _flat(page.extra))))
    # Entries are numbered, so each keeps its place: as a sample of message 0, which nobody hears.
    entries = [Entry(e.time, Fact.SENT, 0) if e.fact in _FACTS_OF_2 else e for e in page.entries]
    head = page.head._replace(traffic=_traffic_of_1(page.head.traffic))
    return encode((head, profile, entries, page.carried))


def _folded(entries: tuple[Entry, ...]) -> tuple[Entry, ...]:
    step = Fact.PROGRESS
    return tuple(
        [Entry(e.time, step, fold_step(e.value)) if e.fact is step else e for e in entries]
    )


def _traffic_of_1(traffic: Snapshot) -> Snapshot:
    """Version 1 would take sensing for signalling, so it goes with the connection's upkeep."""
    kinds = {kind: counts[:_COUNTS_OF_1] for kind, counts in traffic}
    if sensing := kinds.pop(SENSING, None):
        upkeep = kinds.get(CONNECTION, (0,) * _COUNTS_OF_1)
        kinds[CONNECTION] = tuple(map(sum, zip(upkeep, sensing, strict=True)))
    return tuple(kinds.items())


def _flat(extra: Extra) -> Any:
    return {} if extra is NO_EXTRA else flattened(extra)


def decode_page(payload: bytes) -> Page:
    return _decode(payload, {1: _read_page, 2: _read_page_2})


def _decode(payload: bytes, readers: Mapping[int, Callable[[Any], T]]) -> T:
    try:
        version, body = unpack(payload)
        return readers[_read_int(version)](body)
    except (KeyError, TypeError, ValueError) as error:
        raise MalformedError(str(error)) from None


def _read_page(body: Any) -> Page:
    head, profile, *rows = body
    entries, carried = (
        tuple([new_row(Entry, (_read_time(t), FACTS[f], _READ_VALUE[f](v))) for t, f, v in each])
        for each in rows
    )
    head = _read_head(head)
    if any(len(counts) not in (_COUNTS_OF_1, len(TALLY_FIELDS)) for _, counts in head.traffic):
        raise MalformedError("a wrong number of counts")
    return Page(head, None if profile is None else _read_profile(*profile), entries, carried)


def _read_page_2(body: Any) -> Page:
    page, extra = body
    return Page(*_read_page(page)[:4], NO_EXTRA if extra == {} else record_reader(Extra)(extra))


def _read_profile(name: Any, numbers: Any, site: Any, gains: Any) -> Profile:
    settings = Settings(**dict(zip(_SETTINGS, _read_settings(numbers), strict=True)))
    if not settings.possible:
        raise MalformedError("impossible settings")
    antenna: Antenna = dict(_read_gains(gains)) if site is None else _read_site(site)
    if isinstance(antenna, Site) and antenna.range is not None and antenna.range <= 0:
        raise MalformedError("impossible range")
    return Profile(_read_name(name), settings, antenna)
