"""The files of a deployment, and writing them out."""

import contextlib
import os
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, TypeAlias

from cochannel.run_folder.claim import emptiness_checked


class File(NamedTuple):
    text: str
    """Bytes that are not UTF-8, as in a protocol's weights, stand in it as lone surrogates."""
    secret: bool = False

    @classmethod
    def of_bytes(cls, data: bytes) -> "File":
        return cls(data.decode(errors="surrogateescape"))

    @property
    def data(self) -> bytes:
        return self.text.encode(errors="surrogateescape")


Files: TypeAlias = dict[str, File]
"""By relative path. One that ends in a slash is an empty folder."""


def write_files(
    folder: Path, files: Mapping[str, File], owner: Callable[[str], tuple[int, int] | None]
) -> None:
    """Only its owner can read a secret, and Git ignores it. Root gives files to their `owner`."""
    private = sorted(path for path, file in files.items() if file.secret or path.endswith("/"))
    ignored = {".gitignore": File("".join(f"/{path}\n" for path in private))} if private else {}
    with emptiness_checked(folder):
        try:
            for name, file in (ignored | dict(files)).items():
                if name.endswith("/"):
                    (folder / name).mkdir()
                else:
                    _write(folder / name, file)
                if name in private and os.geteuid() == 0 and (ids := owner(name)):
                    os.chown(folder / name, *ids)
        except OSError:
            for top in {name.split("/")[0] for name in [*ignored, *files]}:
                with contextlib.suppress(OSError):
                    (shutil.rmtree if (folder / top).is_dir() else os.unlink)(folder / top)
            raise


def _write(path: Path, file: File) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    mode = 0o600 if file.secret else 0o644
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    with open(descriptor, "wb") as stream:
        os.fchmod(descriptor, mode)  # Whatever the umask, a container's user must read the rest.
        stream.write(file.data)
