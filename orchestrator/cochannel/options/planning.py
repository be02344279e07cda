"""The options of `plan`. Runs have the first three groups too."""

import re
from dataclasses import KW_ONLY, dataclass
from functools import partial

from cochannel.errors import InputError
from cochannel.inputs import limits, values
from cochannel.inputs.objects import described
from cochannel.inputs.planners import PlanFunction, method_name
from cochannel.inputs.values import Channels, Weights
from cochannel.options.declaring import File, Number, Option, Plain
from cochannel_agents.core.settings import Settings


def _whole(value: object, flag: str) -> int:
    """A program may pass on the digits that it found in `sys.argv`."""
    if isinstance(value, str) and re.fullmatch(r"\s*[+-]?[0-9]{1,100}\s*", value):
        return int(value)
    if isinstance(value, bool) or not isinstance(value, int):
        raise InputError(f"{flag} must be a whole number; not {described(value)}")
    return value


def _seed(value: object, flag: str) -> int:
    return Settings().seed if value is None else _whole(value, flag)


@dataclass(kw_only=True)
class Solving:
    section = "Settings"

    seed: Plain[int] = Option(Settings().seed, "N", "For tie-breaks, timers and faults.", _seed)
    channels: Option[Channels | None, tuple[int, ...] | None] = Option(
        None,
        "K",
        "A count, or a list such as 1,6,11 or 36-64. Default: no limit; 4 for throughput; "
        "40 for the spectrum broker; with --band, those that do not overlap.",
        lambda value, _: values.channel_list(value),
    )
    dfs: Plain[bool] = Option(True, "", "At 5 GHz, leave out channels 52 to 144.")
    range_limit: Plain[float | None] = Option(
        None, "MHZ", "The widest range that fixed links may occupy."
    )
    time_limit: Number = Option(
        Settings().time_limit, "T", "For the central solver.", values.seconds
    )


@dataclass(kw_only=True)
class Weighting:
    weights: Plain[Weights | None] = Option(
        None, "NAME=W,...", "Providers' claims to contested channels."
    )


@dataclass(kw_only=True)
class Exporting:
    export: Plain[File | None] = Option(
        None, "FILE", "Write the assignment to a .csv or .geojson file."
    )


@dataclass(kw_only=True)
class MethodSettings:
    section = "Settings of single methods"

    balance: Plain[float | None] = Option(
        None, "B", "enhanced-*: from 0, the least span, to 1, fewest channels."
    )
    runs: Plain[int | None] = Option(
        None, "N", "enhanced-*: runs; genetic: generations. Default: 1000."
    )
    cog_share: Plain[float | None] = Option(
        None, "S", "The hybrids: the share of the links that COG places."
    )
    threshold: Plain[float | None] = Option(
        None, "D", "dsatur for throughput: link APs this close. Default: search."
    )
    max_changes: Plain[int | None] = Option(
        None,
        "N",
        "At most so many cells leave their present channel.",
        partial(limits.whole, least=0, most=limits.MAX_CELLS),
    )


def _tool(name: object, flag: str) -> str:
    if name not in ("uci", "hostapd"):
        raise InputError(f"{flag} must be uci or hostapd, not {name!r}")
    return str(name)


class Unstated(str):
    """A default that the network may overrule, as it may not the same word from the user."""


@dataclass
class PlanOptions(MethodSettings, Exporting, Weighting, Solving):
    objective: Plain[str] = Option(
        Unstated("count"),
        "O",
        "count, span, throughput, demand or interference, the default for Wi-Fi.",
    )
    method: Option[str | PlanFunction, str] = Option(
        "auto",
        "M",
        "auto. For count and span also chain, hedge, cog, hybrid, enhanced-hedge, enhanced-cog, "
        "enhanced-hybrid, genetic, tabu. For count also dsatur, ilp. For throughput also dsatur. "
        "For demand also max-demand. For interference also random, tabu. Or your own: "
        "FILE.py:FUNCTION.",
        method_name,
    )
    _: KW_ONLY
    site_penalty: Plain[int | None] = Option(
        None, "P", "Of a channel shared on one site: 10.", _whole
    )
    sticky: Plain[File | None] = Option(None, "RESULT", "For demand: change this plan little.")
    commands: Plain[str | None] = Option(
        None, "TOOL", "For scans: write uci or hostapd commands for each AP into --out.", _tool
    )
    out: Plain[File | None] = Option(None, "DIR", "Write the plan to this new or empty folder.")
