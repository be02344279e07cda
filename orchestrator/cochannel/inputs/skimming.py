"""A quick pass over a long list, so that one past a limit is refused before its rows are read.

It only refuses what the reader would. Where it cannot follow the text, it leaves it to the reader.
"""

import contextlib
import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.inputs.numerals import is_missing
from cochannel.inputs.table import Row, Table, blank_lines, split_rows
from cochannel.inputs.text import line_at
from cochannel.inputs.wording import quoted

_BATCH = 500


class Batch(NamedTuple):
    """Whole rows of a table."""

    line: int
    text: str
    delimiter: str

    def columns(self, wanted: Sequence[int]) -> list[Sequence[str]]:
        """The values are not trimmed. Empty lists if the rows are not plain enough."""
        text, delimiter = self.text, self.delimiter
        rows: list[list[str]] = []
        if '"' not in text or not any(gap in text for gap in "\t\xa0" if gap != delimiter):
            plain = text.count("\n") <= 2 * _BATCH
            lines = text.split("\n") if plain else re.findall(_row(delimiter, "({})"), text)
            reader = csv.reader(filter(None, lines), delimiter=delimiter, skipinitialspace=True)
            with contextlib.suppress(csv.Error):
                rows = list(reader)
        width = max(wanted) + 1
        if rows and min(map(len, rows)) < width:
            rows = [row + [""] * (width - len(row)) for row in rows]
        return [[row[column] for row in rows] for column in wanted]

    def rows(self, path: Path) -> Iterator[Row]:
        return split_rows(self.text, self.delimiter, path, self.line)


def is_long(text: str) -> bool:
    return text.count("\n") > limits.MAX_CELLS // 20


def _row(delimiter: str, form: str = "(?:{})") -> str:
    """A pattern for any blank lines and one row, as `split_rows` has them."""
    end = re.escape(delimiter)
    space = rf"[^\S\n{end}]*+"
    field = rf'(?>"[^"]*+"(?=[\n{end}])|{space}(?:"(?:[^"]++|"")*+"{space}|(?!")[^\n{end}]*+))'
    row = rf'(?>[^"\n]++\n|(?!\Z){field}(?:{end}{field})*+(?:\n|\Z))'
    return blank_lines(delimiter) + form.format(row)


def _after(text: str, at: int, pattern: str, count: int) -> int | None:
    """Where `count` matches from `at` end, if there are as many."""
    for size, times in ((_BATCH, count // _BATCH), (count % _BATCH, 1)):
        step = re.compile(rf"(?:{pattern}){{{size}}}+")
        for _ in range(times):
            if not (match := step.match(text, at)):
                return None
            at = match.end()
    return at


def _body(text: str, table: Table) -> int:
    above = len(table.above) + bool(table.header.line)
    return _after(text, 0, _row(table.delimiter), above) or 0


def is_empty(text: str, table: Table) -> bool:
    """Whether there is nothing under the header but spaces, delimiters and quotes."""
    filler = re.compile(rf'[\s"{re.escape(table.delimiter)}]*+')
    return bool(filler.fullmatch(text, _body(text, table)))


def line_past(most: int, text: str, table: Table) -> int | None:
    """The line of the first row beyond `most`, if there is one."""
    if text.count("\n") < most:
        return None
    end = _after(text, _body(text, table), _row(table.delimiter), most + 1)
    return None if end is None else line_at(text, end - 1)


def line_past_values(most: int, text: str, table: Table) -> int | None:
    """As `line_past`, for the values that are not empty."""
    if len(text) < 2 * most:
        return None
    end = re.escape(table.delimiter)
    gap = rf"[\s{end}]*+"
    value = rf'{gap}(?>[^"][^\n{end}]*+|(?:"\s*+"(?!"){gap})*+(?>(?:"[^"]*+")++|[^\n{end}]++))'
    at = _after(text, _body(text, table), value, most + 1)
    return None if at is None else line_at(text, at - 1)


def batches(text: str, table: Table, path: Path) -> Iterator[Batch]:
    step = re.compile(rf"(?:{_row(table.delimiter)}){{1,{_BATCH}}}+")
    at = _body(text, table)
    line = line_at(text, at)
    while match := step.match(text, at):
        batch = Batch(line, match[0], table.delimiter)
        if batch.text.count(table.delimiter) >= limits.MAX_COLUMNS:
            lines = re.findall(r"[^\n]+", batch.text)
            if any(each.count(table.delimiter) >= limits.MAX_COLUMNS for each in lines):
                list(batch.rows(path))  # It refuses too many columns.
        yield batch
        at, line = match.end(), line + batch.text.count("\n")


def check_id_lengths(row: Row, columns: Sequence[int], path: Path) -> None:
    for cell in map(row.at, columns):
        if min(len(cell), len(unicodedata.normalize("NFC", cell))) > limits.MAX_ID_LENGTH:
            raise InputError(f"the id {quoted(cell)} {limits.id_fault(cell)}", path, row.line)


def check_named_cells(text: str, table: Table, columns: Sequence[int], path: Path) -> None:
    """For a list whose rows name cells in `columns`, many times over."""
    cells: set[str] = set()
    for batch in batches(text, table, path):
        names = set().union(*batch.columns(columns))
        if max(map(len, names), default=0) > limits.MAX_ID_LENGTH:
            for row in batch.rows(path):
                check_id_lengths(row, columns, path)
        cells.update(unicodedata.normalize("NFC", "\0".join(map(str.strip, names))).split("\0"))
        if len(cells) > limits.MAX_CELLS:
            cells -= {cell for cell in cells if is_missing(cell)}
            limits.check_cell_count(max(1, len(cells)), path)
