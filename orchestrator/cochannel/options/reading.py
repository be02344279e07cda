"""The options that change how a network is read."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs import limits, values
from cochannel.inputs.numerals import ungrouped
from cochannel.options.declaring import File, NumberOrNone, Option, Plain
from cochannel_agents.core.air import LEAST_POWER_DBM, MOST_POWER_DBM

NETWORK_HELP = (
    "A list of sites, Wi-Fi APs or signals (.csv, .xlsx, .geojson, .k7), a graph (.graphml, .gml, "
    ".json, .edgelist, .col) or a .toml file, perhaps as .gz; scans by iw or iwinfo; a CELAR "
    "folder; or a generator such as random:cells=50,range=0.35,seed=0 or philadelphia:2."
)
DEFAULT_NETWORK = "random:cells=20,range=0.35,seed=0"
DEFAULT_PATH_LOSS = "exponent:2.4"


def _columns(value: str | list[str] | Mapping[str, str], flag: str) -> Mapping[str, str] | None:
    if isinstance(value, list):  # The flag may be repeated.
        value = ",".join(map(str, value)) if value else {}
    if not isinstance(value, str):
        return value or None
    pairs = [part.partition("=") for part in value.split(",")]
    if not all(sign for _, sign, _ in pairs):
        raise InputError(f"{flag} must look like id=NAME,lat=NAME,lon=NAME, not {value!r}")
    return {role.strip(): name for role, _, name in pairs}


def _signal(value: object, flag: str) -> float:
    least = values.number(value, flag)
    if not limits.WEAKEST_DBM <= least < 0:
        raise InputError(f"{flag} must be in dBm, such as -82, and not {least:g}")
    return least


def band_name(value: object, flag: str) -> str:
    band = re.sub(r"(?i)(\.0)? ?(g|ghz)?$", "", str(value).strip().replace(",", "."))
    if band not in ("2.4", "5", "6"):
        raise InputError(f"{flag} must be 2.4, 5 or 6, not {value!r}")
    return band


def _overlap(value: object, flag: str) -> tuple[float, ...]:
    parts = value if isinstance(value, list | tuple) else str(value).split(",")
    shares = tuple(values.share(part, f"each of {flag}") for part in parts)
    if shares[:1] != (1,) or list(shares) != sorted(shares, reverse=True):
        raise InputError(f"{flag} must start at 1 and fall, as 1,0.85,0.55 does; not {value!r}")
    return shares


def is_own_loss(model: str) -> bool:
    file, _, function = model.rpartition(":")
    return file.endswith(".py") and function.isidentifier()


def _path_loss(value: object, flag: str) -> str:
    """Always with a colon."""
    text = str(value).strip()
    if is_own_loss(text):
        return text
    model, _, kind = text.lower().partition(":")
    if model in ("tgax", "itu") and kind in ("", "office", "home"):
        return f"{model}:{kind or 'office'}"
    if model == "exponent":
        return f"{model}:{_within(1, 10, kind or 2.4, f'the exponent of {flag}'):g}"
    forms = "exponent:N, tgax, tgax:home, itu, itu:home or FILE.py:FUNCTION"
    raise InputError(f"{flag} must be {forms}, not {text!r}")


def _within(least: float, most: float, value: object, flag: str) -> float:
    if not least <= (number := values.number(value, flag)) <= most:
        raise InputError(f"{flag} must be from {least} to {most}, not {value}")
    return number


def _model(value: object, flag: str) -> str:
    if (name := str(value).strip().lower()) not in ("shannon", "csma"):
        raise InputError(f"{flag} must be shannon or csma, not {value!r}")
    return name


def _quantity(least: float, most: float, unit: str, usual: int, value: object, name: str) -> float:
    """A number that may be followed by its unit."""
    hint = f"from {least} to {most} {unit}, such as {usual}"
    amount = value
    if isinstance(value, str):
        amount = ungrouped(re.sub(f"(?i){unit}$", "", value.strip()).strip())
    if isinstance(amount, Real) and not isinstance(amount, bool) and least <= float(amount) <= most:
        return float(amount)
    raise InputError(f"{name} must be {hint}, not {value!r}")


power_dbm = partial(_quantity, LEAST_POWER_DBM, MOST_POWER_DBM, "dBm", 20)


@dataclass(kw_only=True)
class Scoring:
    """Each sets the field of its name in a network's `AirModel`."""

    section = "The air and its throughput"

    throughput: Plain[str | None] = Option(
        None, "MODEL", "Score by shannon, the default, or by csma, with carrier sense.", _model
    )
    power: NumberOrNone = Option(None, "DBM", "Of each cell. Default: 20.", power_dbm)
    noise: NumberOrNone = Option(
        None, "DBM", "In 20 MHz. Default: -94.", partial(_quantity, -174, -30, "dBm", -94)
    )
    client_distance: NumberOrNone = Option(
        None, "M", "From a cell to its client. Default: 1.", partial(_quantity, 0, 100_000, "m", 5)
    )
    shadowing: NumberOrNone = Option(
        None,
        "DB",
        "The deviation of a log-normal loss for each pair, drawn from the seed.",
        partial(_quantity, 0, 40, "dB", 6),
    )
    directed: Plain[bool | None] = Option(
        None,
        "",
        "Each direction of a measured pair keeps its own signal.",
        lambda value, flag: values.flag(value, flag) or None,
    )


