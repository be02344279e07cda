"""The `key=value` pairs after a generator's name."""

import re
from collections.abc import Mapping, Sequence
from random import Random

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.inputs.wording import quoted


class Recipe:
    def __init__(self, source: str, values: Mapping[str, str]) -> None:
        self.source = source
        self.values = values

    def whole(self, key: str) -> int:
        value = self.values.get(key, "0")
        if not re.fullmatch(r"[0-9]{1,100}", value):
            raise InputError(f"{key} must be a whole number, not {quoted(value)}", self.source)
        return int(value)

    def within(self, key: str, least: int, most: int, default: int = 1) -> int:
        return limits.whole(self.values.get(key, default), key, least, most, self.source)

    def number(self, key: str, default: float) -> float:
        value = self.values.get(key)
        try:
            return default if value is None else float(value)
        except ValueError:
            cause = f"{key} must be a number with no unit, not {quoted(value or '')}"
            raise InputError(cause, self.source) from None

    def length(self, key: str, times: int = 1) -> float:
        """A length, 1 by default, of which `times` fit within the limit on coordinates."""
        value, most = self.number(key, 1.0), limits.MAX_COORDINATE / times
        if not limits.MIN_LENGTH <= value <= most:
            cause = f"{key} must be between {limits.MIN_LENGTH:g} and {most:g}, not {value:g}"
            raise InputError(cause, self.source)
        return value

    def demands(self, cells: int, key: str = "demand") -> list[int]:
        """`demand=3` for all cells, `demand=1-10` drawn evenly, or `demand=8/25/8` one by one."""
        text = self.values.get(key, "1")
        parts = text.split("/") if "/" in text else re.split(r"(?<=.)-", text, maxsplit=1)
        numbers = [limits.demand(part.strip(), key, self.source) for part in parts]
        if "/" in text:
            if len(numbers) != cells:
                cause = f"{key} lists {len(numbers):,} numbers, but there are {cells:,} cells"
                raise InputError(cause, self.source)
            return numbers
        least, most = numbers[0], numbers[-1]
        if least > most:
            raise InputError(f"write {key}={most}-{least}, the lower number first", self.source)
        draw = Random(f"{key} {self.whole('seed')}").random  # Positions stay as without demands.
        return [least + int(draw() * (most - least + 1)) for _ in range(cells)]

    def check_total(self, cells: int, demand: int | None) -> None:
        """Before the cells are linked. `demand` replaces every cell's own."""
        own = zip(self.demands(cells), self.maximums(cells), strict=True)
        total = cells * demand if demand else sum(max(least, most or 0) for least, most in own)
        limits.check_total_demand(total, self.source)

    def maximums(self, cells: int) -> Sequence[int | None]:
        return self.demands(cells, "max_demand") if "max_demand" in self.values else [None] * cells

    def providers(self, cells: int) -> Sequence[str | None]:
        """`providers=3` draws one of 1, 2 and 3 for each cell."""
        if "providers" not in self.values:
            return [None] * cells
        count = self.within("providers", 1, limits.MAX_CELLS)
        draw = Random(f"providers {self.whole('seed')}").random
        return [str(1 + int(draw() * count)) for _ in range(cells)]
