"""The launcher reports on behalf of the radios whose processes are dead or frozen.

It uses the control lines, so a host that starts later, or has lost the broker, misses nothing.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from cochannel.networks import Network
from cochannel_agents.runtime.launching import control
from cochannel_agents.runtime.schedule import Schedule
from cochannel_agents.runtime.sensing.reports import Testimony

LAST = 2**62
"""A sequence number that is above that of any report."""


class LivenessProxy:
    def __init__(self, network: Network, schedule: Schedule) -> None:
        self._network, self._uptimes = network, schedule.uptimes
        self._lines: dict[str, control.Line] = {}
        self.said: dict[str, Testimony] = {}
        """The latest word on each radio."""
        for cell in network.ids:
            if not any(uptime.covers(0) for uptime in self._uptimes[cell]):
                self.take(Testimony(cell, -1, LAST, ((0.0, ()),), None, gone=False))

    def brief(self, agents: Iterable[str], line: control.Line) -> None:
        """Tell a new host of these agents what has been said of their neighbours' radios."""
        listeners = defaultdict(list)
        for agent in agents:
            self._lines[agent] = line
            for cell in filter(self.said.__contains__, self._around(agent)):
                listeners[cell].append(agent)
        for cell, own in listeners.items():
            line.send(control.Sighted(self.said[cell], tuple(own)))

    def take(self, said: Testimony) -> None:
        """Pass it on to the cell's neighbours. It holds only until the cell's next life begins."""
        network, earlier = self._network, self.said.get(said.cell)
        if said.cell not in network.index or (earlier and said.life < earlier.life):
            return
        position = network.cells[network.index[said.cell]].position
        said = self.said[said.cell] = replace(said, until=self._until(said), position=position)
        listeners = defaultdict(list)
        for agent in filter(self._lines.__contains__, self._around(said.cell)):
            listeners[self._lines[agent]].append(agent)
        for line, agents in listeners.items():
            line.send(control.Sighted(said, tuple(agents)))

    def follow(self, schedule: Schedule, cells: Iterable[str]) -> None:
        """A fault has been struck on these cells. One that was off for good may now come back."""
        self._uptimes = schedule.uptimes
        for said in filter(None, map(self.said.get, cells)):
            if self._until(said) != said.until:
                self.take(said)

    def saw_die(self, cell: str, started_by: float, now: float) -> None:
        """Its process has ended, in the last life that it had begun by `started_by`."""
        life = max((s.life for s in self._uptimes[cell] if s.on <= started_by), default=-1)
        earlier = self.said.get(cell)
        if not (earlier and earlier.life == life and (earlier.gone or life < 0)):
            self.take(Testimony(cell, life, LAST, ((now, ()),), None, gone=True))

    def _until(self, said: Testimony) -> float | None:
        ends = [uptime.on for uptime in self._uptimes[said.cell] if uptime.life > said.life]
        return min((end for end in (said.until, *ends) if end is not None), default=None)

    def _around(self, agent: str) -> list[str]:
        network = self._network
        near = network.neighbours[network.index[agent]] if agent in network.index else ()
        return [network.ids[index] for index in near]
