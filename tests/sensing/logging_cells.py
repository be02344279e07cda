"""Cells that keep a set channel, and write down what they sense."""

import json
from dataclasses import dataclass

from cochannel_agents.api import Message, Protocol, To
from cochannel_agents.core.protocol import Traits, wiring_of


@dataclass(frozen=True)
class Hello(Message):
    code = 1


class Scanning(Protocol):
    """It is on the channel of its id plus 1. From `hop` seconds after its start, plus 11."""

    messages = (Hello,)
    senses = True
    exclusive = False

    @dataclass(frozen=True)
    class Parameters:
        log: str = "/dev/null"
        hop: float | None = None

    def on_start(self):
        self.send(To.AIR, Hello())
        self.tune(int(self.id) + 1)
        if self.parameters.hop is not None:
            self.tune(int(self.id) + 11, at=self.now + self.parameters.hop)
        self.set_timer("look", self.now)

    def on_timer(self, name):
        self.write(self.look())
        self.set_timer("look", self.now + 0.1)

    def look(self):
        return self.scan()

    def write(self, seen):
        with open(self.parameters.log, "a") as log:
            log.write(json.dumps([self.id, self.now, seen]) + "\n")


class Deaf(Scanning):
    senses = False

    def look(self):
        return None


class Asking(Scanning, traits=Traits(senses_on_demand=True)):
    """As the healing protocols do, it turns only to radios that it has reason to miss."""

    senses = False
    missed = ()

    def __init__(self, *args):
        super().__init__(*args)
        wiring_of(self).on_carrier_lost = self.note_missed

    def note_missed(self, cell):
        self.missed = sorted({*self.missed, cell})

    def look(self):
        air = wiring_of(self).air
        assert air.quiet_for(self.id) == 0
        return {cell: [air.channels_of(cell), air.quiet_for(cell)] for cell in self.missed}
