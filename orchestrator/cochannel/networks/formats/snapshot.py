"""A network exactly as it was loaded, which `deploy` writes for its containers.

It has passed the checks of its own reader, so a digest stands in for them here.
"""

import hashlib
import json
import typing
from dataclasses import astuple
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.text import read_text
from cochannel.networks.model import Cell, Network
from cochannel.networks.reading_options import Options
from cochannel_agents.core.wire import reader

SUFFIX = ".snapshot"
FORMAT = 1

_MAPPINGS: dict[str, Any] = {
    "weights": tuple[tuple[str, float], ...],
    "gains": tuple[tuple[tuple[int, int], float], ...],
    "columns": tuple[tuple[str, str], ...] | None,
}
"""Each is written as its items."""


def snapshot_text(network: Network) -> str:
    body = {name: getattr(network, name) for name in typing.get_type_hints(Network)}
    body |= {name: list(body[name].items()) for name in _MAPPINGS if body[name] is not None}
    body["cells"] = [astuple(cell) for cell in network.cells]
    text = json.dumps(body, separators=(",", ":"))
    return f"{_heading(text)}\n{text}\n"


def read_snapshot(path: Path, options: Options) -> Network:
    options.only(path, "a snapshot")
    heading, _, text = read_text(path).strip().partition("\n")
    if heading.strip() != _heading(text):
        cause = f"this is not a whole, unchanged snapshot of format {FORMAT}"
        raise InputError(f"{cause}; write it again with cochannel deploy", path, 1)
    body = {name: _with_tuples(value) for name, value in json.loads(text).items()}
    read_cell = reader(tuple[*typing.get_type_hints(Cell).values()])  # type: ignore[misc]
    cells = tuple(Cell(*read_cell(row)) for row in body.pop("cells"))
    hints = typing.get_type_hints(Network) | _MAPPINGS
    body = {name: reader(hints[name])(value) for name, value in body.items()}
    body |= {name: dict(body[name]) for name in _MAPPINGS if body[name] is not None}
    return Network(cells, **body)


def _heading(text: str) -> str:
    return f"cochannel network {FORMAT} {hashlib.sha256(text.encode()).hexdigest()}"


def _with_tuples(value: Any) -> Any:
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value
