"""Files of measured links: a matrix, or a list with a row for each measurement."""

import functools
import math
import re
from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, TypeAlias

from cochannel.errors import InputError
from cochannel.inputs import limits, units, values
from cochannel.inputs.numerals import is_missing, ungrouped
from cochannel.inputs.table import Row, Table, find_table, read_square, split_rows
from cochannel.inputs.wording import counted, listed, quoted
from cochannel.inputs.workbook import read_sheet
from cochannel.networks.formats.lists.columns import plain_heading
from cochannel.networks.formats.lists.k7 import link_rows
from cochannel.networks.formats.lists.signal_list import usual_ends


class Unit(NamedTuple):
    key: str
    """The field of a `Link` that it sets."""
    size: Fraction = Fraction(1)
    """In seconds, or as a share of 1."""
    trips: int = 1


UNITS = {
    "latency_s": Unit("latency"),
    "latency_ms": Unit("latency", Fraction(1, 1000)),
    "rtt_s": Unit("latency", trips=2),
    "rtt_ms": Unit("latency", Fraction(1, 1000), trips=2),
    "loss": Unit("loss"),
    "pdr": Unit("loss"),
}
_QUANTITIES = {"latency": units.DELAY, "loss": units.SHARE}
_HEADINGS = {plain_heading(name): name for name in UNITS}
_MEASURES = {"latency": "latency_s", "rtt": "rtt_s", "loss": "loss", "pdr": "pdr"}
"""What a heading says without its unit, and the one of `UNITS` that it then stands for."""
_TIMES = ("time", "t", "ts", "at", "ats", "seconds", "datetime", "date", "timestamp")
_UNREAD = re.compile("jitter|duplicat|reorder|burst")
MOST_SCALED = 1.1
"""A count of packets may hold duplicates. A scaled share of up to this counts as 1."""
_DAYS = (30_000, 60_000)
"""Spreadsheets write the dates of our time as such numbers."""
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_COMMENT = re.compile(r"^[ \t]*#[ \t].*|\A\"?sep=.\"?$", re.MULTILINE)
_SPACES = re.compile(r"(?<=\S) +(?=\S)")


class Reading(NamedTuple):
    sender: str
    receiver: str
    name: str
    """One of `UNITS`."""
    value: float
    """As the field of a `Link`."""
    time: float = 0.0
    dated: bool = False
    """Whether the time is Unix time, and not the run's."""
    channel: str = ""


class Asked(NamedTuple):
    name: str | None
    """What the values are."""
    scale: float
    order: Sequence[str] | None
    """The cells of a bare matrix. None if they are not known."""
    known: Container[str]
    sheet: str | None = None
    cyclic: bool = False
    """Whether a row stands for many cells, so that the value from it to itself counts."""


class Found(NamedTuple):
    readings: Iterable[Reading]
    rows: Sequence[str] | None = None
    """The names of a matrix's rows. A list has none."""
    unread: Sequence[str] = ()
    """Headings that look like properties of a link, but that a table cannot set."""


def link_value(
    text: str, name: str, scale: float, path: Path, line: int | None, size: Fraction | None = None
) -> float:
    """`size` is that of the unit in the value's heading, which wins over the one in `name`."""
    unit = UNITS[name]
    delay = unit.key == "latency"
    percent = not delay and text.endswith("%")
    if (number := ungrouped(text[:-1].rstrip() if percent else text)) is None:
        raise InputError(f"{name} must be a number, not {quoted(text)}", path, line)
    if scale != 1 and size and math.isclose(scale, size / unit.size):
        scale = 1  # The scale only does what the heading says, which must not be done twice.
    size = Fraction(1, 100) if percent else size or unit.size
    value = units.converted(number * scale, size) / unit.trips
    if not 0 <= value <= (values.MAX_SECONDS if delay else 1 if scale == 1 else MOST_SCALED):
        fits = f"from 0 to {values.MAX_SECONDS:,.0f} s" if delay else "from 0 to 1 (or 0% to 100%)"
        scaled = f" times {scale:g}" * (scale != 1)
        cause = f"{name} must be {fits}, not {quoted(text)}{scaled}"
        raise InputError(f"{cause}; write nan for a link that was not measured", path, line)
    return round(1 - min(value, 1), 12) if name == "pdr" else value if delay else min(value, 1)


