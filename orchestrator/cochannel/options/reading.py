"""The options that change how a network is read."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs import limits, values
from cochannel.options.declaring import File, Option, Plain

NETWORK_HELP = (
    "A .csv, .geojson, .graphml, .gml, .json, .edgelist, .col or .toml file, a CELAR folder, or a "
    "generator such as random:cells=50,range=0.35,seed=0 or philadelphia:2."
)
DEFAULT_NETWORK = "random:cells=20,range=0.35,seed=0"


def _columns(value: str | Mapping[str, str], flag: str) -> Mapping[str, str] | None:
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


@dataclass(kw_only=True)
class Reading:
    section = "Reading the network"

    range: Plain[float | None] = Option(
        None, "R", "Cells this close interfere. Metres for latitude and longitude."
    )
    columns: Plain[Mapping[str, str] | None] = Option(
        None,
        "ROLE=NAME,...",
        "Name the id, lat, lon, x, y, demand, max_demand, provider, group or area column; "
        "for measured signals, tx, rx, and signal or loss.",
        _columns,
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
        None, "DBM", "Measured signals this strong are links. Default: all are.", _signal
    )
