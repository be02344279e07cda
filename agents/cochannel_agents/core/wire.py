"""The wire format: each message is one msgpack array.

    [format version, message code, life, sequence number, position or nil, field, field, ...]

Fields follow the order of the message's declaration. Those at the end that have their default
value are left out. The sender is named by the topic.
"""

import functools
import math
import threading
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeVar

import msgpack

from cochannel_agents.core.geometry import Position

WIRE_VERSION = 1
MAX_PAYLOAD_BYTES = 8 * 2**20
_LONGEST_SHORT_ARRAY = 0x9F
"""Up to 15 items, an array's header is one byte."""
_PLAIN = (int, str, bool)
"""Values of these types are checked, and never converted."""

Reader: TypeAlias = Callable[[Any], Any]

new_row: Callable[..., Any] = tuple.__new__
"""`new_row(Packet, (...))` takes half the time of `Packet(...)`, which counts on the hot paths."""


class MalformedError(ValueError):
    """A payload that is not a message of this run's protocol."""


@dataclass(frozen=True)
class Message:
    """Subclasses declare a code and typed fields. The docstring is the message's meaning."""

    code: ClassVar[int]
    kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.kind = cls.__name__.lower()


class Packet(NamedTuple):
    """A message with its envelope."""

    sender: str
    """Its id."""
    life: int
    """Grows each time that the sender restarts: the millisecond at which it was switched on."""
    seq: int
    """Counts the messages of this life, from 1."""
    position: Position | None
    """For the receiver's radio, in messages that may be the first that it hears of the sender."""
    message: Message
    """An instance of one of the protocol's `messages`."""


def fields_size(packet: Packet, payload: bytes) -> int:
    """Of the message's fields alone, as one msgpack array. `payload` is the encoded packet."""
    if payload[0] > _LONGEST_SHORT_ARRAY:
        return len(pack(unpack(payload, any_size=True)[5:]))
    _, life, seq, position, message = packet
    seq_size = 1 if seq < 2**7 else 2 if seq < 2**8 else 3 if seq < 2**16 else len(pack(seq))
    place_size = 1 if position is None else len(pack(position))
    return len(payload) - _head_size(message.code, life) - seq_size - place_size


@functools.lru_cache(4096)
def _head_size(code: int, life: int) -> int:
    return len(pack((WIRE_VERSION, code, life))) - 1


def pack(value: object) -> bytes:
    try:
        packer = _packers.packer
    except AttributeError:  # Making one costs more than packing a message does.
        packer = _packers.packer = msgpack.Packer(default=_as_python)
    payload: bytes = packer.pack(value)
    return payload


def _as_python(value: Any) -> Any:
    """msgpack asks for this where it cannot pack a value, such as a number of numpy."""
    if isinstance(value, int):
        raise OverflowError("Integer value out of range")
    if not hasattr(value, "tolist"):
        raise TypeError(f"can not serialize {type(value).__name__!r} object")
    return value.tolist()


def unpack(payload: bytes, *, any_size: bool = False) -> Any:
    if len(payload) > MAX_PAYLOAD_BYTES and not any_size:
        raise MalformedError("too long")
    try:
        if len(payload) > 1024:
            # Older releases of msgpack allocate each array at its claimed length, before reading
            # it, so nested false lengths would take gigabytes. Skipping allocates nothing.
            whole = msgpack.Unpacker(max_buffer_size=len(payload))
            whole.feed(payload)
            whole.skip()
        return msgpack.unpackb(payload, use_list=False)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise MalformedError(str(error)) from None


def reader(hint: Any, state: Any = None) -> Reader:
    """Make a function that returns an unpacked value as `hint`, or raises MalformedError.

    It knows int, float, str, bool, `X | None`, tuples and named tuples.
    """
    if isinstance(hint, TypeVar):
        return reader(state)
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        (present,) = (reader(part, state) for part in parts if part is not type(None))
        return lambda value: None if value is None else present(value)
    if origin is tuple and parts[-1] is Ellipsis:
        return _series_reader(parts[0], state)
    if origin is tuple:
        return _row_reader(tuple, parts, state)
    if issubclass(hint, tuple):
        return _row_reader(hint, tuple(typing.get_type_hints(hint).values()), state)
    if hint is float:
        return _read_float
    return lambda value: value if type(value) is hint else expect(hint, value)


def _series_reader(part: Any, state: Any) -> Reader:
    item = reader(part, state)
    if part not in _PLAIN:
        return lambda value: tuple(map(item, expect(tuple, value)))
    only = {part}.issuperset

    def read_series(value: Any) -> Any:
        if type(value) is tuple and only(map(type, value)):
            return value
        return tuple(map(item, expect(tuple, value)))

    return read_series


def _row_reader(kind: type[Any], parts: tuple[Any, ...], state: Any) -> Reader:
    readers = [reader(part, state) for part in parts]
    plain = all(part in _PLAIN for part in parts)

    def read_row(value: Any) -> Any:
        if type(value) is not tuple or len(value) != len(parts):
            raise MalformedError(f"expected {len(parts)} items")
        if not (plain and tuple(map(type, value)) == parts):
            value = [read(item) for read, item in zip(readers, value, strict=True)]
        return new_row(kind, value)

    return read_row


def _read_float(value: Any) -> float:
    if type(value) is float and math.isfinite(value):
        return value
    if type(value) is not int:
        raise MalformedError("expected a finite number")
    return float(value)


def expect(kind: type, value: Any) -> Any:
    if type(value) is not kind:
        raise MalformedError(f"expected {kind.__name__}")
    return value


_packers = threading.local()
