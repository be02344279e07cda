"""The rows of an edge list, and whether the first of them is a header."""

import contextlib
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.inputs.numerals import ungrouped
from cochannel.inputs.table import Row, Table, find_table, split_rows
from cochannel.inputs.text import numbered_lines
from cochannel.inputs.wording import quoted
from cochannel.networks.formats.lists.columns import axis_of, column_called, has_column, words_of
from cochannel.networks.formats.lists.signal_list import usual_ends

_ROWS_JUDGED = 1_000
_NOT_CELLS = {"channel", "channels", "demand", "frequency", "provider", "group", "range"}
_WORD = re.compile(r'"([^"]*)"|(\([^()]*\)|\S+)')
_SPACED = re.compile(r'(?:(?:"[^"]*"|\([^()]*\)|[^\s,;|]++)(?: +|$)){2}\S*')
_AFTER = re.compile(r"(?<=[\s,;|])(\{.*\})$|\s#\s.*")


class EdgeRows(NamedTuple):
    rows: Callable[[], Iterator[Row]]
    """Those below any header."""
    header: Row | None
    ends: tuple[int, int] = (0, 1)
    warnings: tuple[str, ...] = ()


def edge_rows(text: str, path: Path, chosen: Mapping[str, str], sure: bool) -> EdgeRows | None:
    """None if the text is no edge list. `sure` is whether the file's name says that it is one."""
    return _under_header(text, path, chosen) or _bare(text, path, chosen, sure)


def names_source(heading: str) -> bool:
    """Unlike `a` or `node1`, which could be cells."""
    return not {"source", "from", "src", "tx"}.isdisjoint(words_of(heading))


def is_number(text: str) -> bool:
    return ungrouped(text) is not None


def _under_header(text: str, path: Path, chosen: Mapping[str, str]) -> EdgeRows | None:
    """A spreadsheet's table, with headings that leave no doubt."""

    def table() -> Table | None:
        return find_table(text, path, lambda row: bool(_ends(row, chosen)) and row[0][:1] != "#")

    def rows() -> Iterator[Row]:
        again = table()
        assert again is not None
        return (row for row in again.rows if not _is_comment(row))

    if (found := table()) is None:
        return None
    header, ends = found.header, _ends(found.header.values, chosen)
    names = [header.values[column] for column in ends]
    crowded = [row for row in found.above if all(map(row.at, ends)) and not _is_comment(row)]
    if not chosen and not names_source(names[0]):
        below = {_shape(row.at(end)) for row in islice(rows(), _ROWS_JUDGED) for end in ends}
        if crowded or not below.isdisjoint(map(_shape, names)):
            return None
    if len(ends) > 2:
        cause = "several columns could be the ends: choose with --columns source=NAME,target=NAME"
        raise InputError(cause, path, header.line)
    if chosen:
        ends = [column_called(chosen[key], header, path) for key in ("source", "target")]
    cells = {row.at(end) for row in islice(rows(), _ROWS_JUDGED) for end in ends} if crowded else ()
    found.check_above(
        lambda row: row in crowded and any(row.at(end) in cells for end in ends), "an edge", path
    )
    return EdgeRows(rows, header, (ends[0], ends[1]))


def _ends(headings: list[str], chosen: Mapping[str, str]) -> list[int]:
    if not chosen:
        ends = usual_ends(headings)
        return [] if any(is_number(headings[column]) for column in ends) else ends
    if not all(has_column(name, headings) for name in chosen.values()):
        return []
    return [next(i for i, h in enumerate(headings) if has_column(n, [h])) for n in chosen.values()]


def _is_comment(row: Row) -> bool:
    first = row.values[0]
    return first.startswith("# ") or (first.startswith("#") and not any(row.values[1:]))


def _shape(name: str) -> str:
    """The same for the names of one series, such as ap1 and ap2, or a and b."""
    return "a" if len(name) == 1 and name.isalpha() else re.sub(r"\d+", "0", name)


