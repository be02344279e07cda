"""The options of `hunt`, beyond those that describe a run."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from cochannel.errors import InputError
from cochannel.inputs import limits, values
from cochannel.inputs.wording import listed, quoted, suggestion
from cochannel.options.declaring import File, Number, NumberOrNone, Option, Plain
from cochannel.options.running import Emulating, period

SETTLES, NO_COLLISIONS = EXPECTATIONS = ("settles", "no-collisions")
TIMED = (
    *("crash", "leave", "join", "churn", "pause", "partition", "one-way", "link", "clock"),
    *("broker", "central", "primary", "demand"),
)
LASTING = ("loss", "latency", "duplicate", "reorder", "skew", "band", "settings")
STEADY = ("turnover", "deaf")
KINDS = TIMED + LASTING + STEADY
"""What a hunt can draw: faults that come and go, conditions of a run, and endless trouble."""
DRAWN = ("faults", "random_faults", "random_primaries", "duration", "demands", "churn")
"""Options of a run for which a hunt has its own draws."""
MAX_RUNS = 100_000_000
MAX_WORKERS = 1_024

Names: TypeAlias = Option[str | Iterable[str] | None, tuple[str, ...] | None]


def _expectation(name: str, flag: str) -> str:
    if name not in EXPECTATIONS:
        raise InputError(f"{flag} must be {' or '.join(EXPECTATIONS)}, not {quoted(str(name))}")
    return name


def _kinds(given: object, flag: str) -> tuple[str, ...]:
    parts = given.split(",") if isinstance(given, str) else given
    if not isinstance(parts, Iterable):
        raise InputError(f"{flag} must list kinds, such as crash,pause; not {given!r}")
    names = [str(part).strip().lower() for part in parts]
    for name in names:
        if name not in (*KINDS, "all"):
            hint = f"{suggestion(name, KINDS)}; the kinds are {listed(KINDS, len(KINDS))}"
            raise InputError(f"{flag}: unknown kind {quoted(name)}{hint}")
    return tuple(names)


@dataclass(kw_only=True)
class Searching:
    runs: Plain[int] = Option(
        1000, "N", "The most runs to try.", partial(limits.whole, least=1, most=MAX_RUNS)
    )
    expect: Plain[str] = Option(SETTLES, "WHAT", "settles or no-collisions.", _expectation)
    out: Plain[File | None] = Option(
        None, "DIR", "A new or empty folder for the case. Default: a temporary one."
    )
    kinds: Names = Option(
        None, "K,L,...", f"Draw only these: {', '.join(KINDS)}; or all that apply.", _kinds
    )
    without: Names = Option(None, "K,L,...", "Do not draw these kinds.", _kinds)
    patience: NumberOrNone = Option(
        None, "T", "To settle in, after the last fault. Default: 10min, or more to fit.", period
    )
    watchdog: Number = Option(
        2.0, "T", "The processor time that one event may take. 0 is no watchdog.", values.seconds
    )
    workers: Plain[int | None] = Option(
        None,
        "N",
        "Default: one for each core. 0 runs all in this process.",
        partial(limits.whole, least=0, most=MAX_WORKERS),
    )


@dataclass(kw_only=True)
class HuntOptions(Emulating, Searching):
    pass
