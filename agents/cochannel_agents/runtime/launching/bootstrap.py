"""The first thing to run on a machine that has only Python. Its text goes in the command itself.

For each digest it says whether it has that bundle, and if not reads it: eight bytes of length, and
a zip file. The first bundle is the agents' code, and each other is a protocol of the user's.
"""

import contextlib
import hashlib
import os
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

HAVE, NEED = b"\ncochannel: have\n", b"\ncochannel: need\n"


def main(digests: list[str], protocols: list[tuple[str, list[str]]]) -> None:
    with tempfile.TemporaryDirectory(prefix="cochannel-") as private:
        folders = [_folder_of(digest, private) for digest in digests]
        sys.path.insert(0, folders[0])
        os.environ["PYTHONPATH"] = os.pathsep.join(
            filter(None, [folders[0], os.environ.get("PYTHONPATH")])
        )
        from cochannel_agents.runtime.launching import relay

        own, placed = iter(folders[1:]), []
        for name, files in protocols:
            folder = next(own) if files else ""
            placed.append((name, [os.path.join(folder, file) for file in files]))
        relay.serve(private, placed)


def digest_of(files: Mapping[str, bytes]) -> str:
    sums = [(name, hashlib.sha256(files[name]).digest()) for name in sorted(files)]
    return hashlib.sha256(repr(sums).encode()).hexdigest()[:20]


def _files_in(folder: str) -> dict[str, bytes]:
    """Those that can be read, but for what Python has compiled."""
    files = {}
    for parent, _, names in os.walk(folder):
        for path in (Path(parent, name) for name in names if not parent.endswith("__pycache__")):
            with contextlib.suppress(OSError):
                files[path.relative_to(folder).as_posix()] = path.read_bytes()
    return files


def _folder_of(digest: str, private: str) -> str:
    """In the user's cache or, where that cannot be written, in a folder that goes with the run."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = os.path.join(home, "cochannel", digest)
    if digest_of(_files_in(folder)) == digest:
        os.write(1, HAVE)
        return folder
    os.write(1, NEED)
    bundle = _read(int.from_bytes(_read(8)))
    with contextlib.suppress(OSError):
        if os.path.isabs(folder):
            return _unpacked(bundle, folder)
    return _unpacked(bundle, os.path.join(private, digest))


def _unpacked(bundle: bytes, folder: str) -> str:
    """Several hosts may share one home, so a new folder comes whole or not at all.

    One that is there may be in use. It is mended file by file, and nothing is taken out of it.
    """
    import io
    import zipfile

    os.makedirs(parent := os.path.dirname(folder), exist_ok=True)
    with tempfile.TemporaryDirectory(dir=parent) as draft:
        zipfile.ZipFile(io.BytesIO(bundle)).extractall(fresh := os.path.join(draft, "all"))
        try:
            os.rename(fresh, folder)
        except OSError:
            for name, _ in _files_in(fresh).items() - _files_in(folder).items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(fresh, name).replace(Path(folder, name))
    return folder


def _read(size: int) -> bytes:
    """With no buffer, since what follows is the relay's."""
    data = b""
    while len(data) < size:
        data += os.read(0, size - len(data)) or sys.exit("the launcher has gone")
    return data
