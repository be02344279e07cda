"""How hosts with no launcher keep ids unique and lives in order, and see that they differ."""

import asyncio
import secrets
import time
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.core.wire import WIRE_VERSION, MalformedError, Message, pack, reader, unpack
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.mqtt.traffic import CONNECTION
from cochannel_agents.runtime.shared_connection import SharedConnection

MARKS = NETWORK, CODE, SETTINGS, FAULTS = "network data", "protocol code", "settings", "faults"
"""What the hosts of a run must have in common. Each has a digest, unless it is not known."""
MANIFEST = "script"  # Released agents know the manifest by this name.
_BITS = 15
_MASK = (1 << _BITS) - 1
_read_claim = reader(tuple[int, bool, int, int])


class DuplicateIdError(Exception):
    """Another agent of the run has this id, and had it first."""


@dataclass(frozen=True)
class Outlived(Message):
    """To an agent whose host's clock went back: the sender knows this later life of it."""

    code = 4
    life: int


class Presence:
    """On each connection an agent claims its id. `on_claimed` comes a round after the first.

    Of two that claim one id, the one that is running, or else the older, answers. The other fails.
    """

    def __init__(
        self,
        spec: NodeSpec,
        shared: SharedConnection,
        on_claimed: Callable[[str], None],
        fail: Callable[[Exception], None],
    ) -> None:
        self._spec, self._shared = spec, shared
        self._on_claimed, self._fail = on_claimed, fail
        self._route = shared.topics.presence(spec.id)
        self._claim = (WIRE_VERSION, True, round(time.time() * 1000), secrets.randbits(32))
        self._wait: asyncio.TimerHandle | None = None
        shared.serve(shared.members[0], self._route, CONNECTION, self._on_claim)
        shared.watchers.append(self._on_link)

    def _on_link(self, up: bool) -> None:
        if up:
            self._shared.send(self._shared.members[0], self._route, pack(self._claim), CONNECTION)
            loop = asyncio.get_running_loop()
            self._wait = self._wait or loop.call_later(self._spec.settings.round, self._take_id)

    def _take_id(self) -> None:
        self._claim = (WIRE_VERSION, False, *self._claim[2:])
        self._on_claimed(self._spec.id)

    def _on_claim(self, sender: str, payload: bytes) -> None:
        claim, spec = _read_claim(unpack(payload)), self._spec
        if claim[0] != WIRE_VERSION:
            raise MalformedError("unknown version")
        if claim[2:] == self._claim[2:]:
            return
        if claim > self._claim:
            self._on_link(True)
        elif spec.id == CENTRAL:
            self._fail(DuplicateIdError(f"run {spec.run!r} already has a central agent"))
        else:
            cause = f"run {spec.run!r} already has an agent with the id {spec.id!r}"
            self._fail(DuplicateIdError(f"{cause}; give each agent its own --id"))


def fingerprint(marks: Mapping[str, str]) -> int:
    """A few bits of each mark, in one number. Those of a mark that is not known are 0."""
    return sum(
        (1 + zlib.crc32(marks[name].encode()) % _MASK) << _BITS * place
        for place, name in enumerate(MARKS)
        if name in marks
    )


def differences(ours: int, theirs: int) -> set[str]:
    def part(number: int, place: int) -> int:
        return (number >> _BITS * place) & _MASK

    parts = ((name, part(ours, place), part(theirs, place)) for place, name in enumerate(MARKS))
    return {name for name, mine, other in parts if mine and other and mine != other}
