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

A cell that has forgotten a neighbour starts a wave that may shrink the plan. Every cell of the
component has echoed in it, and waits for its verdict, so all take the smaller plan. Should one end
the wave with the old plan all the same, that spreads again, as the greater plan does.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from cochannel_agents.colouring.ball import Row, recolour_ball
from cochannel_agents.core.parameters import within
from cochannel_agents.core.protocol import Fact, draw
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.protocols.common.chasing import Chasing
from cochannel_agents.protocols.common.discovery import Neighbour, Neighbourly, Want
from cochannel_agents.protocols.drh.messages import (
    MAX_CLASSES,
    SPARE,
    Branch,
    Echo,
    Plan,
    Recolouring,
    Standing,
    Verdict,
    WaveName,
)

LONGEST_PUT_OFF = 15
"""Of a wave that may shrink the plan, while cells keep coming and going. In T."""
SETBACKS = 2
"""How often a cell tries again when a smaller plan does not last."""


class Waves(Chasing[Standing]):
    """Changes `state` without a word. The subclass announces it, once for each `step`."""

    messages = (*Neighbourly.messages, Echo, Verdict)
    state_type = Standing
    direct = True

    @dataclass(frozen=True)
    class Parameters(Chasing.Parameters):
        waves: int = 8
        """The most waves for one plan. Each crosses the whole component."""

        def __post_init__(self) -> None:
            super().__post_init__()
            within(self, waves=(1, 1_000))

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
        self._owes_wave = False  # It has kept a plan from changing.
        self._echoed_pinned = False
        self._echoed_at = 0.0
        self._shrinking = False
        self._shrink_due = math.inf  # Since when the plan may be too big.
        self._shrink_on_release = False
        self._shrink_tried_at = -math.inf
        self._shrunk: Plan | None = None
        self._setbacks = self._denials = 0

    def step_soon(self) -> None:
        """One step serves all the messages that have come at this moment."""
        raise NotImplementedError

    def pinned(self) -> bool:
        """Whether a new plan would cost this cell its place in the schedule."""
        raise NotImplementedError

    def on_seat(self) -> bool:
        raise NotImplementedError

    def wish_new_plan(self) -> None:
        self._wishes += 1
        self.step_soon()

    @property
    def content(self) -> bool:
        return not (self.state.homeless or self._shrinking) and self._wishes == self._wishes_met

    def on_roll(self, forgot: bool) -> None:
        if forgot:
            self._denials = 0
            self._shrink_soon()
        self.step_soon()

    def _shrink_soon(self) -> None:
        """Cells forget at about one time, and one wave serves them all.

        Those with high colours go first, since a root sees only so far. A wave costs bytes, and is
        in vain while a cell is lost. So it waits until no neighbour has come or gone for T.
        """
        self._shrink_due = min(self._shrink_due, self.now)
        lower = 1 - (self.state.colour or 0) / max(self.state.classes, 1)
        wait = self.parameters.calm * self.timing.round * (1 + 3 * min(max(lower, 0), 1)) / 4
        # A partition may last for ever, and a run is not to wait for every try.
        set_timer = self.heal_at if self._denials <= SETBACKS else self.set_timer
        set_timer("shrink", max(self.now, self._shrink_from()) + wait)

    def _shrink_from(self) -> float:
        latest = self._shrink_due + LONGEST_PUT_OFF * self.forget_after
        again = self._shrink_tried_at + self.forget_after * 2**self._denials
        return max(min(self.roll_changed_at + self.forget_after, latest), again)

    def _shrink_if_calm(self) -> None:
        if self.now < self._shrink_from():
            self._shrink_soon()
        elif self.pinned():
            self._shrink_on_release = True
        else:
            self._shrinking = True
            self.step_soon()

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
        if name == "shrink":
            if self._shrink_due < math.inf:
                self._shrink_if_calm()
        elif name != "echo":
            super().on_timer(name)
        elif self.echo and self._parent and not self.waits_to_hear(name):
            self._echo_again(self._parent.state.epoch > self.echo.wave.epoch)

    def _on_wants(self, neighbour: Neighbour[Standing], wants: tuple[Want, ...]) -> None:
        super()._on_wants(neighbour, wants)
        if neighbour is self._parent and any(want.cell == self.id for want in wants):
            self._echo_again(self.now - self._echoed_at > self.timing.round / 2)

    def _echo_again(self, missed: bool) -> None:
        """An echo is long. It is repeated if the parent lacks it, or we its verdict."""
        if self.echo and self._parent:
            if missed or self.now - self._echoed_at > self.timing.silence / 2:
                self._echoed_at = self.now
                self.send(self._parent.id, self.echo, repeat=True)
            self.set_timer("echo", self.now + min(self._asking_gap(), self.timing.retry))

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
        elif wave and parent and (parent.lost or parent is not self.neighbours.get(parent.id)):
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
        self._follow_plans(heard)
        if (self._owes_wave or self._shrink_on_release) and not self.pinned():
            self._wishes += self._owes_wave
            self._shrinking |= self._owes_wave and self._shrink_due < math.inf
            if self._shrink_on_release:
                self._shrink_soon()
            self._owes_wave = self._shrink_on_release = False

    def _follow_plans(self, heard: list[Neighbour[Standing]]) -> None:
        own = self.state.plan
        shrunk = own is not None and own == self._shrunk
        since = own.epoch if own and shrunk else -1  # Those behind have yet to get the verdict.
        plans = [n.state.plan for n in heard if n.state.plan and n.state.epoch > since]
        if not plans:
            return
        # A cell that was away while the plan shrank must not bring the old one back.
        behind = own is not None and not self.on_seat() and all(p.epoch > own.epoch for p in plans)
        if self._adopt(plan := max(plans), behind and self.parameters.heal):
            self._wishes += not self.busy.issubset(plan.blocked)
            if own and shrunk and plan.epoch < own.epoch and self._setbacks < SETBACKS:
                self._setbacks += 1
                self._shrink_soon()

    def ride_wave(self, heard: list[Neighbour[Standing]]) -> list[Neighbour[Standing]]:
        """Start or join the greatest wave, and echo once all neighbours are in it.

        Gives the neighbours that hold the cell up in this.
        """
        epoch, colour = self.state.epoch, self.state.colour
        if self.echo or colour is None:
            return [self._parent] if self._parent else []
        if apart := [n for n in heard if n.state.colour is None or n.state.epoch != epoch]:
            return apart
        aim = max(colour, 0) + MAX_CLASSES if self._shrinking else colour
        own = None if self.content else WaveName(epoch, aim, self.id)
        waves = [own, self.state.wave, *(n.state.wave for n in heard)]
        # A homeless neighbour's wave is on its way, so a lesser one is not worth a message.
        waves += [WaveName(epoch, n.state.colour or 0, n.id) for n in heard if n.state.homeless]
        best = max(filter(None, waves), default=None)
        if best is None:
            return []
        if best != self.state.wave:
            ways = [(b.depth, n.id) for n in heard if (b := n.state.branch) and b.wave == best]
            if best == own:
                self._join(Branch(best, 0, self.id))
            elif ways:
                self._join(Branch(best, min(ways)[0] + 1, min(ways)[1]))
        branch = self.state.branch
        if branch is None:
            return [n for n in heard if n.id == best.root]
        if not (unanswered := [n for n in heard if not self._has_answered(n, branch.wave)]):
            self._send_echo(branch, colour)
        return unanswered or ([self._parent] if self._parent else [])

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
        self._echoed_pinned, self._wishes_echoed = pinned, self._wishes
        pinned = pinned or any(echo.pinned for echo in below)
        self.echo = Echo(branch.wave, classes, tuple(rows), busy, pinned)
        if branch.wave.shrinks:
            self._shrink_due, self._shrink_on_release = math.inf, self._echoed_pinned
        self.note(Fact.PROGRESS, 0)
        if self._parent:
            self._echoed_at = self.now
            self.send(self._parent.id, self.echo)
            self._echo_again(False)
        else:
            seed = draw("recolour", self.settings.seed, branch.wave.epoch)
            self.compute(partial(_recolour, self.echo, self._floor(self.echo), seed))

    def _floor(self, echo: Echo) -> int:
        """There is no gain in fewer classes than these."""
        kept = 0 if echo.wave.shrinks and not echo.pinned else self.state.classes
        return max(kept, self._verdict.floor if self._verdict else 0)

    def _judge(self, echo: Echo, colours: dict[str, int]) -> Verdict:
        before = {row.cell: row.colour for row in echo.rows}
        changes = tuple(Recolouring(c, new) for c, new in colours.items() if new != before[c])
        floor = max(self._floor(echo), max(colours.values(), default=0) + 1)
        tries = 1 + (self._verdict.tries if self._verdict else 0)
        plan = self.state.plan
        pinned = echo.pinned and plan is not None
        if pinned and floor > self.state.classes:
            return Verdict(echo.wave, plan, (), pinned)
        if echo.classes > floor and tries < self.parameters.waves:
            return Verdict(echo.wave, None, changes, False, floor, tries)
        wanted = Plan(max(floor, echo.classes), echo.wave.epoch, echo.busy)
        if plan is None or not pinned:
            return Verdict(echo.wave, wanted, changes)
        return Verdict(echo.wave, plan, changes, wanted._replace(epoch=plan.epoch) != plan)

    def _end_wave(self, verdict: Verdict) -> None:
        new = dict(verdict.colours)
        self._passed_down = {}
        for child, echo in self._echoes.items():
            theirs = tuple(Recolouring(r.cell, new[r.cell]) for r in echo.rows if r.cell in new)
            self._passed_down[child] = replace(verdict, colours=theirs)
            self.send(child, self._passed_down[child])
        colour = new.get(self.id, self.state.colour)
        self.state = self.state._replace(epoch=verdict.wave.epoch + 1, colour=colour, branch=None)
        shrinks = verdict.wave.shrinks and self.parameters.heal
        if verdict.plan or verdict.tries:
            self._verdict = verdict
            if shrinks:
                self._shrinking = verdict.plan is None and (colour or 0) >= verdict.floor
        if verdict.plan:
            self._wishes_met = self._wishes_echoed
            self._owes_wave |= verdict.pinned and self._echoed_pinned
            if shrinks:
                self._shrink_tried_at = self.now
            elif self.parameters.heal and 0 < self.state.classes < verdict.plan.classes:
                self._shrink_soon()  # It grew in haste, perhaps while neighbours still changed.
            if shrinks and not verdict.pinned and verdict.plan.classes < self.state.classes:
                self._shrunk = verdict.plan
            self._adopt(verdict.plan, verdict.plan == self._shrunk)
            if verdict.pinned and self.state.homeless:
                self.state = self.state._replace(colour=SPARE)
            self._follow_up(verdict)
        self.echo = self._parent = self._ruling = None
        self._echoes = {}

    def _follow_up(self, verdict: Verdict) -> None:
        """Whoever pinned a plan starts a wave when it can, but may crash first. So those that were
        denied try again too, ever more seldom.
        """
        rooted = verdict.wave.root == self.id and self.echo is not None and self.echo.pinned
        denied = (rooted and (verdict.pinned or verdict.wave.shrinks)) or self.state.colour == SPARE
        self._denials = self._denials + verdict.wave.shrinks if denied else 0
        if denied and self.parameters.heal:
            self._shrink_tried_at = self.now
            self._shrink_soon()

    def _adopt(self, plan: Plan, even_if_less: bool) -> bool:
        if self.state.plan and plan <= self.state.plan and not even_if_less:
            return False
        colour = None if self.state.colour == SPARE else self.state.colour
        self.state = self.state._replace(plan=plan, colour=colour)
        return True


def _recolour(echo: Echo, enough: int, seed: int) -> tuple[WaveName, dict[str, int]]:
    return echo.wave, recolour_ball(echo.rows, enough, seed)
