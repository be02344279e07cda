"""The options of a deployment's commands: from a flag, else the environment, else a file."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Generic, TypeVar

from cochannel.errors import InputError
from cochannel.inputs.toml_lines import Table
from cochannel.options.declaring import declared, variable
from cochannel.options.deploying import AgentOptions, CentralOptions, Configured, WatchOptions
from cochannel.options.mixing import shares
from cochannel.options.parameters import assignments
from cochannel.setup.user_protocol import is_own

FORMAT = 1
_DECLARED = declared(AgentOptions) | declared(CentralOptions) | declared(WatchOptions)
KEYS = tuple(key for key in _DECLARED if key != "config")
"""One file can serve all the commands. Each takes the keys that it has flags for."""

Group = TypeVar("Group", bound=Configured, covariant=True)
T = TypeVar("T")


class Config(Generic[Group]):
    def __init__(self, group: type[Group], flags: Mapping[str, Any]) -> None:
        path = flags.get("config") or os.environ.get(variable("config"))
        self.file = _read(Path(path)) if path else None
        self._origins: dict[str, str] = {}
        options, typed = declared(group), dict(flags)
        for key in (key for key in KEYS if key in options and key not in flags):
            if text := os.environ.get(variable(key)):
                typed[key], self._origins[key] = text, variable(key)
            elif path and self.file and key in self.file.values:
                value, folder = self.file.get(key, _as_typed), Path(path).parent
                typed[key] = str(folder / value) if options[key].is_path else value
                if key in ("network", "protocol", "method"):
                    typed[key] = _located(folder, key, value)
                elif key == "mix":
                    typed[key] = {_located(folder, key, p): share for p, share in value.items()}
                self._origins[key] = f"{Path(path)}:{self.file.line(key)}"
        with self.traced():
            self.given: dict[str, Any] = {
                key: options[key].from_text(value) if isinstance(value, str) else value
                for key, value in typed.items()
            }
            self.options = group(**self.given)

    @contextlib.contextmanager
    def traced(self) -> Iterator[None]:
        """An error that is about a flag gets the variable, or the file and line, that set it."""
        try:
            yield
        except InputError as error:
            about = re.match(r"(?:each part of |unknown )?(?:--(?:no-)?)?([a-z-]+)[ :]", str(error))
            key = about[1].replace("-", "_") if about else ""
            raise InputError(str(error), self._origins.get(key)) from None


def required(value: T | None, key: str) -> T:
    if value is None:
        raise InputError(
            f"--{key} is missing; give it, or set {variable(key)}, or put it in a --config file"
        )
    return value


def _read(path: Path) -> Table:
    file = Table.read(path)
    if "password" in file.values:
        raise file.error("keep the password out of this file; name a password_file", "password")
    file.allow(("format", *KEYS, "name", "cell"))
    file.check_format(FORMAT)
    return file


def _located(folder: Path, key: str, name: str) -> str:
    """If it is not in the folder, it is built in, or a path from the working directory."""
    if key == "network":
        there = os.path.exists(folder / name)
    else:
        there = is_own(name) and os.path.isfile(folder / name.rpartition(":")[0])
    return str(folder / name) if there else name


def _as_typed(value: Any, key: str) -> Any:
    """Text, as after its flag. Several ids stay a list, since an id may hold a comma."""
    if key in ("set", "mix"):
        return assignments(value, key) if key == "set" else shares(value, key)
    many = isinstance(value, list) and key in ("id", "position", "channels")
    parts = value if many else [value]
    if not parts or not all(isinstance(part, str | int | float) for part in parts):
        raise InputError(f"{key} must be a text or a number, as after its flag")
    texts = [str(part) for part in parts]
    if many and key == "channels":
        return ",".join(texts) + ","  # A list of one is not a count.
    return texts if key == "id" else ",".join(texts)
