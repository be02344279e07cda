"""What `--set` is given. Only the protocol knows the types, so the values stay as they are."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

from cochannel.errors import InputError
from cochannel.inputs.wording import quoted

Assignments: TypeAlias = Mapping[str, Any] | list[str] | str | None
"""By name, or text such as `patience=2` and `patience=2,eager=true`."""

_NEXT = r"(?=\s*[^\W\d]\w*\s*=)"
_BETWEEN = re.compile(rf"(?<!,),{_NEXT}")
_DOUBLED = re.compile(rf",,{_NEXT}")


def within_value(text: str) -> str:
    """A comma that would begin the next parameter is doubled."""
    return re.sub(rf",{_NEXT}", ",,", text)


def assignments(given: object, flag: str) -> dict[str, Any]:
    if isinstance(given, Mapping) and all(isinstance(name, str) for name in given):
        return dict(given)
    texts = [given] if isinstance(given, str) else given
    if not (isinstance(texts, list | tuple) and all(isinstance(each, str) for each in texts)):
        raise InputError(f"{flag} must give values by name, such as {{'patience': 2}}")
    found: dict[str, Any] = {}
    for pair in (pair for text in texts for pair in _BETWEEN.split(text)):
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} must be NAME=VALUE, such as patience=2; not {quoted(pair)}")
        if name in found:
            raise InputError(f"{flag} gives {quoted(name)} twice")
        found[name] = _DOUBLED.sub(",", value)
    return found
