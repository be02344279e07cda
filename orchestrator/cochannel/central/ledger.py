"""What the spectrum broker writes down: every channel that a station may be using.

It holds no times, since a clock may not survive a restart. After one, each lease is taken to have
just been renewed. So a renewal of the same channels needs no writing.
"""

from typing import NamedTuple

from cochannel.errors import CochannelError
from cochannel_agents.core.wire import MalformedError, pack, reader, unpack
from cochannel_agents.protocols.lease import Registration

FORMAT = 1


class Account(NamedTuple):
    station: str
    registration: Registration
    life: int
    demand: tuple[int, int]
    granted: tuple[int, ...]
    """In its latest lease."""
    leases: tuple[tuple[int, tuple[int, ...]], ...]
    """All that may still run, each as a life of the station and its channels."""


class Ledger(NamedTuple):
    epoch: int
    """Counts the spectrum broker's starts, which keeps its lease numbers rising."""
    hold: float
    """No lease in it can run for longer than this."""
    accounts: tuple[Account, ...]


_read = reader(tuple[int, Ledger])


def encode(ledger: Ledger) -> bytes:
    return pack((FORMAT, ledger))


def decode(data: bytes) -> Ledger:
    """To go on without a damaged ledger could grant a channel twice, so it is an error."""
    try:
        items = unpack(data, any_size=True)
        if type(items) is tuple and items and items[0] != FORMAT:
            raise MalformedError(f"this release reads format {FORMAT}")
        ledger: Ledger = _read(items)[1]
    except MalformedError as error:
        raise CochannelError(f"the spectrum broker's ledger cannot be read: {error}") from None
    return ledger
