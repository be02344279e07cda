"""How the cells of a component agree on a plan: echo waves with extinction (Chang 1982).

A cell that the plan does not serve starts a wave, and the one with the highest colour wins. Its
wave grows a tree over the component. Echoes bring the root the links within its horizon, and the
highest colour beyond. The root recolours what it sees, and its verdict goes down the tree. That
ends the epoch: with a plan, or, if the highest colour now lies elsewhere, with another wave.

    at rest --> in a wave --echo--> waiting for the verdict --> at rest, in the next epoch
                   ^  |                   |
                   +--+-------------------+  a greater wave comes, in the same epoch

A wave that loses a branch is void, and the next epoch begins. Nothing here is needed for safety: a
verdict that is half delivered leaves clashing colours, which are repaired like any others.
"""

from dataclasses import replace
from functools import partial
from typing import Any

from cochannel_agents.colouring.ball import Row, recolour_ball
from cochannel_agents.core.protocol import Fact, draw
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.protocols.common.discovery import Neighbour, Neighbourly
from cochannel_agents.protocols.drh.messages import (
    SPARE,
    Branch,
    Echo,
    Plan,
    Recolouring,
    Standing,
    Verdict,
    WaveName,
)

MAX_TRIES = 8
"""Waves for one plan. Each crosses the whole component, so this bounds the cost."""


