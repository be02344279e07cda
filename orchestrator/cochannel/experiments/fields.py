"""The text and plain values of an experiment file."""

import re
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.text import numbered_lines, read_decoded

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
MAX_VALUES = 100_000


def read_utf8(path: Path) -> str:
    """In a guessed encoding, titles and labels would be garbled in the figures."""
    content, guessed = read_decoded(path)
    if guessed:
        line = next(number for number, each in numbered_lines(content) if not each.isascii())
        raise InputError("this is not UTF-8; save the file as UTF-8", path, line)
    return content


def text(value: Any, key: str) -> str:
    if not isinstance(value, str) or not value.strip() or _CONTROL.search(value):
        raise InputError(f"{key} must be one line of text, not {value!r}")
    return value


def texts(value: Any, key: str) -> list[str]:
    return [text(each, key) for each in distinct(value if type(value) is list else [value], key)]


def truth(value: Any, key: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}")
    return value


def distinct(values: list[Any], key: str) -> list[Any]:
    """A value that came twice would count twice, and narrow the intervals."""
    if not 0 < len(values) <= MAX_VALUES:
        raise InputError(f"{key} must list from 1 to {MAX_VALUES:,} values")
    seen = set()
    for value in values:
        if (mark := value if isinstance(value, int | float) else repr(value)) in seen:
            raise InputError(f"{key} lists {value!r} twice")
        seen.add(mark)
    return values
