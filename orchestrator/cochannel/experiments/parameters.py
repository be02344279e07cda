"""A protocol's parameters in an experiment file, where each is a key of its own: `set.NAME`."""

import re
from collections.abc import Mapping
from typing import Any

from cochannel.errors import InputError
from cochannel.experiments.model import SET
from cochannel.inputs.toml_lines import Table
from cochannel.options.parameters import assignments


class Spread(Table):
    """A table whose `set`, in whichever way TOML lets it be written, has become such keys."""

    def __init__(self, table: Table, varied: bool = False) -> None:
        super().__init__(dict(table.values), table.path, table._lines)
        given = self.values.get("set")
        if given is None:
            return
        if varied and not isinstance(given, dict):
            raise table.error(f'vary each parameter by itself, as "{SET}NAME" = [1, 2]', "set")
        values = {}
        for key, value in table.values.items():  # Their order is that of the sweep's axes.
            if key != "set":
                values[key] = value
                continue
            for name, each in table.get("set", assignments).items():
                if SET + name in table.values:
                    raise self.error(f"{SET}{name} is given twice", SET + name)
                values[SET + name] = each
        self.values = values

    def line(self, key: str | None = None) -> int | None:
        if not (key and SET in key):
            return super().line(key)
        named = re.compile(rf"[^#]*(?<![\w-]){re.escape(key)}(?![\w-])")
        found = (number for number, text in self._lines if named.match(text))
        return next(found, None) or super().line("set")


def parameter(value: Any, key: str) -> Any:
    """The protocol reads the value. This only sees to it that a sweep can store it."""
    parts = value if isinstance(value, list) else [value]
    if not all(isinstance(part, int | float | str) for part in parts):
        raise InputError(f"{key} must be a number, text, true, false or a list, not {value!r}")
    return value


def parameters_in(keys: Mapping[str, Any]) -> list[str]:
    return [key for key in keys if key.startswith(SET)]