def read_readings(path: Path, asked: Asked) -> Found:
    is_header = functools.partial(_is_header, asked=asked)

    def fits(text: str, path: Path) -> object:
        return find_table(text, path, is_header) or read_square(text, path)

    text, path, *_ = read_sheet(path, fits, asked.sheet, "the key sheet")
    text = _COMMENT.sub("", link_rows(text))
    table = find_table(text, path, is_header) or find_table(
        _SPACES.sub("\t", text), path, is_header
    )
    if table:
        unread = [each for each in table.header.values if _UNREAD.search(plain_heading(each))]
        return Found(_listed(table, asked, path), unread=unread)
    return _matrix(_matrix_rows(text, path), asked, path)


def _named_by(heading: str, asked: str | None) -> str | None:
    """The one of `UNITS` that a heading stands for. A delay needs a unit, or to be `asked` for."""
    if (name := _MEASURES.get(units.without_unit(heading))) is None:
        return None
    if asked and units.without_unit(asked) == units.without_unit(name):
        return asked
    quantity = _QUANTITIES[UNITS[name].key]
    unit = units.unit_in(heading, quantity)
    return _HEADINGS.get(plain_heading(heading), name if unit in quantity.sizes else None)


def _size(heading: str, name: str, path: Path, line: int) -> Fraction | None:
    return units.size_of_unit(heading, _QUANTITIES[UNITS[name].key], path, line)


def _is_header(headings: list[str], asked: Asked) -> bool:
    if len(headings) < 3 or not any(each and ungrouped(each) is None for each in headings[1:]):
        return False
    if any(_named_by(each, asked.name) for each in headings[1:]):
        return True
    ends = [headings[column] for column in usual_ends(headings)]
    return len(ends) == 2 and bool(headings[0]) and not any(end in asked.known for end in ends)


class _Columns(NamedTuple):
    ends: list[int]
    values: dict[int, str]
    time: int | None
    channel: int | None


def _columns(header: Row, name: str | None, path: Path) -> _Columns:
    def refuse(cause: str) -> InputError:
        found = listed([quoted(each) for each in header.values])
        return InputError(f"{cause}. This line has {found}", path, header.line)

    plain = list(map(plain_heading, header.values))
    named = {c: found for c, each in enumerate(header.values) if (found := _named_by(each, name))}
    times = [c for c, each in enumerate(header.values) if units.without_unit(each) in _TIMES]
    channel = plain.index("channel") if "channel" in plain else None
    rest = [c for c, each in enumerate(plain) if each and c not in (*named, *times, channel)]
    ends = usual_ends(header.values) or rest
    if len(ends) != 2:
        raise refuse("cannot tell which two columns are the ends of a link; call them from and to")
    if len(times) > 1:
        raise refuse("several columns could be the time; keep one")
    others = [column for column in rest if column not in ends]
    if name and not named and len(others) == 1:
        named = {others[0]: name}
    chosen = {column: each for column, each in named.items() if name in (None, each)}
    # Of two columns that say the same, one that has the very name from `UNITS` wins.
    exact = {c: each for c, each in chosen.items() if _HEADINGS.get(plain[c]) == each}
    keys = {UNITS[each].key for each in exact.values()}
    chosen = exact | {c: each for c, each in chosen.items() if UNITS[each].key not in keys}
    if not chosen:
        raise refuse(f"no column is called {name or ' or '.join(UNITS)}")
    if len({UNITS[each].key for each in chosen.values()}) < len(chosen):
        raise refuse("several columns say the same of a link; choose one with values")
    return _Columns(ends, chosen, times[0] if times else None, channel)


