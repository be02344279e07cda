"""What a radio can sense of the others. It is apart from signalling, so no loss blinds it."""

import typing
from typing import NamedTuple


class Heard(NamedTuple):
    """A radio in range that is transmitting, on one of its channels."""

    cell: str
    """Its id."""
    channel: int
    """One of another width than the run's, such as Wi-Fi's 36/80, is 80036."""
    signal: float
    """The path gain from it, as `on_message` is given."""


class Air(typing.Protocol):
    """The air around one cell. None always means "not known", and may be asked again later.

    Nothing here tells a dead cell from a silent one.
    """

    def scan(self) -> tuple[Heard, ...] | None:
        """In order of cell and channel."""

    def channels_of(self, cell: str) -> tuple[int, ...] | None:
        """What a radio in range, or the cell's own, transmits on now."""

    def quiet_for(self, cell: str) -> float | None:
        """For how many true seconds it has been known, without a break, to be off the air.

        That is 0 while it transmits. The cell's own radio is known from the cell's start.
        """
