"""A protocol's parameters: the fields of the frozen dataclass `Parameters` in its class."""

import dataclasses
import difflib
import functools
import inspect
import math
import numbers
import re
import traceback
import types
import typing
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple, TypeVar, overload

from cochannel_agents.core.settings import Changes

MAX_TEXT = 1_000
MAX_ITEMS = 1_000
_TRUTHS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}
_WORDS = {
    bool: "true or false",
    int: "a whole number of up to 18 digits",
    float: "a finite number",
    str: f"one line of text, of up to {MAX_TEXT:,} characters",
}
_MARK = "__dataclass_params__"
_TYPES = "bool, int, float, str, a Literal, tuple[X, ...] or X | None"

Values_co = TypeVar("Values_co", covariant=True)


class ParameterError(ValueError):
    """Its message is for the user as it stands."""


class DeclarationError(ParameterError):
    """The class is at fault, and not a value."""


class Parameter(NamedTuple):
    hint: Any
    default: Any

    @property
    def wanted(self) -> str:
        """Its type, in words."""
        return _wanted(self.hint)


@dataclasses.dataclass(frozen=True)
class NoParameters:
    """Those of a protocol that declares none."""


class _Declaring(typing.Protocol[Values_co]):
    @property
    def Parameters(self) -> Callable[[], Values_co]: ...


class InEffect:
    """`self.parameters`. It is made on first use, so a protocol may keep the name for itself."""

    @overload
    def __get__(self, protocol: _Declaring[Values_co], kind: type | None = None) -> Values_co: ...
    @overload
    def __get__(self, protocol: object, kind: type | None = None) -> Any: ...
    def __get__(self, protocol: Any, kind: type | None = None) -> Any:
        if protocol is None:
            return self
        values = _made(type(protocol), protocol.settings.set)
        # A use of `vars` here would slow every later read of the protocol's attributes.
        object.__setattr__(protocol, "parameters", values)
        return values


def within(values: object, **ranges: tuple[float, float]) -> None:
    """For `__post_init__`: each of these parameters must be from its least to its most."""
    for name, (least, most) in ranges.items():
        if not least <= (value := getattr(values, name)) <= most:
            raise ValueError(f"{name} must be from {least:,g} to {most:,g}, not {value}")


def declared(protocol: type) -> dict[str, Parameter]:
    """By name. Raises DeclarationError."""
    kind = _class_of(protocol)
    if not isinstance(inspect.getattr_static(protocol, "parameters"), InEffect):
        raise DeclarationError("the protocol uses the name `parameters` for something of its own")
    try:
        hints = typing.get_type_hints(kind, localns=dict(vars(protocol)))
    except Exception as error:
        raise DeclarationError(f"the types of Parameters cannot be read: {error}") from None
    found = {}
    for field in (each for each in dataclasses.fields(kind) if each.init):
        name, hint = field.name, hints[field.name]
        if field.default is dataclasses.MISSING:
            raise DeclarationError(f"the parameter {name} needs a default, as in `{name}: int = 1`")
        try:
            wanted = _wanted(hint)
        except KeyError:
            raise DeclarationError(f"the type of the parameter {name} must be {_TYPES}") from None
        try:
            found[name] = Parameter(hint, _read(hint, field.default, from_text=False))
        except (ValueError, OverflowError):
            raise DeclarationError(f"the default of {name} must be {wanted}") from None
    for name, value in vars(kind).items():
        if (
            name not in inspect.get_annotations(kind)
            and name[0] != "_"
            and isinstance(value, int | float | str | tuple)
        ):
            typed = f"{name}: {type(value).__name__} = {value!r}"
            raise DeclarationError(f"the parameter {name} needs a type, as in `{typed}`")
    return found


def usable(protocol: type) -> dict[str, Parameter]:
    """None where `Parameters` is something else, as it may be in a protocol from before them."""
    try:
        return declared(protocol)
    except DeclarationError:
        return {}


def in_effect(protocol: type, changes: Changes) -> dict[str, Any]:
    given = dict(changes)
    return {name: given.get(name, each.default) for name, each in usable(protocol).items()}


