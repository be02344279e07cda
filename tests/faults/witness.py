"""A protocol whose trace shows when and where a fault acts."""

from dataclasses import dataclass

from cochannel_agents.api import Message, Protocol, To

GAP = 0.2


@dataclass(frozen=True)
class Tick(Message):
    code = 1
    clock: float


@dataclass(frozen=True)
class Bye(Message):
    code = 2


class Witness(Protocol):
    """Sends its clock's time after each gap. Its radio is programmed at the start for all hops."""

    messages = (Tick, Bye)

    def on_start(self):
        first = 10 * int(self.id) + 1
        self.tune(first)
        self.tune(first + 1, at=self.now + 1.5)
        self.tune(first + 2, at=self.now + 6)
        self.set_timer("tick", self.now + GAP / 2)
        self.settle()

    def on_timer(self, name):
        self.send(To.AIR, Tick(self.now))
        self.set_timer("tick", self.now + GAP)

    def on_leave(self):
        self.send(To.AIR, Bye())
