"""Protocols that use all that this release added to `cochannel_agents.api`. Do not modernise them.

`on_a_bench` is their author's unit test.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from cochannel_agents.api import Bench, Discovering, Heard, Message, Neighbour, Protocol, To


class Claim(NamedTuple):
    channel: int
    name: str


@dataclass(frozen=True)
class Farewell(Message):
    code = 1
    channel: int


class Yielding(Discovering[Claim]):
    """A cell takes the first channel that no neighbour with a lower id claims."""

    messages = (Farewell,)
    state_type = Claim

    @dataclass(frozen=True)
    class Parameters:
        first: int = 1
        """The lowest channel that it takes."""
        pause: float = 1.0
        loud: bool = False
        name: str = "cell"
        order: Literal["up", "down"] = "up"
        barred: tuple[int, ...] = ()
        limit: int | None = None

        def __post_init__(self):
            if self.first < 1:
                raise ValueError("first must be a channel")

    channel = None

    def on_start(self):
        # Names of its own, which a later release might also want.
        self.radio, self.observe, self.links, self.timers, self.parts = "mine", None, [], {}, ()

    def on_discovered(self):
        self.set_timer("choose", self.now + self.parameters.pause * self.settings.round)

    def on_timer(self, name):
        assert (name, self.radio) == ("choose", "mine")
        self.choose()

    def on_neighbour(self, neighbour):
        assert isinstance(neighbour, Neighbour) and neighbour.signal > 0
        assert self.neighbours[neighbour.id] == neighbour
        assert neighbour.state is None or type(neighbour.state) is Claim
        if self.channel and neighbour.state:
            self.choose()

    def on_neighbour_gone(self, neighbour):
        assert neighbour.id not in self.neighbours
        self.tally("gone")
        self.choose()

    def on_message(self, packet, signal):
        self.tally(name="farewells", amount=packet.message.channel)

    def on_leave(self):
        self.send(To.NEIGHBOURS, Farewell(self.channel or 0))

    def choose(self):
        before = (n for n in self.neighbours.values() if n.id < self.id and n.state)
        taken = {n.state.channel for n in before} | set(self.parameters.barred)
        free = (c for c in self.settings.band() if c >= self.parameters.first and c not in taken)
        self.channel = next(free)
        self.tune(self.channel)
        self.share(state=Claim(self.channel, self.parameters.name))
        self.measure(name="channel", value=self.channel)
        self.settle()


class Eager(Yielding):
    @dataclass(frozen=True)
    class Parameters(Yielding.Parameters):
        extra: int = 0


class Looking(Protocol):
    """A cell starts on its present channel. It then takes the one on which it senses the least."""

    senses = True
    exclusive = False

    def on_start(self):
        if self.present_channel is not None and self.settings.permits(self.present_channel):
            self.tune(self.present_channel)
        self.tally("fixed", len(self.fixed_neighbours))
        assert all(isinstance(each, Heard) for each in self.fixed_neighbours)
        self.set_timer("look", self.now + self.settings.round * self.random.uniform(1, 2))

    def on_timer(self, name):
        air, settings = self.scan(), self.settings
        if air is None:
            self.set_timer("look", self.now + settings.round)
            return
        assert [(h.cell, h.channel) for h in air] == sorted((h.cell, h.channel) for h in air)

        def felt(mine):
            clashes = sum(settings.conflict(mine, heard.channel) for heard in air)
            return clashes, sum(h.signal * settings.overlap(mine, h.channel) for h in air)

        self.tune(min(settings.band(), key=felt))
        self.tally("sensed", len(air))
        self.settle()


class Careless(Protocol):
    """Every cell takes the same channel, so a hunt finds a failure at once."""

    def on_start(self):
        self.tune(1)
        self.settle()


def on_a_bench():
    bench = Bench(Yielding, "m", channels=[2, 4, 6], set={"first": 3, "name": "me"}, seed=5)
    assert (bench.now, bench.channel, bench.settled, bench.shared) == (0, None, False, None)
    assert (bench.protocol.id, bench.protocol.settings.seed) == ("m", 5)
    bench.meet("a", Claim(4, "other"))
    bench.meet(neighbour="z", state=None, signal=0.5, life=3)
    assert bench.protocol.neighbours["z"] == Neighbour(id="z", state=None, signal=0.5)
    bench.advance(seconds=10)
    assert (bench.now, bench.channel, bench.settled, bench.shared) == (10, 6, True, (6, "me"))
    bench.receive(sender="a", message=Farewell(4), signal=0.1, life=0)
    assert bench.metrics == {"channel": 6, "farewells": 4}
    assert bench.sent == [] and bench.timers == {}
    bench.link(up=False)
    bench.link(True)
    bench.advance(60)
    assert (bench.channel, bench.metrics["gone"]) == (4, 2)
    bench.protocol.on_leave()
    bench.advance(60)
    assert bench.sent == [(To.NEIGHBOURS, Farewell(4))]

    bench = Bench(protocol=Looking, cell="b", channels=3, air=None)
    bench.advance(1)
    assert bench.channel is None and bench.timers["look"] > 1
    bench.air = [Heard(cell="y", channel=2, signal=0.1), Heard("x", 1, 0.2)]
    bench.advance(1)
    assert (bench.channel, bench.metrics["sensed"]) == (3, 2)
