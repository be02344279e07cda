"""Poisson senders, as a user's own protocol."""

from dataclasses import dataclass

from cochannel_agents.api import Message, Protocol, To

RATE = 0.5


@dataclass(frozen=True)
class Ping(Message):
    code = 1
    text: str


class Poisson(Protocol):
    """At 9,600 bit/s its frames take 20 ms. The load is light, so most copies are handled."""

    messages = (Ping,)

    def on_start(self) -> None:
        self.set_timer("ping", self.now + self.random.expovariate(RATE))

    def on_timer(self, name: str) -> None:
        self.send(To.AIR, Ping("x" * 14))
        self.on_start()
