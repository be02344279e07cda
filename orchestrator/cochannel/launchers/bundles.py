"""What a machine with only Python is sent, and the command that takes it in."""

import base64
import functools
import importlib.util
import inspect
import io
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from cochannel.setup.user_protocol import data_to_ship, files_to_ship
from cochannel_agents.core.protocol import Protocol
from cochannel_agents.runtime.launching import bootstrap
from cochannel_agents.runtime.launching.forking import class_name
from cochannel_agents.user_protocols.guard import Guard, source_of

_PACKAGES = ("cochannel_agents", "aiomqtt", "paho", "msgpack")
"""All are pure Python, but for a part of msgpack that it can do without."""
_USUAL_PYTHONS = ("python3", "python3.14", "python3.13", "python3.12", "python3.11")
_FIND_PYTHON = (
    'code=$1; shift; for p; do case $p in "~/"*) p=$HOME/${p#??};; esac; '
    '"$p" -S -c "import sys; sys.exit(sys.version_info < (3, 11))" 2>/dev/null </dev/null && '
    'exec "$p" -P -c "import base64, zlib; exec(zlib.decompress(base64.b64decode(\\"$code\\")))"; '
    'found=${found:-$("$p" -V 2>/dev/null </dev/null)}; done; '
    'echo "it needs Python 3.11 or later as $1, and has ${found:-none}" >&2'
)
"""Its arguments are the encoded program, and the interpreters to try.

Without `-P`, a `random.py` in the home would be imported in place of Python's.
"""


class Bundle:
    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.files = files
        self.digest = bootstrap.digest_of(files)

    @functools.cached_property
    def zipped(self) -> bytes:
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, content in self.files.items():
                archive.writestr(name, content)
        return data.getvalue()


def shipment(
    protocols: Sequence[type[Protocol]], python: str | None
) -> tuple[list[Bundle], list[str]]:
    """The bundles, and the arguments of the `sh` that runs the relay from them."""
    bundles, named = [Bundle(_library())], []
    for protocol in protocols:
        name, files = class_name(protocol), {}
        if issubclass(protocol, Guard):
            name, files = source_of(protocol).name, files_to_ship(source_of(protocol))
            bundles.append(Bundle(data_to_ship(source_of(protocol)) | files))
        named.append((name, list(files)))
    arguments = _arguments([each.digest for each in bundles], named)
    return bundles, [*arguments, *([python] if python else _USUAL_PYTHONS)]


def _arguments(digests: Sequence[str], protocols: list[tuple[str, list[str]]]) -> list[str]:
    """The user's names go encoded, so that no shell on the way can make anything of them."""
    program = f"{inspect.getsource(bootstrap)}\nmain({digests!a}, {protocols!a})"
    encoded = base64.b64encode(zlib.compress(program.encode())).decode()
    return ["-c", _FIND_PYTHON, "cochannel", encoded]


def _library() -> dict[str, bytes]:
    files = {}
    for package in _PACKAGES:
        spec = importlib.util.find_spec(package)
        assert spec is not None and spec.submodule_search_locations
        root = Path(next(iter(spec.submodule_search_locations)))
        for path in root.rglob("*"):
            if path.suffix in (".py", ".so"):
                files[path.relative_to(root.parent).as_posix()] = path.read_bytes()
    return files