def changes_of(protocol: type, given: Mapping[str, object]) -> Changes:
    """Reads values, or text as it is typed. Raises ParameterError.

    Defaults are left out, so that a run is the same whether or not they were spelt out.
    """
    known, changes = declared(protocol) if given else {}, []
    for name, value in given.items():
        if name not in known:
            raise ParameterError(unknown(name, known))
        try:
            value = _read(known[name].hint, value, from_text=True)
        except (ValueError, OverflowError):
            raise ParameterError(
                f"{name} must be {known[name].wanted}, not {_cut(value)}"
            ) from None
        if value != known[name].default:
            changes.append((name, value))
    if changes:
        try:
            _class_of(protocol)(**dict(changes))
        except (Exception, SystemExit) as error:  # From its own `__post_init__`.
            if isinstance(error, ValueError) and str(error):
                raise ParameterError(str(error)) from error
            place = traceback.extract_tb(error.__traceback__)[-1]
            raise ParameterError(f"{place.filename}:{place.lineno}: {error!r}") from error
    return tuple(sorted(changes))


def unknown(name: str, known: Mapping[str, Parameter]) -> str:
    by_lower = {each.lower(): each for each in known}
    near = difflib.get_close_matches(name[:100].lower(), by_lower, 1)
    hint = f" (did you mean {by_lower[near[0]]!r}?)" if near else ""
    there = ", ".join(f"{key}={as_text(each.default)}" for key, each in known.items())
    return (
        f"no parameter is called {_cut(name)}{hint}; there {'are ' + there if there else 'is none'}"
    )


def as_text(value: object) -> str:
    """As it is typed after `--set NAME=`."""
    if isinstance(value, tuple | list):
        return ",".join(map(as_text, value))
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _class_of(protocol: type) -> Any:
    kind = inspect.getattr_static(protocol, "Parameters", NoParameters)
    options = getattr(kind, _MARK, None) if isinstance(kind, type) else None
    # Without a decorator of its own, a subclass would silently keep its parent's defaults.
    undecorated = options and inspect.get_annotations(kind) and _MARK not in vars(kind)
    if undecorated or not (options and options.frozen):
        raise DeclarationError("class Parameters needs @dataclass(frozen=True) above it")
    return kind


_class_once: Callable[[type], Any] = functools.lru_cache(64)(_class_of)


def _made(protocol: type, changes: Changes) -> Any:
    known = _declared_once(protocol)
    return _class_once(protocol)(**{name: value for name, value in changes if name in known})


def _wanted(hint: Any) -> str:
    """Raises KeyError for a type that cannot be typed, stored and sent."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union) and len(parts) == 2 and types.NoneType in parts:
        return f"{_wanted(_present(parts))}, or none"
    if origin is Literal and all(type(part) in _WORDS for part in parts):
        return f"one of {', '.join(map(as_text, parts))}"
    if origin is tuple and parts[1:] == (...,) and parts[0] in (bool, int, float, str):
        return f"a list of up to {MAX_ITEMS:,}, each {_WORDS[parts[0]]}"
    return _WORDS[hint if isinstance(hint, type) else type]


def _present(parts: tuple[Any, ...]) -> Any:
    return next(part for part in parts if part is not types.NoneType)


def _read(hint: Any, value: Any, from_text: bool) -> Any:
    """As exactly that type, or raises ValueError."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    text = value.strip().lower() if from_text and isinstance(value, str) else None
    if origin in (types.UnionType, typing.Union):
        absent = value is None or text == "none"
        return None if absent else _read(_present(parts), value, from_text)
    if origin is Literal:
        for part in parts:
            if as_text(part) == as_text(value) and (text is not None or type(part) is type(value)):
                return part
    elif origin is tuple:
        items = value if text is None else value.removesuffix(",").split(",") if text else ()
        if isinstance(items, tuple | list) and len(items) <= MAX_ITEMS:
            return tuple(_read(parts[0], item, from_text) for item in items)
    elif hint is str:
        if isinstance(value, str) and value.isprintable() and len(value) <= MAX_TEXT:
            return str(value)
    elif hint is bool:
        if isinstance(value, bool) or text in _TRUTHS:
            return value if text is None else _TRUTHS[text]
    elif isinstance(value, bool):
        pass
    elif hint is int:
        whole = str(int(value)) if isinstance(value, numbers.Integral) else text or ""
        if re.fullmatch(r"[+-]?[0-9]{1,18}", whole):
            return int(whole)
    elif (text is not None or isinstance(value, numbers.Real)) and math.isfinite(float(value)):
        return float(value)
    raise ValueError


def _cut(value: object) -> str:
    try:
        text = repr(value)
    except ValueError:
        return "so long a number"
    return text if len(text) <= 60 else text[:57] + "..."


_declared_once = functools.lru_cache(64)(declared)
