"""What a user's protocol prints goes to standard error, with its cell and time."""

import sys
from types import FrameType
from typing import Any

from cochannel_agents.core.protocol import Protocol, wiring_of


class Printer:
    """Stands in for standard output, which is kept for the result.

    It finds the protocol that prints on the stack, so a run with no prints pays nothing for it.
    """

    def __init__(self) -> None:
        self._stream = sys.stderr
        self._speaker: tuple[Protocol, float] | None = None
        self._line = ""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        protocol = _protocol_in(sys._getframe(1))
        speaker = (protocol, protocol.now) if protocol is not None else None
        if speaker != self._speaker:
            self.flush()
            self._speaker = speaker
        if speaker is None:
            return self._stream.write(text)
        *lines, self._line = (self._line + text).split("\n")
        for line in lines:
            self._put(line)
        return len(text)

    def flush(self) -> None:
        """A line that has not been ended is ended here."""
        line, self._line = self._line, ""
        if line:
            self._put(line)
        self._stream.flush()

    def _put(self, line: str) -> None:
        assert self._speaker is not None
        protocol, local = self._speaker
        on_print = wiring_of(protocol).on_print
        when = f"{on_print(local, line):.3f} s" if on_print else "starting"
        cell = protocol.id if protocol.id.isprintable() else ascii(protocol.id)
        self._stream.write(f"[{when}] cell {cell}: {line}\n")


def _protocol_in(frame: FrameType | None) -> Protocol | None:
    """The protocol whose method is the nearest among these calls."""
    while frame is not None:
        code = frame.f_code
        own = frame.f_locals.get(code.co_varnames[0]) if code.co_argcount else None
        if isinstance(own, Protocol):
            return own
        frame = frame.f_back
    return None
