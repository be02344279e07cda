"""From what a user names as a network to the generator or reader for it."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from cochannel.errors import InputError
from cochannel.networks import limits
from cochannel.networks.celar import read_celar
from cochannel.networks.dimacs import read_dimacs
from cochannel.networks.generators import GENERATORS, generate
from cochannel.networks.link_list import is_link_list, read_link_list
from cochannel.networks.model import Network
from cochannel.networks.options import Options
from cochannel.networks.phrases import listed, quoted, suggestion
from cochannel.networks.providers import between_providers
from cochannel.networks.sites import read_sites
from cochannel.networks.toml_network import read_toml

Reader: TypeAlias = Callable[[Path, Options], Network]
"""Refuses any option that it has no use for."""


def _read_list(path: Path, options: Options) -> Network:
    return (read_link_list if is_link_list(path, options) else read_sites)(path, options)


READERS: dict[str, Reader] = {
    ".col": read_dimacs,
    ".csv": _read_list,
    ".tsv": _read_list,
    ".toml": read_toml,
}


def load_network(
    source: str | os.PathLike[str],
    *,
    range: float | None = None,
    columns: Mapping[str, str] | None = None,
    demand: int | None = None,
    radio: str | os.PathLike[str] | None = None,
) -> Network:
    """Read a network from a file, or generate one such as `random:cells=50,range=0.35,seed=0`.

    `range` is how far a cell is heard: metres for latitude and longitude, or `math.inf` if all
    cells hear each other. A site list needs it, and it overrides a generator's own.
    `columns` maps any of id, lat, lon, x, y, demand, max_demand, provider and group to a site
    list's headings; an empty id numbers the rows. `demand` replaces every cell's minimum and
    maximum. `radio` is a TOML file that describes the equipment of fixed links.
    Bad input raises `InputError`.
    """
    name = os.fspath(source)
    if not name.strip():
        raise InputError(f"no network is named; {_what_is_read()}")
    if range is not None:
        limits.check_range(range, name)
        range = float(range)
    path = Path(name)
    prefix = name.partition(":")[0].strip().lower()
    options = Options(range, columns or None, None if radio is None else Path(radio))
    if os.path.isdir(path):
        network = read_celar(path, options)
    elif reader := READERS.get(path.suffix.lower()):
        network = reader(path, options)
    elif prefix in GENERATORS:
        network = generate(GENERATORS[prefix], name, options)
    else:
        raise InputError(f"{_why_not(path, prefix)}; {_what_is_read()}", name)
    network = between_providers(replace(network, name=name))
    if demand is not None:
        return with_demand(network, demand)
    limits.check_constraints(network, name)
    return network


def with_demand(network: Network, demand: int) -> Network:
    demand = limits.whole(demand, "--demand", 1, limits.MAX_DEMAND)
    cells = tuple(replace(cell, demand=demand, max_demand=None) for cell in network.cells)
    network = replace(network, cells=cells, demand=demand)
    limits.check_constraints(network, network.name)
    return network


def _why_not(path: Path, prefix: str) -> str:
    if not os.path.exists(path) and re.fullmatch(r"\w{2,}", prefix):
        return f"no file or generator is called {quoted(prefix)}{suggestion(prefix, GENERATORS)}"
    if not path.suffix:
        return "the name has no suffix to show its format"
    return f"{quoted(path.suffix)} files are not supported"


def _what_is_read() -> str:
    examples = " or ".join(generator.example for generator in GENERATORS.values())
    return (
        f"give a file ({listed(list(READERS))}), a CELAR folder, or a generator such as {examples}"
    )
