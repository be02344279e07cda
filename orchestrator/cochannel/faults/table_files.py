"""Files of measured links: a matrix, or a list with a row for each measurement."""

import functools
import math
import re
from collections.abc import Container, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.inputs import limits, values
from cochannel.inputs.numerals import is_missing, ungrouped
from cochannel.inputs.table import Row, Table, find_table, split_rows
from cochannel.inputs.text import read_text
from cochannel.inputs.wording import counted, listed, quoted
from cochannel.networks.formats.lists.columns import plain_heading
from cochannel.networks.formats.lists.k7 import without_preamble
from cochannel.networks.formats.lists.signal_list import usual_ends


class Unit(NamedTuple):
    key: str
    """The field of a `Link` that it sets."""
    divisor: float = 1


UNITS = {
    "latency_s": Unit("latency"),
    "latency_ms": Unit("latency", 1000),
    "rtt_s": Unit("latency", 2),
    "rtt_ms": Unit("latency", 2000),
    "loss": Unit("loss"),
    "pdr": Unit("loss"),
}
_HEADINGS = {plain_heading(name): name for name in UNITS}
_TIMES = {
    **dict.fromkeys(("time", "times", "t", "ts", "at", "ats", "seconds", "timesec"), ""),
    **dict.fromkeys(("datetime", "date", "timestamp", "timestamps"), ""),
    **dict.fromkeys(("timems", "tms", "timestampms"), "ms"),
    "timemin": "min",
    "timeh": "h",
}
"""Headings, and the unit of a bare number under each."""
MOST_SCALED = 1.1
"""A count of packets may hold duplicates. A scaled share of up to this counts as 1."""
_DAYS = (30_000, 60_000)
"""Spreadsheets write the dates of our time as such numbers."""
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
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


def link_value(text: str, name: str, scale: float, path: Path, line: int | None) -> float:
    delay = UNITS[name].key == "latency"
    percent = not delay and text.endswith("%")
    if (number := ungrouped(text[:-1].rstrip() if percent else text)) is None:
        raise InputError(f"{name} must be a number, not {quoted(text)}", path, line)
    value = number * scale / (100 if percent else UNITS[name].divisor)
    if not 0 <= value <= (values.MAX_SECONDS if delay else 1 if scale == 1 else MOST_SCALED):
        fits = f"from 0 to {values.MAX_SECONDS:,.0f} s" if delay else "from 0 to 1 (or 0% to 100%)"
        scaled = f" times {scale:g}" * (scale != 1)
        cause = f"{name} must be {fits}, not {quoted(text)}{scaled}"
        raise InputError(f"{cause}; write nan for a link that was not measured", path, line)
    return round(1 - min(value, 1), 12) if name == "pdr" else value if delay else min(value, 1)


def read_readings(path: Path, asked: Asked) -> tuple[Iterator[Reading], bool]:
    """And whether the file is a matrix."""
    text = without_preamble(read_text(path, packed=True))
    text = _COMMENT.sub("", text)
    is_header = functools.partial(_is_header, asked=asked)
    table = find_table(text, path, is_header) or find_table(
        _SPACES.sub("\t", text), path, is_header
    )
    if table:
        return _listed(table, asked, path), False
    return _of_matrix(_matrix_rows(text, path), asked, path), True


def _is_header(headings: list[str], asked: Asked) -> bool:
    if len(headings) < 3 or not any(each and ungrouped(each) is None for each in headings[1:]):
        return False
    if any(plain_heading(each) in _HEADINGS for each in headings[1:]):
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
    named = {column: _HEADINGS[each] for column, each in enumerate(plain) if each in _HEADINGS}
    times = [column for column, each in enumerate(plain) if each in _TIMES]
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
    unit = "" if timed is None else _TIMES[plain_heading(headings[timed])]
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
            if not is_missing(text := row.at(column)) and sender != receiver:
                _check_mark(text, table.delimiter, path, row.line)
                text += "%" * ("%" in headings[column] and not text.endswith("%"))
                value = link_value(text, name, asked.scale, path, row.line)
                yield Reading(sender, receiver, name, value, time, dated, on.removesuffix(".0"))


def _check_mark(text: str, delimiter: str, path: Path, line: int) -> None:
    if delimiter == "," and _THOUSANDS.fullmatch(text):
        cause = f"the comma in {quoted(text)} could be for decimals or for thousands; leave it out"
        raise InputError(f"{cause}, or write a point", path, line)


def _time(text: str, unit: str, path: Path, line: int) -> tuple[float, bool]:
    try:
        if (number := ungrouped(text)) is not None:
            seconds = number * values.seconds(f"1{unit}", "the unit")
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
    first = text.lstrip("\n ").partition("\n")[0].rstrip()
    delimiter = next((each for each in "\t;|," if each in first), None)
    if delimiter is None or (delimiter == "," and re.search(r"\d +\d", first)):
        text, delimiter = _SPACES.sub("\t", text), "\t"
    limits.check_link_count(text.count(delimiter), path, what="values")
    rows = list(split_rows(text, delimiter, path))
    if not rows:
        raise InputError("the file is empty", path)
    for row in rows if '"' in text else ():
        for each in row.values:
            _check_mark(each, delimiter, path, row.line)
    return rows


def _of_matrix(rows: list[Row], asked: Asked, path: Path) -> Iterator[Reading]:
    """The diagonal is not read, since tables fill it with anything."""
    head, name = rows[0], asked.name
    if labelled := _labelled(rows, asked.known):
        name = name or _HEADINGS.get(plain_heading(head.values[0]))
        senders, receivers, rows = labelled
    else:
        senders = receivers = list(asked.order or ())
    size = len(rows)
    for row in rows:
        if len(row.values) < size or any(row.values[size:]):
            raise InputError(
                f"this row has {counted(len(row.values), 'value')}, but a matrix of "
                f"{counted(size, 'row')} is square; a list needs a header such as from,to,rtt_ms",
                path,
                row.line,
            )
    if name is None:
        cause = f"say what this matrix holds, with values = one of {', '.join(UNITS)}"
        raise InputError(cause, path, head.line)
    if not labelled and asked.order is None:
        cause = "a bare matrix needs the order of all the cells, and this agent knows only its own"
        raise InputError(f"{cause}; give --network", path)
    for i, row in enumerate(rows):
        for j, text in enumerate(row.values[:size]):
            used = i < len(senders) and j < len(receivers)
            if not (is_missing(text) or (senders[i] == receivers[j] if used else i == j)):
                value = link_value(text, name, asked.scale, path, row.line)
                if used:
                    yield Reading(senders[i], receivers[j], name, value)


def _labelled(
    rows: list[Row], known: Container[str]
) -> tuple[list[str], list[str], list[Row]] | None:
    """The ids of its rows and of its columns, and the rest, if the first row names the cells."""
    top, senders = rows[0].values, [row.values[0] for row in rows[1:]]
    while top and not top[-1]:
        top = top[:-1]
    receivers = top[-len(senders) :] if 0 <= len(top) - len(senders) <= 1 else []
    if not senders or len(set(senders)) < len(senders) or set(senders) != set(receivers):
        return None
    if len(top) > len(senders) and ungrouped(top[0]) is not None:
        return None
    # A symmetric matrix with no diagonal also starts its rows with the values of the first.
    if all(ungrouped(cell) is not None and cell not in known for cell in senders):
        return None
    return senders, receivers, [Row(row.line, row.values[1:]) for row in rows[1:]]
