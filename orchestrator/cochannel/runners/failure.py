"""A run that fails after it has begun still has a record, which must not be lost."""

from cochannel.errors import CochannelError, InputError
from cochannel.measure.record import Record
from cochannel_agents.parts.policy import WRONG_ACTION
from cochannel_agents.user_protocols.blame import ProtocolError


class CutShortError(CochannelError):
    """`record` has the run until `cause` ended it, and is marked as cut short."""

    def __init__(self, cause: BaseException, record: Record) -> None:
        known = isinstance(cause, CochannelError | ProtocolError)
        super().__init__(str(cause) if known else f"unexpected {cause!r}")
        self.record = record
        # Of a live cell's error, only the text arrives.
        self.kind = InputError if WRONG_ACTION in str(cause) else CochannelError
        """What the caller is to get."""
        record.failed = True
        record.gaps.insert(0, f"the run was cut short at {record.duration:.2f} s: {self}")
