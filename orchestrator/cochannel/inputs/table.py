"""Delimited text as spreadsheets and people write it: finding the header, splitting the rows."""

import contextlib
import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.inputs.wording import listed, quoted

# The comma comes last because it also turns up inside the headings and numbers of the others.
_DELIMITERS = "\t;|,"
_DECLARED_DELIMITER = re.compile(r'\s*"?sep=([^\w"\n])', re.IGNORECASE)
_UNQUOTED_LINE = re.compile(r'[^"\n]++\n')
_CONTENT = re.compile(rf'[^\s"{_DELIMITERS}]')
_ROWS_SEARCHED = 50
_VALUES_SEARCHED = 25_000


class Row(NamedTuple):
    line: int
    values: list[str]

    def at(self, column: int) -> str:
        return self.values[column] if column < len(self.values) else ""


class Table(NamedTuple):
    delimiter: str
    above: list[Row]
    header: Row
    """On line 0 if the file has none."""
    rows: Iterator[Row]
    point: int | None = None
    """A column of points. The last two columns are then its halves, and are not in the file."""

    def check_above(self, is_row: Callable[[Row], object], what: str, path: Path) -> None:
        """Sorting a sheet can move its header down, and the rows above must not pass as a title."""
        for row in filter(is_row, self.above):
            cause = f"this looks like {what}, but the header is below it on line {self.header.line}"
            raise InputError(f"{cause}: move the header up", path, row.line)


def read_table(
    text: str, path: Path, is_header: Callable[[list[str]], bool], wanted: Callable[[Row], str]
) -> Table:
    """The table under the first row that passes `is_header`.

    If there is none, `wanted` says what is missing from the row that is most like a header.
    """
    head = _head(text, path)
    declared = _DECLARED_DELIMITER.match(head)
    tables: list[Table] = []
    rejected: list[Row] = []
    faults: list[InputError] = []
    for delimiter in declared[1] if declared else _DELIMITERS:
        above: list[Row] = []
        try:
            for row in _top_rows(head, delimiter, path):
                if is_header(row.values):
                    rows = islice(split_rows(text, delimiter, path), len(above) + 1, None)
                    tables.append(Table(delimiter, above, row, rows))
                    break
                above.append(row)
        except InputError as fault:  # Under the wrong delimiter, good quoting looks broken.
            faults.append(fault)
        rejected += above
    if tables:
        return min(tables, key=lambda table: table.header.line)
    if not rejected:
        raise faults[-1] if faults else InputError("the file is empty", path)
    likeliest = max(rejected, key=lambda row: (sum(map(bool, row.values)), -row.line))
    found = listed([quoted(value) for value in likeliest.values])
    raise InputError(f"{wanted(likeliest)}. This line has {found}", path, likeliest.line)


def find_table(text: str, path: Path, is_header: Callable[[list[str]], bool]) -> Table | None:
    """As `read_table`, for a file that may be of another kind."""
    _head(text, path)
    try:
        return read_table(text, path, is_header, lambda _: "")
    except InputError:
        return None


def read_square(text: str, path: Path) -> Table | None:
    """A table whose rows start with the names in its header, going by two of the first three.

    Only titles may stand above it. Under a full row of headings, such a match is chance.
    """
    head = _head(text, path)
    declared = _DECLARED_DELIMITER.match(head)
    for delimiter in declared[1] if declared else _DELIMITERS:
        with contextlib.suppress(InputError):
            top = list(islice(split_rows(head, delimiter, path), _ROWS_SEARCHED))
            for i, header in enumerate(top):
                names = {folded(row.values[0]) for row in top[i + 1 : i + 4]} - {""}
                titled = all(sum(map(bool, row.values)) < len(header.values) for row in top[:i])
                if titled and len(names.intersection(map(folded, header.values[1:]))) > 1:
                    rows = islice(split_rows(text, delimiter, path), i + 1, None)
                    return Table(delimiter, top[:i], header, rows)
    return None


def _head(text: str, path: Path) -> str:
    """The lines in which a header is looked for, which happens many times for one file."""
    if len(text) <= limits.MAX_HEAD:
        return text
    head = text[: text.rfind("\n", 0, limits.MAX_HEAD) + 1]
    if not _CONTENT.search(head):
        cause = f"no row ends within the first {limits.MAX_HEAD:,} characters, which is the limit"
        raise InputError("the file is empty" if text.isspace() else cause, path)
    return head


def _top_rows(head: str, delimiter: str, path: Path) -> Iterator[Row]:
    values = 0
    for row in islice(split_rows(head, delimiter, path), _ROWS_SEARCHED):
        yield row
        if (values := values + len(row.values)) > _VALUES_SEARCHED:
            return


def _blank_lines(delimiter: str) -> str:
    """A pattern for any number of lines with no value."""
    end = re.escape(delimiter)
    return rf'(?>[\s{end}]*\n|(?>[^\S\n]|{end}|"[^\S\n]*+"(?!"))++(?:\n|\Z))*+'


def folded(name: str) -> str:
    """Without what a reader would not count as a difference."""
    return unicodedata.normalize("NFKC", name).casefold()


def split_rows(text: str, delimiter: str, path: Path, line: int = 1) -> Iterator[Row]:
    """The rows that are not blank, with their values trimmed.

    The csv module either refuses spaces around quotes or lets an unclosed quote swallow the rest
    of the file, and its limit on a value's length is global.
    """
    end = re.escape(delimiter) + r"\n"
    space = rf"[^\S{end}]*+"
    field = re.compile(rf'{space}(?:"((?>[^"]++|"")*+)"{space}|(?!")([^{end}]*+))([{end}]|\Z)')
    blank = re.compile(_blank_lines(delimiter))
    first_line, at = line, 0
    values: list[str] = []
    while values or at < len(text):
        if not values and (gap := blank.match(text, at)) and gap.end() > at:
            at, line = gap.end(), line + text.count("\n", at, gap.end())
            first_line = line
            continue
        if not values and (plain := _UNQUOTED_LINE.match(text, at)):
            parts = plain[0].split(delimiter, limits.MAX_COLUMNS)
            _check_width(parts, path, line)
            if any(parts := list(map(str.strip, parts))):
                yield Row(line, parts)
            at = plain.end()
            line = first_line = line + 1
            continue
        match = field.match(text, at)
        if match is None:
            cause = (
                "a quoted value is not closed, or text follows its closing quote; "
                'write a quote inside a value as ""'
            )
            raise InputError(cause, path, line)
        in_quotes, bare, ending = match.groups()
        at = match.end()
        if in_quotes is None:
            values.append(bare.strip())
        else:
            values.append(in_quotes.replace('""', '"').strip())
            line += in_quotes.count("\n")
        _check_width(values, path, line)
        if ending != delimiter:
            if any(values):
                yield Row(first_line, values)
            values = []
            line = first_line = line + 1


def _check_width(values: list[str], path: Path, line: int) -> None:
    if len(values) > limits.MAX_COLUMNS:
        raise InputError(f"too many columns: the limit is {limits.MAX_COLUMNS:,}", path, line)
