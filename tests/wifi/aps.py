"""AP lists for tests, and a judge of plans that shares nothing with the product."""

import itertools
import math
import os
import random
from pathlib import Path

import pytest

OFFICE = Path(__file__).parents[2] / "examples/office-aps.csv"
OFFICE_FLAGS = {
    "columns": "area=Building,floor=Floor,channel=Channel,fixed=Neighbour",
    "band": 2.4,
    "path_loss": "itu",
    "range": 20,
}


def written(folder, rows, **flags):
    """Each row is x, y, channel, and perhaps fixed and floor. The ids are row numbers from 0."""
    names = ["channel", "fixed", "floor"][: max(map(len, rows)) - 2]
    lines = [["id", "x", "y", *names]]
    lines += [[i, *row, *[""] * (len(names) + 2 - len(row))] for i, row in enumerate(rows)]
    path = folder / "aps.csv"
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    columns = {name: name for name in names}
    return {"network": path, "columns": columns, "range": 10, "band": 2.4} | flags


def scattered(seed, count=7, side=18):
    draw = random.Random(seed)
    rows = [
        (draw.randrange(side), draw.randrange(side), draw.choice([1, 1, 3, 6, 6, 9, 11, "auto"]))
        for _ in range(count)
    ]
    return [(*row, "yes" * (row[2] != "auto" and i % 3 == 2)) for i, row in enumerate(rows)]


def conflicts(rows, channels, reach=10):
    """At 2.4 GHz and 20 MHz, where a channel is 5 MHz."""
    return sum(
        math.dist(rows[a][:2], rows[b][:2]) <= reach and 5 * abs(channels[a] - channels[b]) < 20
        for a, b in itertools.combinations(range(len(rows)), 2)
        if isinstance(channels[a], int) and isinstance(channels[b], int)
    )


def changes(rows, channels):
    return sum(row[2] not in ("auto", new) for row, new in zip(rows, channels, strict=True))


def channels_of(result):
    return [on[0] if on else None for on in result["assignment"].values()]


def conference(reach, band="2.4"):
    path = Path(os.environ.get("COCHANNEL_DATA", "/nowhere"), "data/sites/scale_conference_aps.csv")
    if not path.exists():
        pytest.skip("set COCHANNEL_DATA")
    columns = f"x=map_x,y=map_y,area=map_id,channel={band}Ghz_chan"
    return {"network": path, "columns": columns, "range": reach, "band": band}
