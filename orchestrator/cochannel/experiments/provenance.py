"""What a sweep's numbers depend on besides its settings: the code, and the input files."""

import functools
import hashlib
import os
import re
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

import cochannel_agents
from cochannel.errors import InputError
from cochannel.inputs import workbook
from cochannel.inputs.text import read_text
from cochannel.networks import Network
from cochannel_agents.core.records import flattened
from cochannel_agents.core.wire import pack

_LIBRARIES = ("cochannel", "msgpack", "numba", "numpy", "ortools", "scipy")


@functools.cache
def versions() -> dict[str, str]:
    """`code` is a digest of the source, since two checkouts of one version may differ."""
    roots = [Path(__file__).parents[1], Path(cochannel_agents.__file__).parent]
    code = _digest(file for root in roots for file in sorted(root.rglob("*.py")))
    return {name: metadata.version(name) for name in _LIBRARIES} | {"code": code}


def digest(path: Path) -> str:
    try:
        return _digest(sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path])
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None


def network_digest(network: Network) -> str:
    """Of one that came from no file."""
    return hashlib.sha256(pack(flattened(network))).hexdigest()[:16]


def named_in(path: Path) -> list[Path]:
    """The files that a TOML file names in quotes, from its own folder."""
    if path.is_dir() or path.suffix.lower() in (".csv", ".json", ".gz", *workbook.SUFFIXES):
        return []
    texts = re.findall(r"""=\s*(?:"([^"\n]+)"|'([^'\n]+)')""", read_text(path))
    return sorted(filter(os.path.isfile, {path.parent / "".join(text) for text in texts}))


def differences(before: dict[str, str], now: dict[str, str]) -> list[str]:
    return [name for name in before if name in now and before[name] != now[name]]


def _digest(files: Iterable[Path]) -> str:
    total = hashlib.sha256()
    for file in files:
        total.update(file.read_bytes())
    return total.hexdigest()[:16]
