"""The bounds on input, checked before memory is spent on it."""

import re

from cochannel.errors import InputError

MAX_FILE_BYTES = 100_000_000
MAX_CELLS = 1_000_000
MAX_LINKS = 5_000_000
MAX_COLUMNS = 20_000
MAX_ID_LENGTH = 200
MAX_COORDINATE = 1e12
MIN_LENGTH = 1e-9
"""With `MAX_COORDINATE`, this keeps squared distances and map tile numbers finite."""

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def check_cell_count(count: int, source: str, line: int | None = None) -> None:
    if count < 1:
        raise InputError("a network needs at least one cell", source, line)
    if count > MAX_CELLS:
        raise InputError(f"too many cells: the limit is {MAX_CELLS:,}", source, line)


def check_range(reach: float, source: str) -> None:
    if not reach >= MIN_LENGTH:
        raise InputError(
            f"the range must be a positive number (at least {MIN_LENGTH:g}), not {reach:g}; "
            "use inf if all cells hear each other",
            source,
        )


def id_fault(cell: str) -> str | None:
    """Why this cannot be a cell's id, if there is a reason."""
    if not cell:
        return "is empty"
    if len(cell) > MAX_ID_LENGTH:
        return f"is longer than {MAX_ID_LENGTH} characters"
    if _CONTROL.search(cell):
        return "holds a line break or another control character"
    return None
