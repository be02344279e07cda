"""An experiment, and the runs that it stands for."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

FORMAT = 1
TIME = "time_s"
BY_CELL = "throughput_by_cell"
"""The quantity of a figure of the kind `cdf`."""
SET = "set."
"""Starts the key of a protocol's parameter."""
MIX = "mix."
"""Starts the key of a protocol's share of the cells."""
GROUPS = "groups"
"""As a figure's `lines`, it gives each protocol of a mix a line."""
PLACEHOLDER = re.compile(r"\{([^{}]*)\}")

Point: TypeAlias = dict[str, Any]
"""One value of each varied key."""
Row: TypeAlias = dict[str, Any]


class NetworkName(str):
    """The name of a network that was given as an object. It carries that to the workers."""

    given: Any

    @classmethod
    def of(cls, given: Any, number: int) -> Self:
        name = cls(f"network {number}")
        name.given = given
        return name


class Series(NamedTuple):
    label: str
    network: str | None
    """With placeholders. None where the network is itself varied."""
    options: dict[str, Any]
    """Its protocol or method, and its settings."""
    takes: frozenset[str]
    """The varied keys that are options of it."""


class Figure(NamedTuple):
    name: str
    title: str
    x: str | None
    """A varied key, a measure, the time, or None for one point for each series."""
    y: str
    series: tuple[str, ...]
    where: Point
    labels: Mapping[str, str] = {}
    """The user's words for a series, or for a varied value such as `loss = 0.1`."""
    relative_to: str | None = None
    kind: str = "means"
    log: bool = False
    lines: str | None = None
    """A varied key whose values are the lines, in place of the series. Or `GROUPS`."""
    over_time: bool = False
    x_label: str | None = None
    y_label: str | None = None
    note: str | None = None
    width: float | None = None
    """In millimetres."""
    difference_from: str | None = None
    log_x: bool | None = None
    """None leaves the choice to the values."""

    @property
    def baseline(self) -> str | None:
        return self.relative_to or self.difference_from


class Job(NamedTuple):
    """One run. File names are as the experiment file has them."""

    series: str
    point: Point
    seed: int
    network: str
    options: dict[str, Any]

    @property
    def key(self) -> str:
        return hashlib.sha256(json.dumps(self, sort_keys=True).encode()).hexdigest()[:24]

    @property
    def live(self) -> bool:
        return self.options.get("virtual") is False


@dataclass(frozen=True)
class Experiment:
    title: str
    text: str
    base: Path
    """The folder in which relative file names start."""
    size: str | None
    seeds: tuple[int, ...]
    points: tuple[Point, ...]
    series: tuple[Series, ...]
    figures: tuple[Figure, ...] = ()
    warnings: tuple[str, ...] = ()
    classes: Mapping[str, str] = field(default_factory=dict)
    """By plain text, the names in a mix that carry a class. A key such as `mix.P` carries none."""
    imported: tuple[str, ...] = ()
    """The user's files that hold code of the protocols which were given as imported classes."""

    @property
    def varied(self) -> list[str]:
        return list(self.points[0])

    def job(self, series: Series, point: Point, seed: int) -> Job:
        filling = point | {"seed": seed}
        network = series.network or point["network"]
        if not isinstance(network, NetworkName):
            network = PLACEHOLDER.sub(lambda match: str(filling[match[1]]), network)
        options = series.options | {key: point[key] for key in point if key in series.takes}
        for prefix in (SET, MIX):
            if keys := [key for key in options if key.startswith(prefix)]:
                given = {key.removeprefix(prefix): options.pop(key) for key in keys}
                options[prefix[:-1]] = {self.classes.get(n, n): given[n] for n in given}
        return Job(series.label, point, seed, network, options)

    def timed(self) -> dict[str, list[str]]:
        """By series, the quantities that figures follow over time or over cells."""
        found: dict[str, list[str]] = {}
        for figure in (each for each in self.figures if each.over_time or each.kind == "cdf"):
            for label in filter(None, (*figure.series, figure.baseline)):
                found.setdefault(label, []).append(figure.y)
        return found

    def jobs(self) -> Iterator[Job]:
        for point in self.points:
            for seed in self.seeds:
                for series in self.series:
                    yield self.job(series, point, seed)


def shown(value: Any) -> str:
    """A setting as text. A list of channels is written as in a timeline."""
    if isinstance(value, list):
        return " ".join(map(shown, value))
    return str(value).lower() if isinstance(value, bool) else str(value)
