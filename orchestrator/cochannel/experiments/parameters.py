"""Parameters and shares in an experiment file, where each has a key: `set.NAME` or `mix.P`."""

import re
from collections.abc import Mapping
from typing import Any

from cochannel.errors import InputError
from cochannel.experiments.model import MIX, SET
from cochannel.inputs.toml_lines import Table
from cochannel.options.mixing import shares
from cochannel.options.parameters import assignments

_HOW_TO_VARY = {
    "set": f'parameter by itself, as "{SET}NAME" = [1, 2]',
    "mix": f'share by itself, as "{MIX}P" = [0, 0.5]',
}


class Spread(Table):
    """A table whose `set` and `mix`, however TOML lets them be written, have become such keys."""

    def __init__(self, table: Table, varied: bool = False) -> None:
        super().__init__(dict(table.values), table.path, table._lines)
        values = {}
        for key, value in table.values.items():  # Their order is that of the sweep's axes.
            if key not in _HOW_TO_VARY:
                values[key] = value
                continue
            if not isinstance(value, dict):
                if varied:
                    raise table.error(f"vary each {_HOW_TO_VARY[key]}", key)
                value = table.get(key, assignments if key == "set" else shares)
            for name, each in value.items():
                if (spread := f"{key}.{name}") in table.values:
                    raise self.error(f"{spread} is given twice", spread)
                values[spread] = each
        self.values = values

    def line(self, key: str | None = None) -> int | None:
        if not (key and (SET in key or MIX in key)):
            return super().line(key)
        named = re.compile(rf"[^#]*(?<![\w-]){re.escape(key)}(?![\w-])")
        found = (number for number, text in self._lines if named.match(text))
        return next(found, None) or super().line("set" if SET in key else "mix")


def parameter(value: Any, key: str) -> Any:
    """The protocol reads the value. This only sees to it that a sweep can store it."""
    parts = value if isinstance(value, list) else [value]
    if not all(isinstance(part, int | float | str) for part in parts):
        raise InputError(f"{key} must be a number, text, true, false or a list, not {value!r}")
    return value


def parameters_in(keys: Mapping[str, Any]) -> list[str]:
    return [key for key in keys if key.startswith((SET, MIX))]
