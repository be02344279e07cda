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


class Felt(NamedTuple):
    """What its channel gives a cell now."""

    throughput_mbps: float
    """What the result would score for it. It is 0 when silent, and on a primary user's channel."""
    sinr_db: float
    """At its client, while it transmits. Where it gains nothing by that, this is -100."""
    busy: float
    """The share of the time that others hold its channel, from 0 to 1."""


NO_SIGNAL_DB = -100.0
SILENT = Felt(0.0, NO_SIGNAL_DB, 0.0)
UNDER_A_PRIMARY_USER = Felt(0.0, NO_SIGNAL_DB, 1.0)

LEAST_POWER_DBM, MOST_POWER_DBM = -30, 60
"""From a microwatt to a kilowatt. A number beyond these is most likely not in dBm."""
SENT_DBM = 20.0
"""Measured signals are taken to have been sent with this power."""


def gain_of(dbm: float) -> float:
    """The path gain that a measured signal stands for."""
    return float(10 ** ((dbm - SENT_DBM) / 10))


class Air(typing.Protocol):
    """The air around one cell. None always means "not known", and may be asked again later.

    Nothing here tells a dead cell from a silent one.
    """

    def scan(self) -> tuple[Heard, ...] | None:
        """In order of cell and channel."""

    def observe(self) -> Felt | None:
        """What the cell's own channel gives it."""

    def channels_of(self, cell: str) -> tuple[int, ...] | None:
        """What a radio in range, or the cell's own, transmits on now."""

    def quiet_for(self, cell: str) -> float | None:
        """For how many true seconds it has been known, without a break, to be off the air.

        That is 0 while it transmits. The cell's own radio is known from the cell's start.
        """