class Waves(Neighbourly[Standing]):
    """Changes `state` without a word. The subclass announces it, once for each `step`."""

    messages = (*Neighbourly.messages, Echo, Verdict)
    state_type = Standing
    direct = True

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.busy: frozenset[int] = frozenset()
        """The channels on which this cell senses a primary user."""
        self.echo: Echo | None = None
        """Ours. Colour and plan stay as they are until its verdict."""
        self._parent: Neighbour[Standing] | None = None
        self._echoes: dict[str, Echo] = {}
        self._verdict: Verdict | None = None
        self._passed_down: dict[str, Verdict] = {}
        self._ruling: Verdict | None = None  # Has come, and is carried out in the next step.
        self._wishes = self._wishes_echoed = self._wishes_met = 0
        self._was_pinned = False

    def step_soon(self) -> None:
        """One step serves all the messages that have come at this moment."""
        raise NotImplementedError

    def pinned(self) -> bool:
        """Whether a new plan would cost this cell its place in the schedule."""
        raise NotImplementedError

    def wish_new_plan(self) -> None:
        self._wishes += 1
        self.step_soon()

    @property
    def content(self) -> bool:
        return not self.state.homeless and self._wishes == self._wishes_met

    def on_message(self, packet: Packet, signal: float) -> None:
        sender, message = packet.sender, packet.message
        if isinstance(message, Echo):
            if message.wave == self.state.wave:
                self._echoes[sender] = message
                self.step_soon()
            elif message.wave.epoch < self.state.epoch:
                void = Verdict(message.wave)
                known = self._passed_down.get(sender, void)
                self.send(sender, known if known.wave == message.wave else void, repeat=True)
        elif isinstance(message, Verdict):
            if self.echo and message.wave == self.echo.wave:
                self._ruling = message
                self.step_soon()
        else:
            super().on_message(packet, signal)

    def on_timer(self, name: str) -> None:
        if name != "echo":
            super().on_timer(name)
        elif self.echo and self._parent and not self.waits_to_hear(name):
            self.send(self._parent.id, self.echo, repeat=True)
            self.set_timer("echo", self.now + self.timing.retry)

    def on_result(self, result: Any) -> None:
        wave, colours = result
        if self.echo and self.echo.wave == wave:
            self._ruling = self._judge(self.echo, colours)
            self.step_soon()

    def catch_up(self, heard: list[Neighbour[Standing]]) -> None:
        """End a wave that is over, and take the latest epoch and the greatest plan."""
        wave, parent = self.state.wave, self._parent
        if self._ruling:
            self._end_wave(self._ruling)
        elif wave and parent and (parent.lost or parent is not self.neighbours[parent.id]):
            self._end_wave(Verdict(wave))
        elif wave and parent and parent.state.epoch == wave.epoch and parent.state.wave != wave:
            self.echo = None
        if self.echo:
            return
        epoch = max((n.state.epoch for n in heard), default=0)
        if epoch > self.state.epoch:
            if self.state.wave:
                self._end_wave(Verdict(self.state.wave))
            self.state = self.state._replace(epoch=epoch)
        plan = max((n.state.plan for n in heard if n.state.plan), default=None)
        if plan and self._adopt(plan) and not self.busy.issubset(plan.blocked):
            self._wishes += 1
        if self._was_pinned and not self.pinned():
            self._was_pinned = False
            self._wishes += 1

    def ride_wave(self, heard: list[Neighbour[Standing]]) -> None:
        """Start or join the greatest wave, and echo once all neighbours are in it."""
        epoch, colour = self.state.epoch, self.state.colour
        if self.echo or colour is None:
            return
        if any(n.state.colour is None or n.state.epoch != epoch for n in heard):
            return
        own = None if self.content else WaveName(epoch, colour, self.id)
        waves = [own, self.state.wave, *(n.state.wave for n in heard)]
        # A homeless neighbour's wave is on its way, so a lesser one is not worth a message.
        waves += [WaveName(epoch, n.state.colour or 0, n.id) for n in heard if n.state.homeless]
        best = max(filter(None, waves), default=None)
        if best is None:
            return
        if best != self.state.wave:
            ways = [(b.depth, n.id) for n in heard if (b := n.state.branch) and b.wave == best]
            if best == own:
                self._join(Branch(best, 0, self.id))
            elif ways:
                self._join(Branch(best, min(ways)[0] + 1, min(ways)[1]))
        branch = self.state.branch
        if branch and all(self._has_answered(n, branch.wave) for n in heard):
            self._send_echo(branch, colour)

    def _join(self, branch: Branch) -> None:
        self.state = self.state._replace(branch=branch)
        self._parent, self._echoes = self.neighbours.get(branch.parent), {}

    def _has_answered(self, neighbour: Neighbour[Standing], wave: WaveName) -> bool:
        branch = neighbour.state.branch
        if branch is None or branch.wave != wave:
            return False
        return branch.parent != self.id or neighbour.id in self._echoes

    def _send_echo(self, branch: Branch, colour: int) -> None:
        below, pinned = self._echoes.values(), self.pinned()
        rows = [row for echo in below for row in echo.rows]
        classes = max((echo.classes for echo in below), default=0)
        root_homeless = branch.wave.colour >= self.state.classes
        if root_homeless and branch.depth <= self.settings.horizon and not pinned:
            theirs = {n.id: n.state.colour for n in self.neighbours.values()}
            colours = tuple(SPARE if each is None else each for each in theirs.values())
            rows.append(Row(self.id, colour, tuple(theirs), colours))
        else:
            classes = max(classes, colour + 1)
        busy = tuple(sorted(self.busy.union(*(echo.busy for echo in below))))
        self._was_pinned, self._wishes_echoed = pinned, self._wishes
        pinned = pinned or any(echo.pinned for echo in below)
        self.echo = Echo(branch.wave, classes, tuple(rows), busy, pinned)
        self.note(Fact.PROGRESS, 0)
        if self._parent:
            self.send(self._parent.id, self.echo)
            self.set_timer("echo", self.now + self.timing.retry)
        else:
            seed = draw("recolour", self.settings.seed, branch.wave.epoch)
            self.compute(partial(_recolour, self.echo, self._floor(), seed))

    def _floor(self) -> int:
        """The schedule never shrinks, so there is no gain in fewer classes than these."""
        return max(self.state.classes, self._verdict.floor if self._verdict else 0)

    def _judge(self, echo: Echo, colours: dict[str, int]) -> Verdict:
        before = {row.cell: row.colour for row in echo.rows}
        changes = tuple(Recolouring(c, new) for c, new in colours.items() if new != before[c])
        floor = max(self._floor(), max(colours.values(), default=0) + 1)
        tries = 1 + (self._verdict.tries if self._verdict else 0)
        plan = self.state.plan
        pinned = echo.pinned and plan is not None
        if pinned and floor > self.state.classes:
            return Verdict(echo.wave, plan, (), pinned)
        if echo.classes > floor and tries < MAX_TRIES:
            return Verdict(echo.wave, None, changes, False, floor, tries)
        if not pinned:
            plan = Plan(max(floor, echo.classes), echo.wave.epoch, echo.busy)
        return Verdict(echo.wave, plan, changes, pinned)

    def _end_wave(self, verdict: Verdict) -> None:
        new = dict(verdict.colours)
        self._passed_down = {}
        for child, echo in self._echoes.items():
            theirs = tuple(Recolouring(r.cell, new[r.cell]) for r in echo.rows if r.cell in new)
            self._passed_down[child] = replace(verdict, colours=theirs)
            self.send(child, self._passed_down[child])
        colour = new.get(self.id, self.state.colour)
        self.state = self.state._replace(epoch=verdict.wave.epoch + 1, colour=colour, branch=None)
        if verdict.plan or verdict.tries:
            self._verdict = verdict
        if verdict.plan:
            self._wishes_met = self._wishes_echoed
            self._adopt(verdict.plan)
            if verdict.pinned and self.state.homeless:
                self.state = self.state._replace(colour=SPARE)
        self.echo = self._parent = self._ruling = None
        self._echoes = {}

    def _adopt(self, plan: Plan) -> bool:
        if self.state.plan and plan <= self.state.plan:
            return False
        colour = None if self.state.colour == SPARE else self.state.colour
        self.state = self.state._replace(plan=plan, colour=colour)
        return True


def _recolour(echo: Echo, enough: int, seed: int) -> tuple[WaveName, dict[str, int]]:
    return echo.wave, recolour_ball(echo.rows, enough, seed)
