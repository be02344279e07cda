"""How an option is declared: as a field of a dataclass, which is called its group.

The field's name is the API's keyword, the key of experiment and config files, the flag with dashes,
and the variable in capitals. Making a group reads each value, so all that holds one is past checks.
"""

import functools
import inspect
import os
import re
import typing
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, Generic, TypeAlias, TypeVar

from cochannel.errors import InputError

Given = TypeVar("Given")
Read = TypeVar("Read")
File: TypeAlias = str | os.PathLike[str]

_TRUTHS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


def _as_given(value: Any, flag: str) -> Any:
    return value


class Option(Generic[Given, Read]):
    """It is set with what a user may give, and then holds what `read` makes of that.

    `read` is called with the value and the flag. It must also take what it returns, so that
    `dataclasses.replace` works. In `help`, {protocols} and {takers} stand for lists of protocols.
    """

    def __init__(
        self,
        default: Given,
        metavar: str,
        help: str,
        read: Callable[[Any, str], Read] = _as_given,
    ) -> None:
        self.default, self.metavar, self.help, self.read = default, metavar, help, read

    def __set_name__(self, group: type, key: str) -> None:
        self.key, self._group = key, group
        self.section: str | None = vars(group).get("section")
        self.flag = f"--{'no-' * (self.default is True)}{key.replace('_', '-')}"

    def __set__(self, options: object, value: Given) -> None:
        absent = value is None and self.default is None
        vars(options)[self.key] = value if absent else self.read(value, self.flag)

    def __get__(self, options: object, group: type | None = None) -> Read:
        return typing.cast(Read, self.default if options is None else vars(options)[self.key])

    @functools.cached_property
    def hint(self) -> Any:
        """The type of what may be given."""
        return typing.get_args(self._group.__annotations__[self.key])[0]

    @functools.cached_property
    def kinds(self) -> set[type]:
        """The classes in that type."""
        parts = typing.get_args(self.hint) or [self.hint]
        return {typing.get_origin(part) or part for part in parts} - {type(None)}

    @property
    def has_reader(self) -> bool:
        return self.read is not _as_given

    @property
    def is_path(self) -> bool:
        return os.PathLike in self.kinds

    @property
    def repeats(self) -> bool:
        """Whether its flag may be given several times."""
        return self.kinds == {list} or self.kinds > {list, Mapping}

    @property
    def typed_default(self) -> object:
        """As a user would write it."""
        if not isinstance(self.default, float):
            return self.default
        return f"{self.default:g}" + "s" * (self.metavar == "T" and self.default > 0)

    def from_text(self, text: str) -> object:
        """What the API would be given, for a value from a variable or a config file."""
        if self.kinds == {bool}:
            if text.lower() not in _TRUTHS:
                raise InputError(f"--{self.key} must be true or false, not {text!r}")
            return _TRUTHS[text.lower()]
        if self.kinds == {int}:
            if not re.fullmatch(r"\s*[+-]?[0-9]{1,18}\s*", text):
                cause = f"must be a whole number of up to 18 digits, not {text!r}"
                raise InputError(f"{self.flag} {cause}")
            return int(text)
        if self.kinds == {float}:
            try:
                return float(text)
            except ValueError:
                raise InputError(f"{self.flag} must be a number, not {text!r}") from None
        return [text] if self.kinds == {list} else text


Plain: TypeAlias = Option[Given, Given]
"""An option that holds the type which it is given."""
Number: TypeAlias = Option[float | str, float]
NumberOrNone: TypeAlias = Option[float | str | None, float | None]
"""These may be given as text, such as `50ms` or `5%`."""


def declared(group: Any) -> dict[str, Option[Any, Any]]:
    """By key, with those of the groups that it inherits from."""
    return dict(_options_of(group))


@functools.cache
def _options_of(group: Any) -> dict[str, Option[Any, Any]]:
    """Finding them is slow, and every run of a sweep or a hunt asks several times."""
    found = {field.name: inspect.getattr_static(group, field.name, None) for field in fields(group)}
    return {key: value for key, value in found.items() if isinstance(value, Option)}


def keywords(options: object, group: type) -> dict[str, Any]:
    """The values of one of its groups."""
    return {key: getattr(options, key) for key in declared(group)}


def variable(key: str) -> str:
    return f"COCHANNEL_{key.upper()}"