def _listed(table: Table, asked: Asked, path: Path) -> Iterator[Reading]:
    headings = table.header.values
    ends, chosen, timed, channel = _columns(table.header, asked.name, path)
    table.check_above(
        lambda row: all(map(row.at, ends)) and ungrouped(row.at(min(chosen))) is not None,
        "a link",
        path,
    )
    top = table.header.line
    unit = None if timed is None else units.size_of_unit(headings[timed], units.TIME, path, top)
    sizes = {column: _size(headings[column], name, path, top) for column, name in chosen.items()}
    marks = _Marks(table.delimiter, path)
    least, first_dated = max(*ends, *chosen) + 1, None
    for count, row in enumerate(table.rows, 1):
        limits.check_link_count(count, path, row.line, "rows")
        if len(row.values) < least or any(row.values[len(headings) :]):
            cause = f"this row has {counted(len(row.values), 'value')}"
            raise InputError(f"{cause}, and the header has {len(headings)}", path, row.line)
        sender, receiver = map(row.at, ends)
        if not (sender and receiver):
            raise InputError("an end of this link is missing", path, row.line)
        time, dated = (0.0, False) if timed is None else _time(row.at(timed), unit, path, row.line)
        if dated != (first_dated := dated if first_dated is None else first_dated):
            raise InputError("the times mix dates and times of the run", path, row.line)
        if timed is not None and "date" in headings[timed].lower() and _DAYS[0] < time < _DAYS[1]:
            cause = "this looks like a spreadsheet's number for a day; save dates as 2018-03-30"
            raise InputError(cause, path, row.line)
        on = "" if channel is None or is_missing(row.at(channel)) else row.at(channel)
        for column, name in chosen.items():
            if not is_missing(text := row.at(column)) and (asked.cyclic or sender != receiver):
                marks.add(text, row.line)
                value = link_value(text, name, asked.scale, path, row.line, sizes[column])
                yield Reading(sender, receiver, name, value, time, dated, on.removesuffix(".0"))
    marks.check()


class _Marks:
    """Refuses a number such as 2,500 or 2.500 unless the file shows that it has decimals."""

    def __init__(self, delimiter: str, path: Path) -> None:
        self._delimiter, self._path = delimiter, path
        self._shown: set[str] = set()
        self._doubtful: dict[str, tuple[str, int]] = {}

    def add(self, text: str, line: int) -> None:
        if found := _THOUSANDS.fullmatch(text):
            self._doubtful.setdefault(found[1], (text, line))
        else:
            self._shown.update(mark for mark in ".," if mark in text)

    def check(self) -> None:
        usual = {".", ","} if self._delimiter == ";" else {"."}
        for mark, (text, line) in self._doubtful.items():
            if mark not in (self._shown or usual) or mark == self._delimiter:
                what = "comma" if mark == "," else "point"
                cause = f"the {what} in {quoted(text)} could be for decimals or for thousands"
                raise InputError(
                    f"{cause}; leave it out, or add a fourth decimal", self._path, line
                )


def _time(text: str, unit: Fraction | None, path: Path, line: int) -> tuple[float, bool]:
    try:
        if (number := ungrouped(text)) is not None:
            seconds = units.converted(number, unit)
            if 0 <= seconds < math.inf:
                return seconds, seconds > values.MAX_SECONDS
        elif re.match(r"\d{4}-", text):
            date = datetime.fromisoformat(text)
            return date.replace(tzinfo=date.tzinfo or UTC).timestamp(), True
        else:
            return values.seconds(text, "the time"), False
    except (InputError, ValueError):
        pass
    forms = "12.5, 2min or 2018-03-30 16:16:32"
    raise InputError(f"the time must be one such as {forms}, not {quoted(text)}", path, line)


def _matrix_rows(text: str, path: Path) -> list[Row]:
    """The comma comes late, since it may be the decimal mark."""
    first = text.lstrip("\n ").partition("\n")[0]
    first = first if first.count("\t") > 1 else first.rstrip()  # A sheet pads its title with tabs.
    delimiter = next((each for each in "\t;|," if each in first), None)
    if delimiter is None or (delimiter == "," and re.search(r"\d +\d", first)):
        text, delimiter = _SPACES.sub("\t", text), "\t"
    limits.check_link_count(text.count(delimiter), path, what="values")
    rows = list(split_rows(text, delimiter, path))
    if not rows:
        raise InputError("the file is empty", path)
    marks = _Marks(delimiter, path)
    for row in rows if '"' in text or (delimiter != "," and "," in text) else ():
        for each in row.values:
            marks.add(each if each[:1].isdigit() else "", row.line)
    marks.check()
    return rows


