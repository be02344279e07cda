"""Why a run's figures may look better than its network was, and the mark that says so.

A cell that is off the air uses no channel, collides with nobody and interferes with nobody. So
every table and page takes its marks from here.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from cochannel.faults.model import SWITCH_OFF, SWITCH_ON, Kind
from cochannel.inputs.wording import counted

MARK = "*"
_CELL_LISTS = {
    "silent": "silent at the end",
    "absent": "switched off at the end",
    "stuck": "stuck",
}
_OUTAGES = {*SWITCH_OFF, *SWITCH_ON, Kind.PAUSE, Kind.PARTITION, Kind.BROKER_DOWN}
_HAD_OUTAGES = "faults switched off, paused or cut off cells"
_NO_OUTCOMES = (
    *("Network", "Present", "Not in it", "Fixed cells", "Parameters"),
    *("Static optimum", "Optimum", "Best found", "Run time", "Hosts", "Clocks"),
)
"""How the titles begin of the rows that describe the input or the rig. They have no mark."""
_OF_THE_PLAN = (
    "Channels used",
    "Span",
    "Gap",
    "Conflicts",
    "Throughput",
    "Worst",
    "Fairness",
    "At the end",
)
"""The same, of rows that an outage cannot flatter once every cell is back on the air."""


def caveats(run: Mapping[str, Any]) -> list[str]:
    """The reasons, as phrases. Keys may be missing, as in a plan or a run of an older release."""
    found = [
        f"{len(run[key]):,} of {counted(run['cells'], 'cell')} {state}"
        for key, state in _CELL_LISTS.items()
        if run.get(key)
    ]
    short = run.get("served", 0) < run.get("demand", 0)
    others = {
        "some demand is not served": short and not (run.get("silent") or run.get("absent")),
        "some APs have no channel": run.get("without_channel"),
        "the network kept being upset": run.get("upsets"),
        _HAD_OUTAGES: any(fault["kind"] in _OUTAGES for fault in run.get("faults", ())),
        "the run was interrupted": run.get("interrupted"),
        "the record is incomplete": run.get("complete") is False,
    }
    return found + [reason for reason, holds in others.items() if holds]


def marked(text: str, run: Mapping[str, Any]) -> str:
    """A text with no figure in it, such as "no", cannot flatter."""
    return f"{text} {MARK}" if any(map(str.isdigit, text)) and caveats(run) else text


def marked_rows(rows: Iterable[tuple[str, str]], run: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A row is marked unless it is known to be sound, so that a new figure is never overlooked."""
    sound = _NO_OUTCOMES + (_OF_THE_PLAN if caveats(run) == [_HAD_OUTAGES] else ())
    return [(title, text if title.startswith(sound) else marked(text, run)) for title, text in rows]


def footnote(run: Mapping[str, Any]) -> str | None:
    reasons = caveats(run)
    return f"{MARK} May look better than it was: {'; '.join(reasons)}." if reasons else None


def footnotes(runs: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """For a table with a row for each run: each reason once, with the rows that it holds for."""
    names: dict[str, list[str]] = {}
    for name, run in runs.items():
        for reason in caveats(run):
            names.setdefault(reason, []).append(name)
    lines = [f"  {', '.join(rows)}: {reason}" for reason, rows in names.items()]
    return [f"{MARK} These rows may look better than they were:", *lines] if lines else []
