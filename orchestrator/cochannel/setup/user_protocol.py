"""A protocol that is named as `path/to/file.py:Class`."""

import os
from pathlib import Path

from cochannel.errors import InputError
from cochannel_agents.core.protocol import Protocol
from cochannel_agents.user_protocols.blame import ProtocolError, Source
from cochannel_agents.user_protocols.guard import source_of
from cochannel_agents.user_protocols.loading import load


def is_own(name: str) -> bool:
    return ":" in name or name.endswith(".py")


def file_and_class(name: str) -> tuple[str, str]:
    file, _, kind = name.rpartition(":")
    if not (file and kind.isidentifier()):
        raise InputError(f"name your own protocol as path/to/file.py:Class, not {name!r}")
    return file, kind


def short_name(name: str) -> str:
    """For a label or a folder."""
    return file_and_class(name)[1] if is_own(name) else name


def helpers_of(name: str) -> list[Path]:
    """The user's other modules that its file imports."""
    return [Path(path) for path, _ in source_of(own_protocol(name)).helpers]


def files_to_ship(source: Source) -> dict[str, bytes]:
    """By their paths within the protocol's folder. Its own file comes first."""
    folder, files = Path(os.path.abspath(source.path)).parent, {}
    for path, code in ((source.path, source.text), *source.helpers):
        if not (place := Path(os.path.abspath(path))).is_relative_to(folder):
            cause = f"only helpers in the protocol's folder are shipped; move it to {folder}"
            raise InputError(cause, path)
        files[place.relative_to(folder).as_posix()] = code
    return files


def own_protocol(name: str) -> type[Protocol]:
    file, kind = file_and_class(name)
    try:
        return load(Source(file, Path(file).read_bytes(), kind))
    except OSError as error:
        raise InputError(f"cannot read the protocol: {error.strerror}", file) from None
    except ProtocolError as error:
        raise InputError(str(error)) from error
