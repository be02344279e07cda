"""What waits for a paused cell: its messages and its other events, in the order of their coming."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from cochannel_agents.core.wire import Packet
from cochannel_agents.emulation.losses import Why

if TYPE_CHECKING:
    from cochannel_agents.emulation.node import Copy

MAX_MESSAGES = 4096
"""Messages beyond this many are dropped, as a broker drops what a stalled client does not take."""


class Backlog:
    def __init__(self) -> None:
        self.calls: list[tuple[Callable[..., None], tuple[Any, ...]]] = []
        self.cut_off = False
        """Whether the broker went meanwhile. A frozen process cannot connect again."""
        self._messages = 0

    def keep(self, callback: Callable[..., None], *args: Any) -> None:
        """Have `callback(now, *args)` called when the cell resumes."""
        self.calls.append((callback, args))

    def admits(self, now: float, packet: Packet, copy: "Copy") -> bool:
        """Whether one more message may wait. One that may not is counted."""
        node, _, tally, _ = copy
        if self.cut_off:
            tally.lost += 1
            node.trace_loss(now, packet, Why.CUT_OFF)
        elif self._messages == MAX_MESSAGES:
            tally.overflowed += 1
            node.trace_loss(now, packet, Why.OVERFLOW)
        else:
            self._messages += 1
            return True
        return False
