"""A run's timeline and series as lists of dicts, with the columns of their CSV files."""

from typing import Any

from cochannel.measure import series
from cochannel.networks import Network
from cochannel.results.evaluation import Result
from cochannel_agents.core.spectrum import split


def tables_of(network: Network, result: Result) -> dict[str, list[dict[str, Any]]]:
    """On Wi-Fi, `channels` are plain numbers as in `assignment`, and the width stands apart."""
    timeline = []
    for time, cell, on in result.timeline:
        row: dict[str, Any] = {"time_s": round(time, 6), "cell": cell, "channels": list(on)}
        if spectrum := network.spectrum:
            row["channels"] = [split(channel)[0] for channel in on]
            row["width_mhz"] = split(on[0])[1] or spectrum.width if on else None
        timeline.append(row)
    rows = series.series_rows(network, result.record)
    steps = [dict(zip(series.COLUMNS, row, strict=True)) for row in rows]
    return {
        "timeline": timeline,
        "series": [s | {"time_s": float(str(s["time_s"]))} for s in steps],
    }
