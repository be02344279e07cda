"""Protocols that do as they are told, and report what they feel."""

from dataclasses import dataclass

from cochannel_agents.api import Protocol


class Planned(Protocol):
    """Cell i takes the i-th channel and power, and keeps measuring."""

    senses = True
    exclusive = False

    @dataclass(frozen=True)
    class Parameters:
        plan: tuple[int, ...] = (1,)
        powers: tuple[float, ...] = ()

    def on_start(self):
        plan, powers = self.parameters.plan, self.parameters.powers
        self.tune(plan[int(self.id) % len(plan)])
        if powers:
            self.radio.set_power(powers[int(self.id) % len(powers)])
        self.settle()
        self.set_timer("feel", self.now + 0.1)

    def on_timer(self, name):
        self.set_timer("feel", self.now + 0.1)
        if felt := self.radio.observe():
            for key, value in felt._asdict().items():
                self.measure(f"{key}_{self.id}", value)
            self.tally("answers")


class Counting(Protocol):
    senses = True

    def on_start(self):
        self.tune(1)
        self.set_timer("scan", self.now + 0.1)

    def on_timer(self, name):
        self.set_timer("scan", self.now + 0.1)
        self.tally("scans")
        self.tally("heard", len(self.scan()))


class Alternating(Protocol):
    """All switch in step. Cell 0 is alone on channel 2 for a quarter of the time."""

    def on_start(self):
        self.on_timer("together")

    def on_timer(self, name):
        self.tune(2 if name == "apart" and self.id == "0" else 1)
        if name == "apart":
            self.set_timer("together", self.now + 0.25)
        else:
            self.set_timer("apart", self.now + 0.75)


class Absurd(Protocol):
    def on_start(self):
        self.radio.set_power(200)


class Deaf(Protocol):
    def on_start(self):
        self.radio.observe()


class OwnRadio(Protocol):
    def on_start(self):
        if not hasattr(self, "radio"):
            self.radio = 3
        self.tune(self.radio)
        self.settle()
