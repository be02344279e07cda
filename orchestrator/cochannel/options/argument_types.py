"""Whether an argument of the API is of the type that its signature declares."""

import contextlib
import os
import types
import typing
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.objects import Array, described, plain
from cochannel.options.declaring import Option

_WORDS: dict[Any, str] = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    os.PathLike: "a path",
    type: "a class",
    Mapping: "a dict",
    dict: "a dict",
    Array: "an array",
    type(None): "None",
}
_LISTS = (list, tuple, Sequence, Collection, Iterable)


def conformed(name: str, value: Any, hint: Any, option: Option[Any, Any] | None = None) -> Any:
    """The value with numpy's numbers as Python's. Raises InputError if its type is wrong."""
    if not _takes_arrays(hint):
        value = plain(value)
    if _fits(value, hint):
        return value
    if isinstance(value, Fraction | Decimal) and _fits(0.5, hint):
        with contextlib.suppress(OverflowError, ValueError):
            return float(value)
    if isinstance(value, float) and value.is_integer() and _fits(int(value), hint):
        return int(value)  # A row of a table with mixed columns holds only floats.
    if option and option.has_reader:
        try:  # A reader has the better words, and may take more, such as a number as text.
            option.read(value, option.flag)
            parts = value if isinstance(value, list | tuple) else [value]
            if all(isinstance(each, str | int | float | os.PathLike | None) for each in parts):
                return value
        except InputError as error:
            raise InputError(str(error), None if name in str(error) else name) from None
        except (TypeError, ValueError, AttributeError, OverflowError):
            pass
    raise InputError(f"{name} must be {_wanted(hint)}; not {described(value)}")


def _takes_arrays(hint: Any) -> bool:
    return hint is Array or any(map(_takes_arrays, typing.get_args(hint)))


def _fits(value: Any, hint: Any) -> bool:
    kind, inner = typing.get_origin(hint) or hint, typing.get_args(hint)
    if kind in (typing.Union, types.UnionType):
        return any(_fits(value, each) for each in inner)
    if kind is bool:  # Programs pass 0, 1 and None for a switch.
        return value is None or (isinstance(value, int) and value in (0, 1))
    if kind in (int, float):
        number = isinstance(value, int | kind) and not isinstance(value, bool)
        return number and not (isinstance(value, int) and value.bit_length() > 1000)
    if kind in _LISTS:
        if isinstance(value, str | bytes | type) or not isinstance(value, (kind, list, tuple)):
            return False
        # An iterator cannot be looked into without using it up, and a range holds only numbers.
        items = (
            value[:1] if isinstance(value, range) else value if hasattr(value, "__len__") else ()
        )
        return not inner or all(_fits(each, inner[0]) for each in items)
    if kind in (Mapping, dict) and inner and isinstance(value, Mapping):
        return all(_fits(key, inner[0]) and _fits(each, inner[1]) for key, each in value.items())
    if kind is Any or not isinstance(kind, type):
        return True
    return isinstance(value, kind) and (kind is type or not isinstance(value, type))


def _wanted(hint: Any) -> str:
    kind, inner = typing.get_origin(hint) or hint, typing.get_args(hint)
    if kind in (typing.Union, types.UnionType):
        *first, last = dict.fromkeys(_wanted(each) for each in inner if each is not type(None))
        return f"{', '.join(first)} or {last}" if first else last
    if kind in _LISTS:
        return "a list" + (f" (each {_wanted(inner[0])})" if inner and inner[0] is not Any else "")
    if kind in (Mapping, dict) and inner and not _fits(object(), inner[1]):
        return f"a dict (from {_wanted(inner[0])} to {_wanted(inner[1])})"
    return _WORDS.get(kind) or f"a {kind.__name__}"