def _bare(text: str, path: Path, chosen: Mapping[str, str], sure: bool) -> EdgeRows | None:
    """Lines of two names, perhaps with a weight or networkx's data, and perhaps with headings."""
    _, first_line, _ = next(_lines(text), (0, "", ""))
    delimiter = " "
    if "\t" in first_line or not _SPACED.fullmatch(first_line):
        delimiter = next((mark for mark in "\t;|," if mark in first_line), " ")

    def rows(skip: int = 0) -> Iterator[Row]:
        for line, content, data in islice(_lines(text), skip, None):
            yield Row(line, _values(content, delimiter, path, line) + [data] * bool(data))

    top: list[Row] = []
    with contextlib.suppress(InputError):  # If these are edges, it comes again when they are read.
        top.extend(islice(rows(), _ROWS_JUDGED))
    if not top:
        return None
    first, body = top[0], top[1:]
    ends = _ends(first.values, chosen)
    if chosen:
        if not ends:
            return None
        return EdgeRows(lambda: rows(1), first, (ends[0], ends[1]))
    names, below = first.values[:2], {name for row in body for name in row.values[:2]}
    if not sure and not ends and not _look_like_edges(first, body):
        return None
    ends = ends if len(ends) == 2 else [0, 1]
    as_header = EdgeRows(lambda: rows(1), first, (ends[0], ends[1]))
    as_edge = EdgeRows(rows, None)
    known = bool(_ends(first.values, {}))
    alike = not {_shape(name) for name in below}.isdisjoint(map(_shape, names))
    if first.at(2).startswith("{") or is_number(first.at(2)) or any(map(is_number, names)):
        return as_edge
    if known and names_source(first.values[ends[0]]):
        return as_header
    if not body or not below.isdisjoint(names):
        return as_edge
    if (known and not alike) or first.at(2) or all(map(is_number, below)):
        return as_header
    if sure:
        return as_edge
    is_header = delimiter != " " and (known or not alike)
    doubt = (
        f"line {first.line}, {quoted(first_line)}, is read as "
        f"{'headings' if is_header else 'an edge'}: to leave no doubt, start the list with the "
        "headings source and target"
    )
    return (as_header if is_header else as_edge)._replace(warnings=(doubt,))


def _look_like_edges(first: Row, body: list[Row]) -> bool:
    """Unlike the rows of a list of sites, or of cells and their channels."""
    words = {word for name in first.values[:2] for word in words_of(name)}
    below = {name for row in body for name in row.values[:2]}
    has_data = first.at(2).startswith("{")
    if len(first.values) not in (2, 3):
        return False
    if not has_data and below.isdisjoint(first.values[:2]):
        if words & _NOT_CELLS or any(map(axis_of, words)):
            return False
        if first.at(2) and not is_number(first.at(2)) and first.at(2).lower() != "weight":
            return False
    names = below | set(filter(is_number, first.values[:2]))
    if names and all(map(is_number, names)):
        return all(map(str.isdigit, names))
    return has_data or _chained(first, body)


def _chained(first: Row, body: list[Row]) -> bool:
    """Whether a name stands in both columns, or starts several rows."""
    starts = [row.at(0) for row in (first, *body)]
    ends = {row.at(1) for row in (first, *body)}
    if any(is_number(end) and not end.isdigit() for end in ends):
        return False
    return len(set(starts)) < len(starts) or not ends.isdisjoint(starts)


def _lines(text: str) -> Iterator[tuple[int, str, str]]:
    """Without comments, and with networkx's data apart."""
    for line, whole in numbered_lines(text):
        content, data = whole.strip(), ""
        if ("{" in content or "#" in content) and (after := _AFTER.search(content[:10_000])):
            if content[0] in "#%":
                continue
            content, data = content[: after.start()], after[1] or ""
        if content.strip(" \t,;|") and content[0] not in "#%" and content[:4].lower() != "sep=":
            yield line, content.rstrip(" \t,;|"), data


def _values(content: str, delimiter: str, path: Path, line: int) -> list[str]:
    if delimiter == " " or (delimiter == "\t" and delimiter not in content):
        if '"' not in content and "(" not in content:
            return content.split(maxsplit=20)
        return [word[1] or word[2] or "" for word in islice(_WORD.finditer(content), 20)]
    if '"' not in content:
        return [value.strip() for value in content.split(delimiter, 20)]
    try:
        return next(split_rows(content, delimiter, path), Row(line, [])).values
    except InputError:
        raise InputError("a quoted value is not closed", path, line) from None
