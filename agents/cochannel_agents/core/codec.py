"""Packs the messages of one protocol for the wire, and checks those that arrive."""

import dataclasses
import functools
import operator
import typing
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from cochannel_agents.core.geometry import Position
from cochannel_agents.core.released_wire import Translation, translation_of
from cochannel_agents.core.wire import (
    WIRE_VERSION,
    MalformedError,
    Message,
    Packet,
    Reader,
    new_row,
    pack,
    reader,
    unpack,
)

Writer: TypeAlias = Callable[[Message], tuple[Any, ...]]

_read_position = reader(Position)


def wire_fields(kind: type[Message]) -> list[dataclasses.Field[Any]]:
    """The fields that have a place of their own on the wire."""
    folds = translation_of(kind) is not None
    return [field for field in dataclasses.fields(kind) if not (folds and field.kw_only)]


class Codec:
    """`state` is the type that fills the messages' type variable."""

    def __init__(self, messages: Iterable[type[Message]], state: Any = None) -> None:
        self._writers: dict[type[Message], tuple[Writer, Translation | None]] = {}
        self._readers: dict[int, tuple[type[Message], list[Reader], Translation | None]] = {}
        self._decoded: Callable[..., Message] = functools.lru_cache(256)(self._message_in)
        for message in messages:
            hints = typing.get_type_hints(message)
            fields, translation = wire_fields(message), translation_of(message)
            readers = [reader(hints[field.name], state) for field in fields]
            self._writers[message] = _writer(fields), translation
            self._readers[message.code] = message, readers, translation

    def encode(self, packet: Packet) -> bytes:
        sender, life, seq, position, message = packet
        write, translation = self._writers[type(message)]
        values = write(translation.fold(sender, message) if translation else message)
        return pack((WIRE_VERSION, message.code, life, seq, position) + values)  # noqa: RUF005

    def as_received(self, message: Message) -> Message:
        """A user's message as a receiver would get it. Most repeat, so the answers are cached."""
        write, _ = self._writers[type(message)]
        return self._decoded(type(message), pack(write(message)))

    def _message_in(self, kind: type[Message], fields: bytes) -> Message:
        envelope = WIRE_VERSION, kind.code, 0, 0, None
        return self.decode("", pack(envelope + unpack(fields))).message

    def decode(self, sender: str, payload: bytes) -> Packet:
        items = unpack(payload)
        if type(items) is not tuple or len(items) < 5:
            raise MalformedError("not an array with an envelope")
        version, code, life, seq, position = items[:5]
        if not type(version) is type(code) is type(life) is type(seq) is int:
            raise MalformedError("expected int")
        if position is not None:
            position = _read_position(position)
        if version != WIRE_VERSION or (known := self._readers.get(code)) is None:
            raise MalformedError(f"unknown version {version} or code {code}")
        kind, readers, translation = known
        try:
            if len(items) - 5 > len(readers):
                raise MalformedError("too many fields")
            message = kind(*map(operator.call, readers, items[5:]))
            if translation:
                message = translation.unfold(sender, message)
            packet: Packet = new_row(Packet, (sender, life, seq, position, message))
            return packet
        except (TypeError, ValueError) as error:
            raise MalformedError(f"bad {kind.kind}: {error}") from None


def _writer(fields: Sequence[dataclasses.Field[Any]]) -> Writer:
    """Make a function that gives a message's values, less those at the end that are defaults."""
    names, defaults = [field.name for field in fields], [field.default for field in fields]
    if not fields:
        return lambda _: ()
    get = operator.attrgetter(*names)
    every: Writer = get if len(names) > 1 else lambda message: (get(message),)
    if defaults[-1] is dataclasses.MISSING:
        return every

    def without_defaults(message: Message) -> tuple[Any, ...]:
        values, kept = every(message), len(defaults)
        while kept and values[kept - 1] == defaults[kept - 1]:
            kept -= 1
        return values[:kept]

    return without_defaults
