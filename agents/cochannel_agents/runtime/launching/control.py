"""The control line between a launcher and a host or relay, and what is said on it.

It carries no signalling, no code and no pace: it gives a host its agents and the run's time 0, and
takes the facts that the broker failed to deliver. Each word is four bytes of length, and then
`[version, number of the word, fields]` in msgpack.
"""

import socket
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from cochannel_agents.core.protocol import Protocol
from cochannel_agents.core.records import flattened, record_reader
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import MalformedError, pack, unpack
from cochannel_agents.emulation.conditions import Conditions
from cochannel_agents.emulation.impairments import Impairments
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.mqtt.address import Address
from cochannel_agents.runtime.lag import Lag
from cochannel_agents.runtime.launching.pipe import Pipe
from cochannel_agents.runtime.schedule import Schedule
from cochannel_agents.runtime.sensing.reports import Testimony

VERSION = 1
MAX_WORD_BYTES = 2**28
"""Room for a host with the most cells and links that a live run may have."""
_LENGTH_BYTES = 4


@dataclass(frozen=True)
class Launch:
    """The first order."""

    specs: tuple[NodeSpec, ...]
    """Without their protocol, and with what they have in common only in the first."""
    schedule: Schedule
    since: float
    """The time of the run for which the host is started."""
    boot: int
    """Tells this host from others that have had its agents."""
    address: Address
    flush: float
    """Facts wait up to this many seconds, so that they go in pages."""
    wide: bool
    """Whether it subscribes to whole sorts of topic, and picks out what its agents asked for."""
    disk: str | None
    """The file in which a durable protocol keeps what it stores."""
    prompt: float | None = None
    """While the run is viewed, the facts that the page shows wait only up to this long."""

    @staticmethod
    def stripped(specs: list[NodeSpec]) -> tuple[NodeSpec, ...]:
        bare: Any = {"protocol": Protocol, "impairments": Impairments(), "mix": None}
        mix = specs[0].mix
        bare |= {} if mix else {"settings": Settings()}
        own = specs[0].impairments.heard_by([spec.id for spec in specs])
        first = replace(specs[0], protocol=Protocol, impairments=own)
        first = replace(first, mix=mix and replace(mix, protocols=()))
        return first, *(replace(s, **bare) for s in specs[1:])

    def whole_specs(self, protocols: Sequence[type[Protocol]]) -> list[NodeSpec]:
        """There are several `protocols` only in a mix, where each has its own settings too."""
        first, protocol = self.specs[0], protocols[0]
        mix = first.mix and replace(first.mix, protocols=tuple(protocols))
        common: Any = {"protocol": protocol, "impairments": first.impairments, "mix": mix}
        common |= {} if mix else {"settings": first.settings}
        hint = Any if first.brief is None else typing.get_type_hints(protocol)["brief"]
        read = record_reader(hint)
        specs = [replace(s, brief=read(s.brief), **common) for s in self.specs]
        return [replace(s, protocol=s.protocol_of(s.id)) for s in specs] if mix else specs


@dataclass(frozen=True)
class Start:
    origin: float
    """The run's time 0, on the host's monotonic clock."""
    end: float | None


@dataclass(frozen=True)
class Stop:
    at: float


@dataclass(frozen=True)
class Resend:
    """The recorder may have missed something of this agent, or with None of any."""

    agent: str | None


@dataclass(frozen=True)
class Connected:
    """The host has subscribed for the first time."""


@dataclass(frozen=True)
class Facts:
    agent: str
    page: bytes


@dataclass(frozen=True)
class Ended:
    """The last word of a host."""

    lag: Lag
    malformed: int
    """Orders that it dropped."""


@dataclass(frozen=True)
class Failed:
    cause: str
    traceback: str = ""


@dataclass(frozen=True)
class Correct:
    """Time 0 again, for a host whose clock has drifted from the launcher's."""

    origin: float


@dataclass(frozen=True)
class Sighted:
    """From a host, of a cell that it switches off or freezes. Then `to` that cell's neighbours."""

    testimony: Testimony
    to: tuple[str, ...] = ()


@dataclass(frozen=True)
class Strike:
    """A fault has been added to the run. The host goes on as if it had been scheduled."""

    at: float
    schedule: Schedule
    conditions: Conditions | None
    """None if they are as they were."""


@dataclass(frozen=True)
class Trace:
    """From now on these agents trace for the view. The others do only in a traced run."""

    agents: frozenset[str]
    chosen: frozenset[str]
    """Of what they hear or miss, the view shows only what is from or for one of these."""


@dataclass(frozen=True)
class Equip:
    """The first order to a relay."""

    secrets: tuple[bytes, ...]
    """Files for its private folder, which are named by their numbers."""
    broker: tuple[str, int] | None
    """The one that its hosts must reach. None if that is through the tunnel."""


@dataclass(frozen=True)
class Ready:
    folder: str


@dataclass(frozen=True)
class Ping:
    sent: float


@dataclass(frozen=True)
class Pong:
    sent: float
    time: float
    """On the relay's monotonic clock."""
    malformed: int = 0


Word: TypeAlias = (Launch | Start | Stop | Resend | Connected | Facts | Ended | Failed) | (
    Correct | Equip | Ready | Ping | Pong | Sighted | Strike | Trace
)
_WORDS = typing.get_args(Word)
_READERS = dict(enumerate(map(record_reader, _WORDS)))


class Line:
    """One end. `listen` is given each word that arrives, and then None when the line has closed."""

    def __init__(self, end: socket.socket, listen: Callable[[Word | None], None]) -> None:
        self.malformed = 0
        """Words that were dropped, as unreadable, too long or of another version."""
        self.descriptor = end.fileno()
        self._pipe = Pipe.over(end, self._on_data)
        self.drain, self.close = self._pipe.drain, self._pipe.close
        self._listen = listen
        self._unread = bytearray()
        self._to_skip = 0

    @property
    def open(self) -> bool:
        return self._pipe.open

    def send(self, word: Word) -> None:
        data = pack((VERSION, _WORDS.index(type(word)), flattened(word)))
        self._pipe.send(len(data).to_bytes(_LENGTH_BYTES) + data)

    def _on_data(self, data: bytes) -> None:
        if not data:
            self._listen(None)
        self._unread += data
        while (frame := self._next_frame()) is not None:
            try:
                version, number, fields = unpack(frame, any_size=True)
                if version != VERSION:
                    raise MalformedError(f"unknown version {version}")
                word = _READERS[number](fields)
            except (KeyError, TypeError, ValueError):
                self.malformed += 1
            else:
                self._listen(word)

    def _next_frame(self) -> bytes | None:
        """One that is too long is given as empty, and passed over as it comes."""
        unread = self._unread
        skipped = min(self._to_skip, len(unread))
        self._to_skip -= skipped
        del unread[:skipped]
        if len(unread) < _LENGTH_BYTES:
            return None
        end = _LENGTH_BYTES + int.from_bytes(unread[:_LENGTH_BYTES])
        if end > MAX_WORD_BYTES:
            self._to_skip = end
            return b""
        if end > len(unread):
            return None
        self._to_skip = end
        return bytes(unread[_LENGTH_BYTES:end])
