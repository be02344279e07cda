"""The options of `agent` and `central`: from a flag, else the environment, else a file."""

import contextlib
import math
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs import values
from cochannel.inputs.limits import MIN_LENGTH, id_fault
from cochannel.inputs.toml_lines import Table
from cochannel.setup.access import LOGIN_KEYS, Access, make_access, variable

FORMAT = 1
SETTINGS_KEYS = ("t_max", "t_sense", "channels", "round", "time_limit", "horizon")
KEYS = (
    *("broker", "run", "protocol", "seed", "duration", *SETTINGS_KEYS),
    *("id", "position", "range", "geographic", "network", "columns", "demand", "share"),
    *("min_signal", "out", "runs", "health_file", *LOGIN_KEYS),
)
_PATHS = {"out", "runs", "health_file", *LOGIN_KEYS} - {"username"}
_TRUTHS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


class Choices:
    """Every value is text, as it would be typed after its flag."""

    def __init__(self, flags: Mapping[str, Any]) -> None:
        config = flags.get("config") or os.environ.get(variable("config"))
        self.file = Table.read(Path(config)) if config else None
        self._values: dict[str, str | list[str]] = {}
        self._origins: dict[str, str] = {}
        if self.file is not None and config:
            self._read(self.file, Path(config))
        for key in KEYS:
            if text := os.environ.get(variable(key)):
                self._values[key], self._origins[key] = text, variable(key)
            if (given := flags.get(key)) not in (None, [], ()):
                self._values[key] = list(given) if isinstance(given, list | tuple) else str(given)
                self._origins.pop(key, None)

    def text(self, key: str) -> str | None:
        value = self._values.get(key)
        return ",".join(value) if isinstance(value, list) else value

    def required(self, key: str) -> str:
        if (text := self.text(key)) is None:
            raise InputError(
                f"--{key} is missing; give it, or set {variable(key)}, or put it in a --config file"
            )
        return text

    def ids(self) -> list[str]:
        value = self._values.get("id", [])
        cells = value if isinstance(value, list) else [value]
        for cell in cells:
            if fault := id_fault(cell):
                raise InputError(f"--id {fault}")
        return list(dict.fromkeys(cells))

    def run_name(self) -> str:
        if fault := id_fault(run := self.required("run")):
            raise InputError(f"--run {fault}")
        return run

    def duration(self) -> float:
        text = self.text("duration")
        return math.inf if text is None else values.seconds(text, "--duration", 0.001)

    def reach(self) -> float:
        text = self.required("range")
        if text.strip().lower() in ("inf", "infinity"):
            return math.inf
        if (reach := values.number(text, "--range")) < MIN_LENGTH:
            raise InputError(f"--range must be above 0, not {reach:g}")
        return reach

    def truth(self, key: str) -> bool:
        text = self.text(key) or "false"
        if text.lower() not in _TRUTHS:
            raise InputError(f"--{key} must be true or false, not {text!r}")
        return _TRUTHS[text.lower()]

    def settings(self) -> dict[str, Any]:
        """Arguments for `make_settings`."""
        given: dict[str, Any] = {key: self.text(key) for key in SETTINGS_KEYS}
        given["seed"] = self.whole("seed")
        return {key: value for key, value in given.items() if value is not None}

    def whole(self, key: str) -> int | None:
        if (text := self.text(key)) is None:
            return None
        if not re.fullmatch(r"\s*[+-]?[0-9]{1,18}\s*", text):
            raise InputError(f"--{key} must be a whole number of up to 18 digits, not {text!r}")
        return int(text)

    def access(self, agents: list[str]) -> Access:
        return make_access(self.required("broker"), {k: self.text(k) for k in LOGIN_KEYS}, agents)

    @contextlib.contextmanager
    def traced(self) -> Iterator[None]:
        """An error that is about a flag gets the variable, or the file and line, that set it."""
        try:
            yield
        except InputError as error:
            flag = re.match(r"(?:each part of )?--([a-z-]+)|unknown (protocol)", str(error))
            key = (flag[1] or flag[2]).replace("-", "_") if flag else ""
            raise InputError(str(error), self._origins.get(key)) from None

    def _read(self, file: Table, path: Path) -> None:
        if "password" in file.values:
            cause = "keep the password out of this file; name a password_file"
            raise file.error(cause, "password")
        file.allow(("format", *KEYS, "name", "cell"))
        if file.values.get("format", FORMAT) != FORMAT:
            cause = f"this release reads format {FORMAT}, not {file.values['format']!r}"
            raise file.error(cause, "format")
        for key in KEYS:
            if key in file.values:
                value = file.get(key, _as_typed)
                if isinstance(value, str) and (key in _PATHS or key == "network"):
                    beside = path.parent / value
                    value = str(beside) if key in _PATHS or os.path.exists(beside) else value
                self._values[key], self._origins[key] = value, f"{path}:{file.line(key)}"


def _as_typed(value: Any, key: str) -> str | list[str]:
    many = isinstance(value, list) and key in ("id", "position", "channels")
    parts = value if many else [value]
    if not parts or not all(isinstance(part, str | int | float) for part in parts):
        raise InputError(f"{key} must be a text or a number, as after its flag")
    texts = [str(part) for part in parts]
    if many and key == "channels":
        return ",".join(texts) + ","  # A list of one is not a count.
    return texts if many else texts[0]
