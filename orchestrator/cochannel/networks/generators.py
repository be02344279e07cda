"""Networks that are described in a line, such as `random:cells=50,range=0.35,seed=0`."""

import math
import random
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.networks import limits
from cochannel.networks.linking import link_by_position
from cochannel.networks.model import Cell, Network
from cochannel.networks.phrases import listed, quoted, suggestion
from cochannel_agents.geometry import Position


class _Settings:
    """The `key=value` pairs after a generator's name."""

    def __init__(self, source: str, values: Mapping[str, str]) -> None:
        self.source = source
        self.values = values

    def whole(self, key: str) -> int:
        value = self.values.get(key, "0")
        if not re.fullmatch(r"[0-9]{1,100}", value):
            raise InputError(f"{key} must be a whole number, not {quoted(value)}", self.source)
        return int(value)

    def number(self, key: str, default: float) -> float:
        value = self.values.get(key)
        try:
            return default if value is None else float(value)
        except ValueError:
            cause = f"{key} must be a number with no unit, not {quoted(value or '')}"
            raise InputError(cause, self.source) from None

    def length(self, key: str, times: int = 1) -> float:
        """A length, 1 by default, of which `times` fit within the limit on coordinates."""
        value, most = self.number(key, 1.0), limits.MAX_COORDINATE / times
        if not limits.MIN_LENGTH <= value <= most:
            cause = f"{key} must be between {limits.MIN_LENGTH:g} and {most:g}, not {value:g}"
            raise InputError(cause, self.source)
        return value


def _random(cells: int, settings: _Settings) -> list[Position]:
    """Draws x, then y, for each cell in turn, as `networkx.random_geometric_graph` does."""
    side, draw = settings.length("side"), random.Random(settings.whole("seed")).random
    return [(draw() * side, draw() * side) for _ in range(cells)]


def _line(cells: int, settings: _Settings) -> list[Position]:
    spacing = settings.length("spacing", times=cells)
    return [(i * spacing, 0.0) for i in range(cells)]


class Generator(NamedTuple):
    place: Callable[[int, _Settings], list[Position]]
    keys: tuple[str, ...]
    example: str


GENERATORS = {
    "random": Generator(
        _random, ("cells", "range", "seed", "side"), "random:cells=50,range=0.35,seed=0"
    ),
    "line": Generator(_line, ("cells", "range", "spacing"), "line:cells=12"),
}

_UNSUPPORTED_KEYS = ("providers", "demand", "max_demand")


def generate(generator: Generator, source: str, reach: float | None) -> Network:
    """The network that `source` describes. A `reach` replaces the range given in it."""
    settings = _parse(generator, source)
    count = settings.whole("cells")
    limits.check_cell_count(count, source)
    own_reach = settings.number("range", math.inf)
    limits.check_range(own_reach, source)
    reach = own_reach if reach is None else reach
    finite_reach = None if math.isinf(reach) else reach
    positions = generator.place(count, settings)
    links = link_by_position(positions, finite_reach, False, source)
    return Network(
        tuple(Cell(str(i), position) for i, position in enumerate(positions)),
        links,
        range=finite_reach,
        notes=("no range: all cells hear each other",) if finite_reach is None else (),
    )


def _parse(generator: Generator, source: str) -> _Settings:
    values: dict[str, str] = {}
    for item in filter(str.strip, source.partition(":")[2].split(",")):
        key, equals, value = item.partition("=")
        key = key.strip().lower()
        if not equals:
            cause = f"expected key=value, not {quoted(item)}; write it like {generator.example}"
        elif key in _UNSUPPORTED_KEYS:
            cause = f"{key} is not supported: every cell needs one channel and has no provider"
        elif key not in generator.keys:
            cause = (
                f"unknown key {quoted(key)}{suggestion(key, generator.keys)}; "
                f"the keys are {listed(generator.keys)}"
            )
        elif key in values:
            cause = f"{key} is given twice"
        else:
            values[key] = value.strip()
            continue
        raise InputError(cause, source)
    if "cells" not in values:
        raise InputError(f"give the number of cells, as in {generator.example}", source)
    return _Settings(source, values)