def _matrix(rows: list[Row], asked: Asked, path: Path) -> Found:
    """Its heading, which may state a unit, is its corner or else its title."""
    title = Row(0, [""])
    while len(rows) > 2 and _is_title(rows[0], rows[-1]):
        title, rows = rows[0], rows[1:]
    head = rows[0]
    if labelled := _headed(rows, asked) or _labelled(rows, asked):
        senders, receivers, rows = labelled
        if head.at(0) and head.at(0) not in receivers:
            title = head
    else:
        senders = receivers = list(
            map(str, range(len(rows))) if asked.cyclic else asked.order or ()
        )
    name = asked.name or _named_by(title.at(0), None)
    size = len(rows)
    for row in rows:
        if len(row.values) < size or any(row.values[size:]):
            raise InputError(
                f"this row has {counted(len(row.values), 'value')}, but a matrix of "
                f"{counted(size, 'row')} is square; a list needs a header such as from,to,rtt_ms",
                path,
                row.line,
            )
    if not labelled and size > 1 and all(_is_word(row.at(0)) for row in rows[-2:]):
        cause = "the names along the top of a matrix must be those down its side"
        raise InputError(
            f"{cause}, and a list needs a header such as from,to,rtt_ms", path, head.line
        )
    if name is None:
        cause = f"say what this matrix holds, with values = one of {', '.join(UNITS)}"
        raise InputError(cause, path, head.line)
    if not labelled and asked.order is None:
        cause = "a bare matrix needs the order of all the cells, and this agent knows only its own"
        raise InputError(f"{cause}; give --network", path)
    unit = _size(title.at(0), name, path, title.line)

    def readings() -> Iterator[Reading]:
        """The diagonal is not read for single cells, since tables fill it with anything."""
        for i, row in enumerate(rows):
            for j, text in enumerate(row.values[:size]):
                used = i < len(senders) and j < len(receivers)
                diagonal = senders[i] == receivers[j] if used else i == j
                if not is_missing(text) and (asked.cyclic or not diagonal):
                    value = link_value(text, name, asked.scale, path, row.line, unit)
                    if used:
                        yield Reading(senders[i], receivers[j], name, value)

    return Found(readings(), senders)


def _is_title(row: Row, last: Row) -> bool:
    return _is_word(row.at(0)) and not any(row.values[1:]) and len(last.values) > 1


def _is_word(text: str) -> bool:
    return not is_missing(text) and ungrouped(text.removesuffix("%").rstrip()) is None


_Labelled: TypeAlias = tuple[list[str], list[str], list[Row]]
"""The ids of a matrix's rows and of its columns, and its rows without them."""


def _headed(rows: list[Row], asked: Asked) -> _Labelled | None:
    """For a matrix with its ids only along the top, as pandas writes it without an index."""
    size = len(rows) - 1
    top = rows[0].values[:size]
    if not top or len(set(top) - {""}) < size or any(any(row.values[size:]) for row in rows):
        return None
    # With any other numbers on top, this could be a bare matrix that has lost a column.
    named = all(ungrouped(each) is None or each in asked.known for each in top)
    return (top, top, rows[1:]) if named or top == [*map(str, range(size))] else None


def _labelled(rows: list[Row], asked: Asked) -> _Labelled | None:
    """For a matrix with its ids both along the top and down the side."""
    top, senders = rows[0].values, [row.values[0] for row in rows[1:]]
    while top and not top[-1]:
        top = top[:-1]
    receivers = top[-len(senders) :] if 0 <= len(top) - len(senders) <= 1 else []
    if not senders or len(set(senders)) < len(senders) or set(senders) != set(receivers):
        return None
    if len(top) > len(senders) and ungrouped(top[0]) is not None:
        return None
    # A symmetric matrix with no diagonal also starts its rows with the values of the first.
    if all(ungrouped(cell) is not None and cell not in asked.known for cell in senders):
        return None
    return senders, receivers, [Row(row.line, row.values[1:]) for row in rows[1:]]
