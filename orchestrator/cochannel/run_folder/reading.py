"""Reading a stored result: a JSON file, or a run folder."""

import csv
import io
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.json_lines import repeated_key
from cochannel.inputs.table import read_table
from cochannel.inputs.text import read_text
from cochannel.inputs.wording import quoted
from cochannel.measure.record import Tuning
from cochannel.networks import Assignment
from cochannel.networks.wifi.channels import code_in
from cochannel.results.shared_keys import FORMAT
from cochannel.results.wifi import with_widths
from cochannel.run_folder.csv_text import unshield
from cochannel.run_folder.writing import SUMMARY, TIMELINE, TIMELINE_HEADER

MAX_TIMELINE_BYTES = 4 * 2**30


@dataclass(frozen=True)
class Stored:
    path: Path
    """Of the JSON file."""
    summary: dict[str, Any]
    assignment: Assignment
    timeline: list[Tuning] | None

    def value(self, *keys: str, kind: Any = int | float) -> Any:
        """A value inside the summary, or None if it is not there."""
        value: Any = self.summary
        for key in keys:
            value = value.get(key) if isinstance(value, dict) else None
        unfit = isinstance(value, int | float) and not abs(value) < 1e300
        if unfit or not (value is None or isinstance(value, kind)):
            raise InputError(f"{'.'.join(keys)} cannot be {quoted(json.dumps(value))}", self.path)
        return value


def read_result(path: Path) -> Stored:
    file = path / SUMMARY if path.is_dir() else path

    def whole(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(made := dict(pairs)) < len(pairs):
            raise repeated_key(pairs, file)
        return made

    try:
        summary = json.loads(read_text(file), object_pairs_hook=whole)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", file, error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError(
            "not a result: it is nested too deeply, or a number is too long", file
        ) from None
    if not isinstance(summary, dict) or not isinstance(summary.get("assignment"), dict):
        raise InputError('not a result: it has no "assignment" of channels to cells', file)
    if summary.get("format", FORMAT) != FORMAT:
        raise InputError(f"this release reads format {FORMAT}, not {summary['format']!r}", file)
    for cell, channels in summary["assignment"].items():
        if not isinstance(channels, list) or not all(type(c) is int and c >= 0 for c in channels):
            cause = f"cell {quoted(cell)} must have a list of channel numbers, such as [3]"
            raise InputError(cause, file)
    widths = summary.get("widths_mhz") or {}
    if not isinstance(widths, dict) or not all(type(w) is int and w > 0 for w in widths.values()):
        raise InputError('widths_mhz must give cells their widths, such as {"a": 80}', file)
    planned = "method" in summary and "duration_s" not in summary
    timeline = _read_timeline(path / TIMELINE) if path.is_dir() and not planned else None
    return Stored(file, summary, with_widths(summary), timeline)


def _read_timeline(path: Path) -> list[Tuning]:
    text = read_text(path, MAX_TIMELINE_BYTES)
    own = text.startswith(",".join(TIMELINE_HEADER) + "\n")
    timeline: list[Tuning] = []
    for line, row in _own_rows(text, path) if own else timed_rows(text, path, TIMELINE_HEADER):
        try:
            tuning = _tuning(row)
        except ValueError as error:
            raise InputError(str(error), path, line) from None
        if timeline and tuning.time < timeline[-1].time:
            raise InputError("the rows are not in order of time", path, line)
        timeline.append(tuning)
    return timeline


def _own_rows(text: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """A timeline as a run writes it. These can be huge, and the csv module is quick."""
    rows = csv.reader(io.StringIO(text), strict=True)
    try:
        next(rows)
        for row in rows:
            if any(map(str.strip, row)):
                yield rows.line_num, row
    except csv.Error as error:
        raise InputError(str(error), path, rows.line_num) from None


def timed_rows(text: str, path: Path, header: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """A table whose first column is a time, even as a spreadsheet or another program saves it."""
    table = read_table(
        text,
        path,
        lambda values: set(header) <= set(map(str.lower, values)),
        lambda _: f"the header must be {','.join(header)}",
    )
    names = [name.lower() for name in table.header.values]
    columns = [names.index(name) for name in header]
    for row in table.rows:
        if any(row.values[len(names) :]):
            raise InputError("this row has more values than the header", path, row.line)
        time, *rest = map(row.at, columns)
        yield row.line, [time.replace(",", ".") if table.delimiter == ";" else time, *rest]


def _tuning(row: list[str]) -> Tuning:
    if len(row) != len(TIMELINE_HEADER):
        raise ValueError(f"a row needs {len(TIMELINE_HEADER)} values, but this has {len(row)}")
    try:
        time = float(row[0])
    except ValueError:
        time = math.nan
    if not 0 <= time < math.inf:
        raise ValueError(f"time_s must be a number of seconds, not {quoted(row[0])}")
    words = [word.removesuffix(".0") for word in row[2].split()]  # As pandas writes them.
    if "/" in row[2] and (wide := code_in(row[2].strip())):
        return Tuning(time, unshield(row[1]), (wide,))
    if not all(word.isascii() and word.isdigit() for word in words):
        raise ValueError(f"channels must be numbers separated by spaces, not {quoted(row[2])}")
    return Tuning(time, unshield(row[1]), tuple(map(int, words)))
