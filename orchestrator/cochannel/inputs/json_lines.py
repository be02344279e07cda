"""JSON objects that know their lines, which the `json` module does not keep."""

import json
import re
from array import array
from collections import Counter
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs import census, limits
from cochannel.inputs.wording import quoted

_CELLS = re.compile(r'"(?:nodes|features)"\s*:\s*\[\Z', re.IGNORECASE)
_UP_TO_BRACKET = re.compile(r'(?>[^"{}\[\]]++|"(?>[^"\\]++|\\.)*+")*+([{}\[\]])', re.DOTALL)


class Object(dict[str, Any]):
    __slots__ = ("line",)
    line: int

    def member(self, name: str) -> Any:
        """The value under a lower-case name, whatever its case in the file. None if it is not."""
        if name in self:
            return self[name]
        return next((value for key, value in self.items() if key.strip().lower() == name), None)

    @property
    def kind(self) -> str:
        """The `type` of GeoJSON and NetJSON, in lower case."""
        kind = self.member("type")
        return kind.strip().lower() if isinstance(kind, str) else ""


def parse_json(text: str, path: Path) -> Any:
    if not text or text.isspace():
        raise InputError("the file is empty", path)
    limits.check_value_count(sum(map(text.count, ",[{")), path)
    if census.is_large(text.count("[") + text.count("{")):
        _check_size(text, path)
    lines = iter(_object_lines(text, path))

    def made(pairs: list[tuple[str, Any]]) -> Object:
        made = Object(pairs)
        made.line = next(lines)
        if len(made) < len(pairs):
            raise repeated_key(pairs, path, made.line)
        return made

    try:
        return json.loads(text, object_pairs_hook=made)
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        if error.pos >= len(text.rstrip()):
            cause = "it ends too soon, so it seems cut short"
        elif error.msg == "Extra data":
            cause = "more follows the end of the document"
        raise InputError(
            f"not valid JSON, in column {error.colno}: {cause}", path, error.lineno
        ) from None
    except ValueError:
        raise InputError("not valid JSON: a number is too long", path) from None


def _check_size(text: str, path: Path) -> None:
    """The nesting, and the number of nodes or features."""
    import numpy as np

    places, depths = census.open_brackets(text, path, escapes=True)
    outer, inner = places[depths <= 2], places[depths == 3]
    sizes = np.diff(inner.searchsorted(outer), append=len(inner))
    for start in outer[sizes > limits.MAX_CELLS].tolist():
        if _CELLS.search(text, max(0, start - 100), start + 1):
            limits.check_cell_count(limits.MAX_CELLS + 1, path)


def repeated_key(pairs: list[tuple[str, Any]], path: Path, line: int | None = None) -> InputError:
    """For an object of which the `json` module would keep only the last value."""
    key = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return InputError(
        f"{'this' if line else 'an'} object has the key {quoted(key)} twice", path, line
    )


def _object_lines(text: str, path: Path) -> "array[int]":
    """The line on which each object opens, in the order in which they close."""
    lines, opened = array("l"), []
    at, line = 0, 1
    while match := _UP_TO_BRACKET.match(text, at):
        line += text.count("\n", at, match.end())
        at = match.end()
        if match[1] in "{[":
            opened.append(line)
            limits.check_nesting(len(opened), path, line)
        elif not opened:
            break
        elif match[1] == "}":
            lines.append(opened.pop())
        else:
            opened.pop()
    return lines
