"""From what a user names as a network to the generator or reader for it."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from cochannel.errors import InputError
from cochannel.networks import limits
from cochannel.networks.dimacs import read_dimacs
from cochannel.networks.generators import GENERATORS, generate
from cochannel.networks.model import Network
from cochannel.networks.phrases import listed, quoted, suggestion
from cochannel.networks.sites import read_sites

Reader: TypeAlias = Callable[[Path, float | None, Mapping[str, str]], Network]
"""Takes the file, the range and the chosen columns, and refuses an option it has no use for."""

READERS: dict[str, Reader] = {
    ".col": read_dimacs,
    ".csv": read_sites,
    ".tsv": read_sites,
}


def load_network(
    source: str | os.PathLike[str],
    *,
    range: float | None = None,
    columns: Mapping[str, str] | None = None,
) -> Network:
    """Read a network from a file, or generate one such as `random:cells=50,range=0.35,seed=0`.

    `range` is how far a cell is heard: metres for latitude and longitude, or `math.inf` if all
    cells hear each other. A site list needs it, and it overrides a generator's own.
    `columns` maps any of id, lat, lon, x and y to a site list's headings; an empty id numbers
    the rows. Bad input raises `InputError`.
    """
    name = os.fspath(source)
    if not name.strip():
        raise InputError(f"no network is named; {_what_is_read()}")
    if range is not None:
        limits.check_range(range, name)
        range = float(range)
    path = Path(name)
    prefix = name.partition(":")[0].strip().lower()
    if reader := READERS.get(path.suffix.lower()):
        network = reader(path, range, columns or {})
    elif prefix in GENERATORS:
        if columns:
            raise InputError("a generated network has no columns: drop --columns", name)
        network = generate(GENERATORS[prefix], name, range)
    else:
        raise InputError(f"{_why_not(path, prefix)}; {_what_is_read()}", name)
    return replace(network, name=name)


def _why_not(path: Path, prefix: str) -> str:
    if os.path.isdir(path):
        return "folders are not supported"
    if not os.path.exists(path) and re.fullmatch(r"\w{2,}", prefix):
        return f"no file or generator is called {quoted(prefix)}{suggestion(prefix, GENERATORS)}"
    if not path.suffix:
        return "the name has no suffix to show its format"
    return f"{quoted(path.suffix)} files are not supported"


def _what_is_read() -> str:
    examples = " or ".join(generator.example for generator in GENERATORS.values())
    return f"give a file ({listed(list(READERS))}) or a generator such as {examples}"
