"""The figures that a protocol reports of itself, by `tally` and `measure`."""

import numbers
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

MAX_NAMES = 64
MAX_NAME_LENGTH = 64
MAX_VALUE = 1e100
"""No run is long enough for a sum of these to overflow."""


class Reading(NamedTuple):
    name: str
    summed: bool
    value: float
    """A tally's sum over this life of the cell so far, or a measure's latest value."""


def is_name(name: object) -> bool:
    fits = isinstance(name, str) and 0 < len(name) <= MAX_NAME_LENGTH
    return fits and str(name).isprintable() and name == str(name).strip()


@dataclass(slots=True)
class Meter:
    """Of one life of one cell. A driver is told of it once, and again after each `take`."""

    sums: dict[str, float] = field(default_factory=dict)
    lasts: dict[str, float] = field(default_factory=dict)
    told: bool = False
    _taken: frozenset[Reading] = frozenset()

    def add(self, name: str, amount: float) -> None:
        if type(name) is not str or name not in self.sums:
            self._admit(name, self.sums, self.lasts)
        self.sums[name] = self.sums.get(name, 0.0) + _finite(name, amount)

    def set(self, name: str, value: float) -> None:
        if type(name) is not str or name not in self.lasts:
            self._admit(name, self.lasts, self.sums)
        self.lasts[name] = _finite(name, value)

    def __iter__(self) -> Iterator[Reading]:
        for summed, values in ((True, self.sums), (False, self.lasts)):
            yield from (Reading(str.__str__(k), summed, value) for k, value in values.items())

    def take(self) -> tuple[Reading, ...]:
        """Those that have changed since it was last called."""
        before, self._taken, self.told = self._taken, frozenset(self), False
        return tuple(sorted(self._taken - before))

    @staticmethod
    def _admit(name: str, alike: dict[str, float], others: dict[str, float]) -> None:
        if not is_name(name):
            raise ValueError(
                f"a metric's name must be one line of 1 to {MAX_NAME_LENGTH} characters, with no "
                f"space at either end; not {repr(name)[:80]}"
            )
        if name in others:
            raise ValueError(f"{name!r} is given to both tally and measure; use two names")
        if name not in alike and len(alike) + len(others) >= MAX_NAMES:
            raise ValueError(f"{name!r} is one metric too many; a protocol may have {MAX_NAMES}")


def _finite(name: str, value: float) -> float:
    if type(value) not in (int, float) and isinstance(value, numbers.Real):
        value = float(value)  # As a float32, the limit itself would be infinite.
    if not (type(value) in (int, float) and -MAX_VALUE <= value <= MAX_VALUE):
        raise ValueError(
            f"{name!r} must be given a finite number, within ±{MAX_VALUE:g}; not {repr(value)[:80]}"
        )
    return float(value)
