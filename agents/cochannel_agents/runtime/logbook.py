"""What a deployed agent keeps for a central agent, which may come at any time, or never.

The central agent calls the roll, and then polls each agent for the next page of its facts. Times
are on the agent's monotonic clock. A poll and its page also measure that clock against the central
agent's own.
"""

import dataclasses
import typing
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from cochannel_agents.core.geometry import Position
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import WIRE_VERSION, MalformedError, Reader, pack, reader, unpack
from cochannel_agents.emulation.radio import Antenna, Site
from cochannel_agents.mqtt.traffic import Snapshot
from cochannel_agents.runtime.telemetry import READ_VALUE, Entry

MAX_ENTRIES = 100_000
"""Two days of hopping at the default period, in about 15 MB."""
PAGE_ENTRIES = 2_000

T = TypeVar("T")


class Profile(NamedTuple):
    """What the agent was started with."""

    protocol: str
    settings: Settings
    antenna: Antenna


class Poll(NamedTuple):
    central: int
    """Tells one central agent's process from another, as `boot` does an agent's."""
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


class Page(NamedTuple):
    head: Head
    profile: Profile | None
    entries: tuple[Entry, ...]
    """Here, the value of POWER is the life that begins, or None as it ends."""
    carried: tuple[Entry, ...]
    """If the entries that were asked for are gone: the state that they had led to."""


class Logbook:
    def __init__(self) -> None:
        self.first = 0
        self._entries: list[Entry] = []
        self._state: dict[tuple[Fact, Any], Any] = {}

    @property
    def total(self) -> int:
        return self.first + len(self._entries)

    def add(self, entry: Entry) -> None:
        self._entries.append(entry)
        if len(self._entries) > MAX_ENTRIES:
            self._forget(MAX_ENTRIES // 10)

    def read(self, since: int) -> tuple[int, tuple[Entry, ...], tuple[Entry, ...]]:
        """The `first`, `entries` and `carried` of a page."""
        first = min(max(since, self.first), self.total)
        entries = tuple(self._entries[first - self.first : first - self.first + PAGE_ENTRIES])
        if not 0 <= since < self.first:
            return first, entries, ()
        carried = (Entry(entries[0].time, fact, value) for (fact, _), value in self._state.items())
        return first, entries, tuple(carried)

    def _forget(self, count: int) -> None:
        for _, fact, value in self._entries[:count]:
            if fact is Fact.POWER:
                self._state.clear()
            if fact in (Fact.FOUND, Fact.MET):
                self._state[fact, value] = value
            elif fact in (Fact.POWER, Fact.TUNED, Fact.SETTLED):
                self._state[fact, None] = value
        del self._entries[:count]
        self.first += count


_read_version: Callable[[Any], int] = reader(int)
_read_poll: Callable[[Any], Poll] = reader(Poll)
_read_head = reader(Head)
_read_time = reader(float)
_read_name = reader(str)
_read_site = reader(tuple[Position, float | None, bool])
_read_gains = reader(tuple[tuple[str, float], ...])
_SETTINGS: list[Reader] = [reader(hint) for hint in typing.get_type_hints(Settings).values()]
_VALUES = READ_VALUE | {Fact.POWER: reader(int | None)}


def encode(body: object) -> bytes:
    """A poll, or the roll call, which is the central agent's number."""
    return pack((WIRE_VERSION, body))


def decode_roll_call(payload: bytes) -> int:
    return _decode(payload, _read_version)


def decode_poll(payload: bytes) -> Poll:
    return _decode(payload, _read_poll)


def encode_page(page: Page) -> bytes:
    profile = None
    if page.profile is not None:
        name, settings, antenna = page.profile
        site = dataclasses.astuple(antenna) if isinstance(antenna, Site) else None
        gains = () if isinstance(antenna, Site) else tuple(antenna.items())
        profile = (name, dataclasses.astuple(settings), site, gains)
    return encode((page.head, profile, page.entries, page.carried))


def decode_page(payload: bytes) -> Page:
    return _decode(payload, _read_page)


def _decode(payload: bytes, read: Callable[[Any], T]) -> T:
    try:
        version, body = unpack(payload)
        if _read_version(version) != WIRE_VERSION:
            raise MalformedError(f"unknown version {version}")
        return read(body)
    except (KeyError, TypeError, ValueError) as error:
        raise MalformedError(str(error)) from None


def _read_page(body: Any) -> Page:
    head, profile, *rows = body
    entries, carried = (
        tuple(Entry(_read_time(t), Fact(f), _VALUES[f](v)) for t, f, v in each) for each in rows
    )
    return Page(
        _read_head(head), None if profile is None else _read_profile(*profile), entries, carried
    )


def _read_profile(name: Any, numbers: Any, site: Any, gains: Any) -> Profile:
    settings = Settings(*(read(value) for read, value in zip(_SETTINGS, numbers, strict=True)))
    if not (0 < settings.t_sense < settings.t_max and settings.round > 0):
        raise MalformedError("impossible settings")
    antenna: Antenna = dict(_read_gains(gains)) if site is None else Site(*_read_site(site))
    if isinstance(antenna, Site) and antenna.range is not None and antenna.range <= 0:
        raise MalformedError("impossible range")
    return Profile(_read_name(name), settings, antenna)
