"""Lists with no header, and columns that are named by their numbers: `3` or `#3`, from 1."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs.numerals import is_missing
from cochannel.inputs.table import Row, Table, find_table
from cochannel.inputs.wording import counted, quoted
from cochannel.networks.formats.lists.columns import has_column

_NUMBER = re.compile(r"\s*#?([0-9]{1,9})\s*")
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[\d.,'\s]*+(?:e[-+]?\d+)?\s*(?:°|dbm?)?", re.IGNORECASE)
_RADIOS = ("GSM", "UMTS", "LTE", "CDMA", "NR", "NBIOT")
_OPENCELLID = "radio mcc net area cell unit lon lat range samples changeable created updated signal"
_ROWS_MEASURED = 50


def column_number(name: str) -> int | None:
    match = _NUMBER.fullmatch(name)
    return int(match[1]) if match else None


def is_numeric(value: str) -> bool:
    return bool(_NUMERIC.fullmatch(value))


def numbered_table(
    text: str,
    path: Path,
    names: Sequence[str],
    measured: Sequence[str],
    is_value: Callable[[str], bool] = is_numeric,
) -> tuple[Table, list[str]] | None:
    """The table, and warnings, if all `names` are numbers. Those of `measured` hold no words."""
    numbers = {name: number for name in names if (number := column_number(name)) is not None}
    if not names or not numbers.keys() >= set(names):
        return None
    if any("#" not in name for name in names):
        top = find_table(text, path, lambda row: sum(map(is_numeric, row)) >= len(measured))
        if top and _is_headed_by(top.header, names):
            doubt = (
                f"line {top.header.line} is read as the header, as it has {quoted(names[0])}: "
                f"if there is no header, write each number as in '#{max(numbers.values())}'"
            )
            return top, [doubt]
    if 0 in numbers.values():
        raise InputError("--columns numbers the columns from 1, so there is no column 0", path)
    columns, last = [numbers[name] - 1 for name in measured], max(numbers.values())
    found = find_table(
        text, path, lambda row: len(row) >= last and all(is_value(row[i]) for i in columns)
    )
    if found is None and not find_table(text, path, lambda row: _is_headed_by(Row(0, row), names)):
        wanted = " and ".join(str(column + 1) for column in columns)
        cause = (
            f"none of the first rows has {counted(last, 'value')}, with a number in column {wanted}"
        )
        raise InputError(cause, path)
    return (from_first_row(found, columns), []) if found else None


def _is_headed_by(row: Row, names: Sequence[str]) -> bool:
    """Headings may be numbers too, as pandas writes them, but have no sign or decimals."""
    whole = all(value.isdigit() for value in row.values if is_numeric(value))
    return whole and all(has_column(name, row.values) for name in names)


def from_first_row(found: Table, columns: Sequence[int]) -> Table:
    """`found` has the first row with values in `columns` as its header. Any true one is above."""
    top = [*found.above, found.header]
    headers = [row for row in found.above if all(_is_heading(row.at(i)) for i in columns)]
    if headers:
        at = top.index(max(headers, key=lambda row: sum(map(bool, row.values))))
        return Table(found.delimiter, top[:at], top[at], chain(top[at + 1 :], found.rows))
    full = len(found.header.values)
    at = next((i for i, row in enumerate(top) if _is_row(row.values, full)), len(top) - 1)
    first = [*top[at:], *islice(found.rows, _ROWS_MEASURED)]
    headings = [f"#{n + 1}" for n in range(max(len(row.values) for row in first))]
    if is_opencellid(found.header.values):
        headings[:14] = _OPENCELLID.split()
    return Table(found.delimiter, top[:at], Row(0, headings), chain(first, found.rows))


def _is_row(values: list[str], full: int) -> bool:
    """Unlike a title. In doubt it is a row, as skipping one gets a warning."""
    declaration = values[0].lower().startswith("sep=")
    return not declaration and (len(values) >= full or sum(map(bool, values)) > 1)


def _is_heading(value: str) -> bool:
    return not is_missing(value) and not re.match(r"\W?\d|#[A-Z]|POINT[ (]", value)


def is_opencellid(values: Sequence[str]) -> bool:
    """Whether this is a row of one of OpenCelliD's country exports, which have no header."""
    return (
        len(values) >= 14
        and not any(values[14:])
        and values[0].upper() in _RADIOS
        and all(map(is_numeric, (*values[1:5], *values[6:8])))
    )


def by_heading(chosen: Mapping[str, str], header: Row, path: Path) -> dict[str, str]:
    """With headings in place of numbers, unless a number is itself a heading."""
    named = dict(chosen)
    for key, name in chosen.items():
        if (number := column_number(name)) is None or has_column(name, header.values):
            continue
        if not 1 <= number <= len(header.values):
            cause = f"there is no column {number}: the list has "
            raise InputError(f"{cause}{counted(len(header.values), 'column')}, from 1", path)
        if not header.values[number - 1]:
            raise InputError(f"column {number} has no heading: give it one", path, header.line)
        named[key] = header.values[number - 1]
    return named
