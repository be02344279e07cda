"""Reading a stored result: a JSON file, or a run folder."""

import csv
import io
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.measure.csv_text import unshield
from cochannel.measure.folder import SUMMARY, TIMELINE, TIMELINE_HEADER
from cochannel.measure.record import Tuning
from cochannel.measure.summary import FORMAT
from cochannel.networks import Assignment
from cochannel.networks.phrases import quoted
from cochannel.networks.text import read_text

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
    try:
        summary = json.loads(read_text(file))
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
    timeline = _read_timeline(path / TIMELINE) if path.is_dir() else None
    return Stored(file, summary, summary["assignment"], timeline)


def _read_timeline(path: Path) -> list[Tuning]:
    rows = csv.reader(io.StringIO(read_text(path, MAX_TIMELINE_BYTES)), strict=True)
    timeline: list[Tuning] = []
    try:
        if tuple(next(rows, ())) != TIMELINE_HEADER:
            raise InputError(f"the header must be {','.join(TIMELINE_HEADER)}", path, 1)
        for row in filter(any, rows):
            tuning = _tuning(row)
            if timeline and tuning.time < timeline[-1].time:
                raise ValueError("the rows are not in order of time")
            timeline.append(tuning)
    except (ValueError, csv.Error) as error:
        raise InputError(str(error), path, rows.line_num) from None
    return timeline


def _tuning(row: list[str]) -> Tuning:
    if len(row) != len(TIMELINE_HEADER):
        raise ValueError(f"a row needs {len(TIMELINE_HEADER)} values, but this has {len(row)}")
    try:
        time = float(row[0])
    except ValueError:
        time = math.nan
    if not 0 <= time < math.inf:
        raise ValueError(f"time_s must be a number of seconds, not {quoted(row[0])}")
    if not all(word.isascii() and word.isdigit() for word in row[2].split()):
        raise ValueError(f"channels must be numbers separated by spaces, not {quoted(row[2])}")
    return Tuning(time, unshield(row[1]), tuple(map(int, row[2].split())))
