"""The tables and plain values of an experiment file."""

import re
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.text import numbered_lines, read_decoded
from cochannel.inputs.toml_lines import Table

_HEADER = re.compile(r"\s*\[\[?\s*([A-Za-z][\w. -]*?)\s*\]\]?\s*(#.*)?\s*")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
MAX_VALUES = 100_000


class Sections:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.text, guessed = read_decoded(path)
        if guessed:  # Its titles and labels would be garbled in the figures.
            line = next(number for number, text in numbered_lines(self.text) if not text.isascii())
            raise InputError("this is not UTF-8; save the file as UTF-8", path, line)
        self.top = Table.read(path)

    def table(self, name: str) -> Table:
        """One such as `[vary]` or `[full.vary]`. It is empty if the file has none."""
        outer, _, last = name.rpartition(".")
        parent = self.table(outer) if outer else self.top
        values = parent.values.get(last, {})
        if not isinstance(values, dict):
            raise parent.error(f"write {last} as a table under [{name}]", last)
        lines, inside = [], False
        for number, line in numbered_lines(self.text):
            if header := _HEADER.fullmatch(line):
                inside = header[1] == name
            if inside:
                lines.append((number, line))
        return Table(values, self.path, lines or [(parent.line(last) or 1, "")])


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
