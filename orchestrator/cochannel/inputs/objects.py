"""Python objects in place of files and names: numpy's numbers, lists of dicts, and classes."""

import os
import sys
from collections.abc import Mapping
from typing import Any, Protocol, Self, runtime_checkable

from cochannel.errors import InputError


@runtime_checkable
class Array(Protocol):
    """Such as one of numpy, or a DataFrame."""

    def __array__(self) -> Any: ...


def plain(value: Any) -> Any:
    """With numpy's numbers as Python's, and its arrays as lists, at any depth."""
    if not isinstance(value, type) and hasattr(value, "dtype") and hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {plain(key): plain(each) for key, each in value.items()}
    if type(value) in (list, tuple, set, frozenset):
        return type(value)(map(plain, value))
    return value


def as_if_read(value: Any) -> Any:
    """What a TOML file would give: only lists, paths as text, and no key that holds None.

    A class is taken for a protocol, and becomes its name.
    """
    value = value if isinstance(value, Mapping | list | tuple) else plain(value)
    if isinstance(value, Mapping):
        given = ((key, each) for key, each in value.items() if each is not None)
        return {_key(k): as_if_read(each) for k, each in given}
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if isinstance(value, list | tuple | range):
        return list(map(as_if_read, value))
    if isinstance(value, type):
        return protocol_name(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _key(key: object) -> str:
    return protocol_name(key) if isinstance(key, str | type) else str(key)


def described(value: object) -> str:
    """For an error: a short value as it is, and any other by its type."""
    short = isinstance(value, str | bytes | float | list | tuple | dict | set | type | None)
    short = short or (isinstance(value, int) and value.bit_length() < 100)
    return text if short and len(text := repr(value)) <= 60 else f"this {type(value).__name__}"


class ClassName(str):
    """The name of a protocol that was given as a class. It carries the class within this process.

    It reads `FILE.py:Class`, or `__main__:Class` for a class of a notebook or a script.
    """

    given: type
    file: str | None
    """The file in which another process could find the class."""

    def __new__(cls, given: type, by_module: bool = False) -> Self:
        module = sys.modules.get(given.__module__)
        file = getattr(module, "__file__", None) or ""
        found = given.__module__ != "__main__" and getattr(module, given.__name__, None) is given
        file = os.path.abspath(file) if found and file.endswith(".py") else ""
        home = file if file and not by_module else given.__module__
        name = super().__new__(cls, f"{home}:{given.__name__}")
        name.given, name.file = given, file or None
        return name

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """A copy is plain text, so code never travels with a result."""
        return str, (str(self),)


def protocol_name(value: object, name: str = "protocol") -> str:
    """Of a protocol that is given by its name, or as a class."""
    if isinstance(value, str):
        return value
    from cochannel_agents.core.protocol import Protocol as Base

    if isinstance(value, type) and issubclass(value, Base) and value is not Base:
        return ClassName(value)
    kinds = "a name such as 'dlf', or a subclass of cochannel_agents.api.Protocol"
    raise InputError(f"{name} must be {kinds}; not {described(value)}")


def check_distinct(names: list[str], name: str) -> None:
    """Results go by name, so one of two such classes or planners would stand in for the other."""
    seen: dict[str, object] = {}
    for each in names:
        given = getattr(each, "given", None) or getattr(each, "function", None)
        if seen.setdefault(each, given) != given:
            kind = "classes" if isinstance(given, type | None) else "planners"
            raise InputError(f"{name}: two {kind} are called {each}; give each its own name")
