"""What the page of a hunt's case has beyond that of its run: the failure, and what led to it."""

import json
import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from cochannel.errors import InputError
from cochannel.inputs.text import read_text
from cochannel.inputs.wording import listed
from cochannel.reports.of_run import run_page
from cochannel.run_folder.writing import SUMMARY
from cochannel.setup.user_protocol import short_name

HUNT = "hunt.json"
FORMAT = 1
ROWS_BEFORE, ROWS_AFTER = 40, 6
FEW_CELLS = 4
"""With no more than these, all their messages are shown."""
LAST_SHARE = 0.9
"""A cell that still changes after this share of the run is taken never to have come to rest."""


class Row(NamedTuple):
    time: float
    sort: str
    who: str
    what: str
    heard: str = ""


def read_hunt(root: Path) -> dict[str, Any]:
    try:
        hunt = json.loads(read_text(root / HUNT))
    except (ValueError, RecursionError):
        hunt = None
    if not isinstance(hunt, dict) or hunt.get("format") != FORMAT:
        raise InputError(f"this is not the result of a hunt in format {FORMAT}", root / HUNT)
    return hunt


def hunt_page(root: Path) -> dict[str, Any]:
    """A run that killed its process has left nothing to show."""
    hunt = read_hunt(root)
    if not hunt["found"]:
        raise InputError("this hunt found no failure, so there is nothing to show", root)
    command = shlex.join(["cochannel", *hunt["command"]])
    page: dict[str, Any] = {"hunt": hunt, "command": command, "story": []}
    page["title"] = f"A failure of {short_name(hunt['protocol'])}"
    if not (root / SUMMARY).is_file():
        return page
    run = run_page(root)
    data = run["data"]
    involved = [data["ids"].index(cell) for cell in hunt["involved"]]
    at = _first_wrong_moment(hunt, data, involved)
    shown = set(involved if involved and len(data["ids"]) > FEW_CELLS else range(len(data["ids"])))
    rows = sorted([*_faults(data), *_doings(data, shown)], key=lambda row: row.time)
    before = [row for row in rows if row.time <= at + 1e-9]
    earlier = [row for row in before[:-ROWS_BEFORE] if row.sort == "fault"]
    if left_out := len(before[:-ROWS_BEFORE]) - len(earlier):
        earlier.append(Row(before[-ROWS_BEFORE].time, "gap", "", f"{left_out:,} earlier steps"))
    failure = Row(at, "failure", "", "It begins here: " * (at < hunt["at_s"]) + hunt["why"])
    after = rows[len(before) :][:ROWS_AFTER]
    page["story"] = [*earlier, *before[-ROWS_BEFORE:], failure, *after]
    focus = {"time": min(at, data["duration"]), "cell": involved[0] if involved else 0}
    return {**run, **page, "data": {**data, "focus": focus}}


def _first_wrong_moment(
    hunt: Mapping[str, Any], data: Mapping[str, Any], involved: list[int]
) -> float:
    """Cells that never come to rest are judged at the end, long after the trouble began."""
    rule, found = hunt["rule"], float(hunt["at_s"])
    if rule not in ("conflict", "stuck", "silent", "upset", "stalled"):
        return found
    tunings = [time for cell in involved[:1] for time in data["times"][cell] if time <= found]
    if rule == "stalled":  # The cell has been silent since it last tuned.
        return max(tunings, default=0.0)
    ends = (fault.get("until_s") or fault["at_s"] for fault in data["faults"])
    calm = max((time for time in ends if time <= found), default=0.0)
    pair = set(involved) if rule in ("conflict", "upset") else None
    starts = [start for start, end, *two in data["collisions"] if set(two) == pair and end > calm]
    if starts:
        return float(min(found, *starts))
    restless = found > LAST_SHARE * data["duration"]
    return next((time for time in tunings if time > calm), calm) if restless else found


def _faults(data: Mapping[str, Any]) -> Iterator[Row]:
    for fault in data["faults"]:
        plain = ("kind", "at_s", "cells", "recovered_s", "silent", "cells_changed")
        details = [f"{k} = {json.dumps(v)}" for k, v in fault.items() if k not in plain]
        what = ", ".join([fault["kind"], *details])
        yield Row(fault["at_s"], "fault", listed(fault["cells"], 6), what)


def _doings(data: Mapping[str, Any], shown: set[int]) -> Iterator[Row]:
    """What these cells sent, were sent, printed and tuned to."""

    def name(agent: int) -> str:
        return "central agent" if agent < 0 else str(data["ids"][agent])

    near = {other for link in data["links"] if shown.intersection(link) for other in link}
    for cell in sorted(shown):
        for time, held in zip(data["times"][cell], data["held"][cell], strict=True):
            on = listed([str(channel) for channel in data["sets"][held]])
            yield Row(time, "tuning", name(cell), f"tunes to {on}" if on else "goes off the air")
    copies = defaultdict(list)
    for time, event, cell, *message, why in data["trace"] or ():
        if event in ("heard", "lost"):
            copies[*message].append((cell, time, why))
    for time, event, cell, *message, text in data["trace"] or ():
        if event == "printed" and cell in shown:
            yield Row(time, "printed", name(cell), f"prints: {text}")
        if event != "sent":
            continue
        hearers = {at: when for at, when, why in reversed(copies[*message]) if not why}
        lost = {at: why for at, _, why in copies[*message] if why}
        missed = not hearers and (cell in near or cell < 0)
        if missed or shown.intersection([cell, *hearers, *lost]):
            late = {a: f" at {t:.3f}" * (t - time > 0.0015) for a, t in sorted(hearers.items())}
            by = listed([name(agent) + when for agent, when in late.items()], 6) or "nobody"
            reasons = listed([f"{name(at)} ({why})" for at, why in sorted(lost.items())], 6)
            yield Row(time, "message", name(cell), text, by + f"; lost at {reasons}" * bool(lost))
