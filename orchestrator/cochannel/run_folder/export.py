"""Writing an assignment as CSV or GeoJSON."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any

from cochannel.errors import CochannelError, InputError
from cochannel.networks import Assignment, Cell, Network
from cochannel.networks.wifi.channels import extent, label
from cochannel.results.wifi import with_widths
from cochannel.run_folder.csv_text import csv_text, shield
from cochannel_agents.core.spectrum import split


def check_target(path: Path, network: Network) -> list[str]:
    """Refuse before the work what could not be written after it. Gives any warnings."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".geojson"):
        raise InputError("--export writes .csv or .geojson files", path)
    if suffix == ".geojson" and not network.has_positions:
        raise InputError("GeoJSON needs positions, and these cells have none; use .csv", path)
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        raise InputError("--export needs a file name in a folder that exists", path)
    with contextlib.suppress(OSError):
        if path.samefile(network.name):
            raise InputError("this is the network itself; choose another name", path)
    if suffix == ".geojson" and not network.geographic:
        return [f"{path} has the network's own x and y, which a map would take for degrees"]
    return []


def export(path: Path, network: Network, result: dict[str, Any]) -> None:
    text = (_csv if path.suffix.lower() == ".csv" else _geojson)(network, with_widths(result))
    try:
        path.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        unsaved = CochannelError(f"{path}: cannot write the assignment: {error.strerror}")
        raise unsaved.carrying(result) from None


def _csv(network: Network, assignment: Assignment) -> str:
    """A row for each channel of each cell, and one with no channel for a silent cell."""
    raster, first = network.raster, network.cells[0]
    axes = ["lon", "lat"] if network.geographic else ["x", "y"]
    if first.receiver:
        axes = [f"{end}_{axis}" for end in ("tx", "rx") for axis in axes]
    where = axes * network.has_positions + ["area"] * bool(network.areas)
    header = ["cell", "channel", *["frequency_mhz"] * bool(raster), *where]
    rows: list[list[Any]] = [[*header, *_wifi(network, first, None)]]
    for cell in network.cells:
        place = [*(cell.position or ()), *(cell.receiver or ())]
        area = [] if cell.area is None else [shield(cell.area)]
        channels: list[int | None] = [*assignment[cell.id]]
        for channel in channels or [None]:
            frequency = [None if channel is None else raster.centre_mhz(channel)] if raster else []
            wifi = _wifi(network, cell, channel).values()
            number = channel and _number(network, channel)
            rows.append([shield(cell.id), number, *frequency, *place, *area, *wifi])
    return csv_text(rows)


def _number(network: Network, channel: int) -> int:
    return split(channel)[0] if network.spectrum else channel


def _wifi(network: Network, cell: Cell, channel: int | None) -> dict[str, Any]:
    found: dict[str, Any] = {} if cell.floor is None else {"floor": cell.floor}
    if network.spectrum:
        found["width_mhz"] = channel and network.spectrum.width_of(channel)
    if network.spectrum and network.has_two_blocks:
        found["block"] = channel and "{} to {}".format(*extent(network.spectrum, channel))
    if network.has_present:
        old = cell.channel
        found["old_channel"] = None if old is None else label(network.spectrum, old)
    return found | ({"fixed": "yes" if cell.fixed else "no"} if network.fixed else {})


def _geojson(network: Network, assignment: Assignment) -> str:
    features = [_feature(network, cell, assignment[cell.id]) for cell in network.cells]
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, ensure_ascii=False) + "\n"


def _feature(network: Network, cell: Cell, channels: list[int]) -> dict[str, Any]:
    properties: dict[str, Any] = {
        "cell": cell.id,
        "channels": [_number(network, c) for c in channels],
    }
    properties |= _wifi(network, cell, channels[0] if channels else None)
    if network.raster:
        properties["frequencies_mhz"] = list(map(network.raster.centre_mhz, channels))
    if cell.area is not None:
        properties["area"] = cell.area
    geometry: dict[str, Any] = {"type": "Point", "coordinates": cell.position}
    if cell.receiver:
        geometry = {"type": "LineString", "coordinates": [cell.position, cell.receiver]}
    return {"type": "Feature", "id": cell.id, "geometry": geometry, "properties": properties}
