"""The options that change how a network is read."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from cochannel.errors import InputError


class NoRangeError(InputError):
    """A site list was given no range."""


class Options(NamedTuple):
    range: float | None = None
    columns: Mapping[str, str] | None = None
    radio: Path | None = None
    min_signal: float | None = None
    demand: int | None = None
    """It will replace the cells' own, so theirs need not keep to the limit on the total."""

    def only(self, source: str | PathLike[str], what: str, *usable: str) -> None:
        """Refuse the options that `what` has no use for, since ignoring one would mislead."""
        for name, value in self._asdict().items():
            if value is not None and name not in (*usable, "demand"):
                flag = name.replace("_", "-")
                raise InputError(f"{what} has no use for that option: drop --{flag}", source)
