"""The records of a large file, sorted by their form: what is left of them without their values.

A program wrote such a file, so it has few forms, and a pattern for each reads it many times faster
than a parser does.
"""

import html
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from cochannel.inputs import limits
from cochannel.inputs.numerals import readings

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_MOST_FORMS = 32
_LONGEST_FORM = 10_000
_BATCH = 2_000
_NUMBER = r"-?[0-9]++(?:\.[0-9]++|)(?:[eE][-+]?[0-9]++|)"
OUTSIZE = rf"(?!{limits.MAX_SEPARATION}\b)[0-9]{{{len(str(limits.MAX_SEPARATION))}}}"
"""The start of a number that is too large for a separation."""


class Syntax(NamedTuple):
    """Patterns for a format. They need only fit what is usual."""

    start: str
    """Ends where the first cell's record starts."""
    record: str
    gap: str
    """What follows a record."""
    value: str
    """Its last group is a value, if it has one. The rest of a match is part of the form."""
    text: str
    """Any value that is not a number, without its quotes."""
    edges: str
    """A run of edges, after a group that is kept."""
    edge: str
    outsize: str
    """Something in an edge that may be past a limit."""
    joint: str = ""


def nested(opening: str, closing: str, content: str) -> str:
    """A pattern for brackets with others in them, as deep as is usual."""
    pattern = f"{opening}(?:{content})*+{closing}"
    for _ in range(6):
        pattern = f"{opening}(?:{content}|{pattern})*+{closing}"
    return pattern


class Form:
    def __init__(self, record: str, syntax: Syntax) -> None:
        self.numbers: dict[int, tuple[int, int]] = {}
        """Where the first record has each of the values that are numbers."""
        self.starts: list[int] = []
        self.rows: list[tuple[str, ...]] = []
        self._measures: list[Callable[[str], float]] = []
        self._measured: list[NDArray[np.float64]] = []
        self.pattern, at = "", 0
        for match in re.finditer(syntax.value, record):
            if not match.lastindex:
                continue
            start, end = match.span(match.lastindex)
            value = html.unescape(record[start:end]).replace(r"\u003", "").strip()
            if plain := re.fullmatch(_NUMBER, record[start:end]):
                self.numbers[len(self._measures)] = start, end
            elif not value or readings(value) or record[start - 1] not in '">':
                continue  # A blank, a word such as null, or an odd number is part of the form.
            self._measures.append(float if plain else len)
            self.pattern += f"{re.escape(record[at:start])}({_NUMBER if plain else syntax.text})"
            at = end
        self.pattern += re.escape(record[at:]) + syntax.gap

    def measure(self) -> None:
        """Frees the rows."""
        import numpy as np

        sizes = np.empty((len(self.rows), len(self._measures)))
        for i, column in enumerate(zip(*self.rows, strict=True)):
            sizes[:, i] = np.fromiter(map(self._measures[i], column), float, len(column))
        self._measured.append(sizes)
        self.rows.clear()

    def sizes(self) -> "NDArray[np.float64]":
        """A row for each record, with its numbers and the lengths of its other values."""
        import numpy as np

        self.measure()
        self._measured = [np.concatenate(self._measured)]
        return self._measured[0]


def sort_records(text: str, at: int, syntax: Syntax) -> tuple[list[Form], int]:
    """The forms of the records that follow one another from `at`, and where those end.

    It stops at a record that would make too many forms, and soon after too many cells.
    """
    known: list[tuple[Callable[[str, int], re.Match[str] | None], Form]] = []
    for _ in range(limits.MAX_CELLS // _BATCH + 1):
        for _ in range(_BATCH):
            for match_at, form in known:  # noqa: B007
                if match := match_at(text, at):
                    break
            else:
                record = re.compile(syntax.record).match(text, at)
                form = Form(record[0] if record else "", syntax)
                usable = record and len(known) < _MOST_FORMS and len(form.pattern) < _LONGEST_FORM
                if not usable or not (match := re.compile(form.pattern).match(text, at)):
                    return [form for _, form in known], at
                known.append((match.re.match, form))
            form.starts.append(at)
            form.rows.append(match.groups())
            at = match.end()
        known.sort(key=lambda each: -len(each[1].rows))
        for _, form in known:
            form.measure()
    return [form for _, form in known], at
