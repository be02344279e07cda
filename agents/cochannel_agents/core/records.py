"""Typed records as msgpack, for what launchers, hosts and the recorder tell each other.

A dataclass travels as a map of the fields that differ from their defaults, so a field can be added.
A named tuple travels as a row, which can gain fields with defaults at its end.
Reading builds only the types that the reader's own hint names. No class or code is ever sent.
"""

import dataclasses
import enum
import functools
import operator
import re
import types
import typing
from collections.abc import Mapping
from typing import Any

from cochannel_agents.core.wire import MalformedError, Reader, expect, reader

_AS_IS = (float, bool, bytes, types.NoneType)
_SURROGATE = re.compile("[\ud800-\udfff]")


def flattened(value: Any) -> Any:
    """As msgpack takes it."""
    if isinstance(value, _AS_IS):
        return value
    if isinstance(value, str):  # A path may hold bytes that are not UTF-8.
        return value.encode(errors="surrogatepass") if _SURROGATE.search(value) else value
    if isinstance(value, tuple | list | frozenset):
        return tuple(map(flattened, sorted(value) if isinstance(value, frozenset) else value))
    if isinstance(value, Mapping):
        named = all(isinstance(key, str) for key in value)
        return {k: flattened(v) for k, v in value.items()} if named else flattened([*value.items()])
    if dataclasses.is_dataclass(value):
        given = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {field.name: flattened(each) for field, each in given if each != _default(field)}
    whole = operator.index(value)
    return whole if whole.bit_length() < 64 else str(whole).encode()


@functools.cache
def record_reader(hint: Any) -> Reader:
    """Make a function that undoes `flattened`, or raises a TypeError or a ValueError."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if hint is Any:
        return lambda value: value
    if hint is int:
        return lambda value: int(value) if type(value) is bytes else expect(int, value)
    if hint is str:
        return _read_text
    if origin is type:
        return _never
    if origin in (types.UnionType, typing.Union):
        return functools.partial(_first_that_fits, [record_reader(part) for part in parts])
    if origin in (Mapping, dict):
        key, item = map(record_reader, parts)
        return lambda value: {key(k): item(v) for k, v in dict(value).items()}
    if origin is frozenset or (origin is tuple and parts[-1] is Ellipsis):
        item = record_reader(parts[0])
        return lambda value: origin(map(item, expect(tuple, value)))
    if origin is tuple or hasattr(hint, "_fields"):
        row = [record_reader(part) for part in parts or typing.get_type_hints(hint).values()]
        return functools.partial(_read_row, origin or hint, row)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        fields = {name: record_reader(each) for name, each in typing.get_type_hints(hint).items()}
        return lambda value: hint(
            **{name: fields[name](v) for name, v in expect(dict, value).items() if name in fields}
        )
    return hint if issubclass(hint, enum.Enum) else reader(hint)


@functools.cache
def _default(field: "dataclasses.Field[Any]") -> Any:
    return (
        field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
    )


def _read_row(kind: Any, row: list[Reader], value: Any) -> Any:
    if len(expect(tuple, value)) < len(row) and kind is not tuple:
        return kind(*(read(v) for read, v in zip(row, value, strict=False)))
    return tuple.__new__(kind, [read(v) for read, v in zip(row, value, strict=True)])


def _first_that_fits(readers: list[Reader], value: Any) -> Any:
    if value is None:
        return readers[-1](value)
    for read in readers[:-1]:
        try:
            return read(value)
        except (TypeError, ValueError):
            continue
    return readers[-1](value)


def _read_text(value: Any) -> Any:
    return value.decode(errors="surrogatepass") if type(value) is bytes else expect(str, value)


def _never(value: Any) -> None:
    raise MalformedError("a class cannot be sent")
