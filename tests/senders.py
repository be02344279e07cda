"""Users' protocols that only send, for the tests of a shared control channel."""

from dataclasses import dataclass

from cochannel_agents.api import Message, Protocol, To

POISSON = f"{__file__}:Poisson"
FRAME_BYTES = 60


@dataclass(frozen=True)
class Ping(Message):
    code = 1
    text: str


PING = Ping("y" * 49)
"""With the header, it has `FRAME_BYTES`."""


class Poisson(Protocol):
    messages = (Ping,)

    @dataclass(frozen=True)
    class Parameters:
        rate: float = 1.0
        quiet: str = ""
        """This cell only listens."""

    def on_start(self):
        if self.id != self.parameters.quiet:
            self.set_timer("ping", self.now + self.random.expovariate(self.parameters.rate))

    def on_timer(self, name):
        self.send(To.AIR, PING)
        self.on_start()


def offering(load, cells, bitrate):
    """The options with which so many cells together offer this load."""
    rate = load / cells / (8 * FRAME_BYTES / bitrate)
    return {"bitrate": bitrate, "set": {"rate": rate}, "central": False}


def survival(counts):
    return counts["receptions"] / (counts["receptions"] + counts["collided"])
