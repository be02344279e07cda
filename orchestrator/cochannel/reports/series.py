"""Reading a run's `series.csv` for its page."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs.numerals import ungrouped
from cochannel.inputs.text import read_text
from cochannel.inputs.wording import quoted
from cochannel.measure.series import HEADER
from cochannel.run_folder.reading import timed_rows

_ROUNDING_S = 1e-5


def read_series(
    path: Path, duration: float, on_air: bool, newer: Sequence[str] = ()
) -> list[dict[str, float]]:
    """Each step with its `start` and `end`. The page takes channels from the timeline: exactly.

    `newer` are the columns that this run has beyond those of every release.
    """
    header = (*HEADER, *newer)
    columns = ["silent", "conflicts", *["transmissions", "air_bytes"] * on_air]
    steps: list[dict[str, float]] = []
    line, end = 1, 0.0
    for line, values in timed_rows(read_text(path), path, header):
        row = dict(zip(header, values, strict=True))
        try:
            start, end = end, _time(row["time_s"], end, duration)
            if steps and end == start:
                raise ValueError(f"there is already a row for {end:g} s")
            step = {"start": start, "end": end} | {key: _count(row, key) for key in columns}
            steps.append(step | {key: _amount(row, key) for key in newer})
        except ValueError as error:
            raise InputError(str(error), path, line) from None
    if not steps or end < duration - _ROUNDING_S:
        raise InputError(f"it stops at {end:g} s, but the run took {duration:g} s", path, line)
    return steps


def _time(text: str, start: float, duration: float) -> float:
    with contextlib.suppress(ValueError):
        if start <= (time := float(text)) <= duration + _ROUNDING_S:
            return time
    span = f"from {start:g} to the run's end at {duration:g}"
    raise ValueError(f"time_s must be {span}, not {quoted(text)}")


def _count(row: dict[str, str], name: str) -> int:
    text = row[name].removesuffix(".0")  # As pandas writes them.
    if not (text.isascii() and text.isdigit()):
        raise ValueError(f"{name} must be a count, not {quoted(text)}")
    return int(text)


def _amount(row: dict[str, str], name: str) -> float:
    if (amount := ungrouped(row[name])) is None or amount < 0:
        raise ValueError(f"{name} must be a number, 0 or more, not {quoted(row[name])}")
    return amount
