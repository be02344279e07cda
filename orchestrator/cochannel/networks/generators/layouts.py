"""Networks that are described in a line, such as `random:cells=50,range=0.35,seed=0`."""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.inputs.wording import listed, quoted, suggestion
from cochannel.networks.generators.hexagons import hexagons, philadelphia
from cochannel.networks.generators.recipe import Recipe
from cochannel.networks.linking import link_by_position
from cochannel.networks.model import Cell, Network
from cochannel.networks.reading_options import Options
from cochannel_agents.core.geometry import Position


def _random(recipe: Recipe, options: Options) -> Network:
    """Draws x, then y, for each cell in turn, as `networkx.random_geometric_graph` does."""
    side, draw = recipe.length("side"), random.Random(recipe.whole("seed")).random
    positions = [(draw() * side, draw() * side) for _ in range(_cell_count(recipe, options))]
    return _linked_by_range(positions, recipe, options)


def _line(recipe: Recipe, options: Options) -> Network:
    cells = _cell_count(recipe, options)
    spacing = recipe.length("spacing", times=cells)
    return _linked_by_range([(i * spacing, 0.0) for i in range(cells)], recipe, options)


def _links(recipe: Recipe, options: Options) -> Network:
    from cochannel.networks.fixed_links.separations import random_links  # Loads numpy.

    return random_links(recipe, options)


def _cell_count(recipe: Recipe, options: Options) -> int:
    count = recipe.whole("cells")
    limits.check_cell_count(count, recipe.source)
    recipe.check_total(count, options.demand)
    return count


def _linked_by_range(positions: list[Position], recipe: Recipe, options: Options) -> Network:
    own_reach = recipe.number("range", math.inf)
    limits.check_range(own_reach, recipe.source)
    reach = own_reach if options.range is None else options.range
    finite_reach = None if math.isinf(reach) else reach
    count = len(positions)
    rows = zip(recipe.demands(count), recipe.maximums(count), recipe.providers(count), strict=True)
    links = link_by_position(positions, finite_reach, False, recipe.source)
    return Network(
        tuple(
            Cell(str(i), positions[i], demand, provider=provider, max_demand=most)
            for i, (demand, most, provider) in enumerate(rows)
        ),
        links,
        range=finite_reach,
        notes=("no range: all cells hear each other",) if finite_reach is None else (),
    )


class Generator(NamedTuple):
    build: Callable[[Recipe, Options], Network]
    required: tuple[str, ...]
    optional: tuple[str, ...]
    options: tuple[str, ...]
    example: str


GENERATORS = {
    "random": Generator(
        _random,
        ("cells",),
        ("range", "seed", "side", "demand", "max_demand", "providers"),
        ("range",),
        "random:cells=50,range=0.35,seed=0",
    ),
    "line": Generator(
        _line,
        ("cells",),
        ("range", "spacing", "demand", "max_demand", "providers", "seed"),
        ("range",),
        "line:cells=12",
    ),
    "hex": Generator(
        hexagons,
        ("rows", "columns"),
        ("s0", "s1", "s2", "demand", "seed"),
        (),
        "hex:rows=4,columns=5",
    ),
    "philadelphia": Generator(philadelphia, ("problem",), (), (), "philadelphia:1"),
    "links": Generator(_links, ("count",), ("seed",), ("radio",), "links:count=150,seed=0"),
}


def generate(generator: Generator, source: str, options: Options) -> Network:
    options.only(source, "this generator", *generator.options)
    return generator.build(_parse(generator, source), options)


def _parse(generator: Generator, source: str) -> Recipe:
    keys = generator.required + generator.optional
    values: dict[str, str] = {}
    for item in filter(str.strip, source.partition(":")[2].split(",")):
        key, equals, value = item.partition("=")
        if not equals and len(keys) == 1:
            key, equals, value = keys[0], "=", item
        key = key.strip().lower()
        if not equals:
            cause = f"expected key=value, not {quoted(item)}; write it like {generator.example}"
        elif key not in keys:
            cause = f"unknown key {quoted(key)}{suggestion(key, keys)}; the keys are {listed(keys)}"
        elif key in values:
            cause = f"{key} is given twice"
        else:
            values[key] = value.strip()
            continue
        raise InputError(cause, source)
    for key in generator.required:
        if key not in values:
            what = f"the {key}" if key in ("problem", "count") else f"the number of {key}"
            raise InputError(f"give {what}, as in {generator.example}", source)
    return Recipe(source, values)
