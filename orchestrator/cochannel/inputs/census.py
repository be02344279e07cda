"""Counting what a large file holds, far faster than parsing it, so that excess is refused early."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from cochannel.inputs import limits
from cochannel.inputs.table import Table
from cochannel.inputs.text import line_at

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_PIECE = 1 << 20
_ROW = r'^(?=[ \t",;|]*+[^\s",;|])(?>[^"\n]++|"[^"]*+")++'


def is_large(count: int) -> bool:
    """Whether this many lines or brackets take longer to parse than numpy takes to load."""
    return count > limits.MAX_CELLS // 10


def line_past(most: int, pattern: str, text: str) -> int | None:
    """The line of the first match beyond `most`. `^` is the start of any line."""
    excess = next(islice(re.finditer(pattern, text, re.MULTILINE), most, None), None)
    return line_at(text, excess.end() - 1) if excess else None


def row_past(most: int, text: str, table: Table) -> int | None:
    """The line of the first row beyond `most`. Odd quoting can only make this count too few."""
    if text.count("\n") < most:
        return None
    return line_past(most + len(table.above) + bool(table.header.line), _ROW, text)


def pieces(text: str) -> Iterator[str]:
    """Whole lines, about a megabyte at a time."""
    at = 0
    while at < len(text):
        end = text.find("\n", at + _PIECE) + 1 or len(text)
        yield text[at:end]
        at = end


class Brackets(NamedTuple):
    """Those that open, outside strings."""

    places: "NDArray[np.int32]"
    depths: "NDArray[np.int8]"
    """From 1."""


def open_brackets(text: str, path: Path, *, escapes: bool) -> Brackets:
    """Refuses deep nesting. `escapes` is whether a backslash keeps a quote from ending a string."""
    import numpy as np

    data = text.encode("ascii", "replace")
    if escapes:
        data = data.replace(b"\\\\", b"__").replace(b'\\"', b"__")
    step_of = np.zeros(256, np.int8)
    step_of[list(b"[{")], step_of[list(b"]}")] = 1, -1
    places, depths = [], []
    depth, in_string = 0, False
    for start in range(0, len(data), _PIECE):
        piece = np.frombuffer(data[start : start + _PIECE], np.uint8)
        inside = np.logical_xor.accumulate(piece == ord('"')) ^ in_string
        at = np.flatnonzero(step_of[piece] * ~inside)
        steps = step_of[piece[at]]
        levels = depth + np.cumsum(steps)
        if len(deep := at[levels > limits.MAX_NESTING]):
            limits.check_nesting(limits.MAX_NESTING + 1, path, line_at(text, start + int(deep[0])))
        places.append((start + at[steps > 0]).astype(np.int32))
        depths.append(levels[steps > 0].clip(0).astype(np.int8))
        depth, in_string = depth + int(steps.sum()), bool(inside[-1])
    return Brackets(np.concatenate(places), np.concatenate(depths))
