"""The bounds on input, checked before memory is spent on it."""

import re
from os import PathLike
from typing import TypeAlias

from cochannel.errors import InputError
from cochannel.inputs.wording import quoted

Source: TypeAlias = str | PathLike[str] | None

MAX_FILE_BYTES = 100_000_000
MAX_WORKBOOK_BYTES = 20_000_000
"""Unpacked, and without pictures. That is about 500,000 values."""
MAX_CELLS = 1_000_000
MAX_LINKS = 5_000_000
WEAKEST_DBM = -200.0
MAX_COLUMNS = 20_000
MAX_HEAD = 2_000_000
"""The characters at the start of a list that are searched for its header."""
MAX_VALUES = 10_000_000
"""In a JSON or XML document, where each costs far more memory than its bytes in the file."""
MAX_NESTING = 100
MAX_ID_LENGTH = 200
MAX_COORDINATE = 1e12
MIN_LENGTH = 1e-9
"""With `MAX_COORDINATE`, this keeps squared distances and map tile numbers finite."""
MAX_DEMAND = 1_000
MAX_TOTAL_DEMAND = 1_000_000
MAX_SEPARATION = 10_000
MAX_PENALTY = 10**9
MAX_TIED_CELLS = 8
"""In one group that exact separations join. Each further cell doubles its layouts."""
MAX_FIXED_LINKS = 2_000

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def check_cell_count(count: int, source: Source, line: int | None = None) -> None:
    if count < 1:
        raise InputError("a network needs at least one cell", source, line)
    if count > MAX_CELLS:
        raise InputError(f"too many cells: the limit is {MAX_CELLS:,}", source, line)


def check_link_count(
    count: int, source: Source, line: int | None = None, what: str = "links"
) -> None:
    if count > MAX_LINKS:
        raise InputError(f"too many {what}: the limit is {MAX_LINKS:,}", source, line)


def check_value_count(count: int, source: Source) -> None:
    if count > MAX_VALUES:
        raise InputError(f"the file holds too many values: the limit is {MAX_VALUES:,}", source)


def check_nesting(depth: int, source: Source, line: int | None = None) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"nested too deeply: the limit is {MAX_NESTING} levels", source, line)


def check_range(reach: float, source: str) -> None:
    if not reach >= MIN_LENGTH:
        raise InputError(
            f"the range must be a positive number (at least {MIN_LENGTH:g}), not {reach:g}; "
            "use inf if all cells hear each other",
            source,
        )


def whole(
    value: object, name: str, least: int, most: int, source: Source = None, line: int | None = None
) -> int:
    """A whole number within its limits, from a number or its digits."""
    if isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,100}", value):
        value = int(value)
    if not isinstance(value, int) or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not {quoted(str(value))}", source, line)
    if not least <= value <= most:
        shown = f"{value:,}" if abs(value) < 10**15 else "that large"
        cause = f"{name} cannot be {shown}: the limits are {least:,} and {most:,}"
        raise InputError(cause, source, line)
    return value


def demand(value: object, name: str, source: Source = None, line: int | None = None) -> int:
    return whole(value, name, 0, MAX_DEMAND, source, line)


def check_total_demand(total: int, source: Source) -> None:
    if total > MAX_TOTAL_DEMAND:
        raise InputError(f"the demands add up to more than the limit, {MAX_TOTAL_DEMAND:,}", source)


def id_fault(cell: str) -> str | None:
    """Why this cannot be a cell's id, if there is a reason."""
    if not cell:
        return "is empty"
    if len(cell) > MAX_ID_LENGTH:
        return f"is longer than {MAX_ID_LENGTH} characters"
    if _CONTROL.search(cell):
        return "holds a line break or another control character"
    return None