@dataclass(kw_only=True)
class WiFi:
    section = "Wi-Fi"

    band: Option[float | str | None, str | None] = Option(
        None, "GHZ", "2.4, 5 or 6. Channels are then Wi-Fi's, and may overlap.", band_name
    )
    width: Plain[int | None] = Option(
        None,
        "MHZ",
        "Of a channel. Default: each AP's own, or 20. A run has one for all.",
        partial(limits.whole, least=20, most=320),
    )
    overlap: Option[str | list[float] | None, tuple[float, ...] | None] = Option(
        None, "LIST", "At 2.4 GHz, by channels apart. Default: 1,0.7,0.3,0.05.", _overlap
    )
    path_loss: Plain[str | None] = Option(
        None, "MODEL", "exponent:2.4, the default; tgax, itu or FILE.py:FUNCTION.", _path_loss
    )
    floor_height: Plain[float | None] = Option(
        None, "M", "Default: 3 metres.", partial(_within, 0, 1000)
    )
    floor_loss: Plain[float | None] = Option(
        None, "DB", "Of each floor. Default: the model's own.", partial(_within, 0, 200)
    )


@dataclass(kw_only=True)
class Reading(Scoring, WiFi):
    section = "Reading the network"

    range: Plain[float | None] = Option(
        None, "R", "Cells this close interfere. Metres for latitude and longitude."
    )
    columns: Option[Mapping[str, str] | list[str] | str | None, Mapping[str, str] | None] = Option(
        None,
        "ROLE=NAME,...",
        "Name the id, lat, lon, x, y, demand, max_demand, provider, group, area, floor, channel, "
        "width, band, fixed, power, client_x, client_y or protocol column; for measured signals, "
        "tx, rx, band, and signal or loss.",
        _columns,
    )
    sheet: Option[str | int | None, str | None] = Option(
        None,
        "NAME",
        "Of an .xlsx workbook. Default: the only one with a list.",
        lambda s, _: str(s),
    )
    demand: Plain[int | None] = Option(
        None,
        "N",
        "Every cell needs this many channels.",
        partial(limits.whole, least=1, most=limits.MAX_DEMAND),
    )
    radio: Option[File | None, Path | None] = Option(
        None, "FILE", "The antennas, masks and band of fixed links (TOML).", lambda f, _: Path(f)
    )
    min_signal: Plain[float | None] = Option(
        None,
        "DBM",
        "Signals this strong are links. Default: all measured ones; -82 for tgax and itu.",
        _signal,
    )
