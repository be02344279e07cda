"""What a machine with only Python is sent, and the command that takes it in."""

import base64
import functools
import hashlib
import importlib.util
import inspect
import io
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from cochannel.setup.user_protocol import files_to_ship
from cochannel_agents.core.protocol import Protocol
from cochannel_agents.runtime.launching import bootstrap
from cochannel_agents.runtime.launching.forking import class_name
from cochannel_agents.user_protocols.guard import Guard, source_of

_PACKAGES = ("cochannel_agents", "aiomqtt", "paho", "msgpack")
"""All are pure Python, but for a part of msgpack that it can do without."""
_FIND_PYTHON = (
    "for p in python3 python3.14 python3.13 python3.12 python3.11; do "
    '$p -S -c "import sys; sys.exit(sys.version_info < (3, 11))" 2>/dev/null </dev/null '
    '&& exec $p -c "import base64, zlib; exec(zlib.decompress(base64.b64decode(\\"$1\\")))"; done; '
    'echo "it needs Python 3.11 or later, and has $(python3 -V 2>/dev/null || echo none)" >&2'
)


class Bundle:
    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.files = files
        sums = [(name, hashlib.sha256(files[name]).digest()) for name in sorted(files)]
        self.digest = hashlib.sha256(repr(sums).encode()).hexdigest()[:20]

    @functools.cached_property
    def zipped(self) -> bytes:
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, content in self.files.items():
                archive.writestr(name, content)
        return data.getvalue()


def shipment(protocol: type[Protocol]) -> tuple[list[Bundle], list[str]]:
    """The bundles, and the arguments of the `sh` that runs the relay from them."""
    bundles, name, files = [Bundle(_library())], class_name(protocol), {}
    if issubclass(protocol, Guard):
        name, files = source_of(protocol).name, files_to_ship(source_of(protocol))
        bundles.append(Bundle(files))
    return bundles, _arguments([each.digest for each in bundles], name, list(files))


def _arguments(digests: Sequence[str], protocol: str, files: Sequence[str]) -> list[str]:
    """The user's names go encoded, so that no shell on the way can make anything of them."""
    program = f"{inspect.getsource(bootstrap)}\nmain({digests!a}, {protocol!a}, {files!a})"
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
