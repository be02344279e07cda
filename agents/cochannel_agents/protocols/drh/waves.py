"""How the cells of a component agree on a plan: echo waves with extinction (Chang 1982).

A cell that the plan does not serve starts a wave, and the one with the highest colour wins. Its
wave grows a tree over the component. Echoes bring the root the links within its horizon, and the
highest colour beyond. The root recolours what it sees, and its verdict goes down the tree. That
ends the epoch: with a plan, or, if the highest colour now lies elsewhere, with another wave.

    at rest --> in a wave --echo--> waiting for the verdict --> at rest, in the next epoch
                   ^  |                   |
                   +--+-------------------+  a greater wave comes, in the same epoch

A wave that loses a branch is void, and the next epoch begins. Nothing here is needed for safety: a
verdict that is half delivered leaves clashing colours, which are repaired like any others. Nor is a
wave needed to get on the air: while faults keep waves from ending, a *stopgap* plan serves.

A network with no odd cycle needs two colours, but no search near the root can find them. The echoes
show whether each link joins an odd depth to an even one, and the verdict then colours by depth.

A cell that has forgotten a neighbour starts a wave that may shrink the plan. Every cell of the
component has echoed in it, and waits for its verdict, so all take the smaller plan. Should one end
the wave with the old plan all the same, that spreads again, as the greater plan does.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from cochannel_agents.colouring.ball import Row, recolour_ball
from cochannel_agents.core.messages import Status
from cochannel_agents.core.protocol import Fact, Step, Timer, To, draw
from cochannel_agents.parts.failure_detector import FailureDetector
from cochannel_agents.parts.hopping import Hopping
from cochannel_agents.parts.neighbours import Neighbour, Neighbours
from cochannel_agents.protocols.drh.messages import (
    MAX_CLASSES,
    SPARE,
    STOPGAP,
    Branch,
    Echo,
    Plan,
    Recolouring,
    Standing,
    Verdict,
    WaveName,
)
from cochannel_agents.protocols.drh.shrinking import SETBACKS, Shrinking
from cochannel_agents.protocols.drh.steps import Steps


class Waves:
    """It changes the cell's state with no message. The cell announces it, once for each step.

    `pinned` says whether a new plan would cost the cell its slot. In each of its `steps`, the cell
    calls `catch_up` and `ride_wave`.
    """

    def __init__(
        self,
        neighbours: Neighbours[Standing],
        detector: FailureDetector[Standing],
        hopping: Hopping,
        pinned: Callable[[], bool],
        steps: Steps,
    ) -> None:
        self._neighbours, self._cell, self._hopping = neighbours, neighbours.cell, hopping
        self._pinned, self._steps = pinned, steps
        self._heals = detector.healing.enabled
        self._shrinking = Shrinking(neighbours, detector, pinned, steps.soon)
        self.busy: frozenset[int] = frozenset()
        """The channels on which this cell senses a primary user."""
        self.echo: Echo | None = None
        """This cell's echo. Until the verdict, it keeps its colour and adopts only stopgaps."""
        self._parent: Neighbour[Standing] | None = None
        self._greatest_heard: WaveName | None = None
        self._echoes: dict[str, Echo] = {}
        self._floor_so_far = self._tries = 0  # From the verdict that called for another wave.
        self._passed_down: dict[str, Verdict] = {}
        self._ruling: Verdict | None = None  # Has come, and is carried out in the next step.
        self._wishes = self._wishes_echoed = self._wishes_met = 0
        self._owes_wave = False  # It has kept a plan from changing.
        self._echoed_pinned = self._echoed_due = False
        self._echoed_at = 0.0
        self._echo_timer = Timer(self._cell, self._on_echo_timer)
        self._shrunk: Plan | None = None  # The latest plan that was smaller than the one before.
        self._setbacks = 0
        neighbours.on_nacks, detector.on_membership = self._on_nacks, self._on_membership

    @property
    def _state(self) -> Standing:
        return self._neighbours.own_state

    @_state.setter
    def _state(self, state: Standing) -> None:
        self._neighbours.own_state = state

    def wish_new_plan(self) -> None:
        self._wishes += 1
        self._steps.soon()

    @property
    def content(self) -> bool:
        return (
            not (self._state.lacks_class or self._shrinking.wanted)
            and self._wishes == self._wishes_met
        )

    def _on_membership(self, forgot: bool) -> None:
        if forgot:
            self._shrinking.denials = 0
            self._shrinking.try_soon()
        self._steps.soon()

    def is_urgent(self, neighbour: Neighbour[Standing]) -> bool:
        """Whether its state has news that must spread: a later epoch, a greater wave or plan."""
        mine, theirs = self._state, neighbour.state
        if self.echo:
            return neighbour is self._parent or self._is_better_stopgap(theirs.plan)
        if (wave := theirs.wave) and wave > (self._greatest_heard or ()):
            self._greatest_heard = wave
            return True
        return theirs.epoch > mine.epoch or (theirs.plan or ()) > (mine.plan or ())

    def _is_better_stopgap(self, plan: Plan | None) -> bool:
        return plan is not None and plan.epoch == STOPGAP and plan > (self._state.plan or ())

    def make_stopgap(self) -> None:
        """Make a plan for the colours that this cell can see. It spreads like any other."""
        highest = max(s.colour or 0 for s in (self._state, *(n.state for n in self._neighbours)))
        self._adopt(Plan(highest + 1, STOPGAP, tuple(sorted(self.busy))), False)

    def on_newcomer(self) -> None:
        """The cell that held up earlier waves may be back."""
        self._shrinking.denials = 0

    def on_echo(self, sender: str, echo: Echo) -> None:
        if echo.wave == self._state.wave:
            self._echoes[sender] = echo
            self._steps.on_news(sender)
        elif echo.wave.epoch < self._state.epoch:  # The sender has missed the verdict.
            void = Verdict(echo.wave)
            known = self._passed_down.get(sender, void)
            self._cell.send(sender, known if known.wave == echo.wave else void, repeat=True)

    def on_verdict(self, verdict: Verdict) -> None:
        if self.echo and verdict.wave == self.echo.wave:
            self._ruling = verdict
            self._steps.soon()

    def _on_echo_timer(self) -> None:
        if self.echo and self._parent and not self._neighbours.puts_off(self._echo_timer):
            self._echo_again(self._parent.state.epoch > self.echo.wave.epoch)

    def _on_nacks(self, neighbour: Neighbour[Standing], status: Status[Standing]) -> None:
        if neighbour is self._parent and any(nack.cell == self._cell.id for nack in status.nacks):
            self._echo_again(self._cell.now - self._echoed_at > self._neighbours.timing.round / 2)

    def _echo_again(self, missed: bool) -> None:
        """An echo is long. It is repeated if the parent lacks it, or we its verdict."""
        if self.echo and self._parent:
            if missed or self._cell.now - self._echoed_at > self._neighbours.timing.silence / 2:
                self._echoed_at = self._cell.now
                echo = replace(self.echo, rows=()) if self._verdict_collided else self.echo
                self._cell.send(self._parent.id, echo, repeat=True)
            gap = min(self._neighbours.retransmission.asking_gap(), self._neighbours.timing.retry)
            self._echo_timer.set(self._cell.now + gap)

    @property
    def _verdict_collided(self) -> bool:
        """On a shared channel: the parent has ended the wave, so a short echo will do to ask."""
        echo, parent = self.echo, self._parent
        over = echo is not None and parent is not None and parent.state.epoch > echo.wave.epoch
        return over and self._neighbours.pacer is not None

    def on_recoloured(self, wave: WaveName, colours: dict[str, int]) -> None:
        """At the root of a wave, the search for better colours has ended."""
        if self.echo and self.echo.wave == wave:
            self._ruling = self._judge(self.echo, colours)
            self._steps.soon()

    def catch_up(self, heard: list[Neighbour[Standing]]) -> None:
        """End a wave that is over, and take the latest epoch and the greatest plan."""
        wave, parent = self._state.wave, self._parent
        if self._ruling:
            self._end_wave(self._ruling)
        elif (
            wave and parent and (parent.lost or parent is not self._neighbours.known.get(parent.id))
        ):
            self._end_wave(Verdict(wave))
        elif wave and parent and parent.state.epoch == wave.epoch and parent.state.wave != wave:
            self.echo = None
        elif self._verdict_collided:
            self._echo_again(True)
        if self.echo:
            self._follow_plans([n for n in heard if self._is_better_stopgap(n.state.plan)])
            return
        epoch = max((n.state.epoch for n in heard), default=0)
        if epoch > self._state.epoch:
            if self._state.wave:
                self._end_wave(Verdict(self._state.wave))
            self._state = self._state._replace(epoch=epoch)
            self._floor_so_far = self._tries = 0
        self._follow_plans(heard)
        if (self._owes_wave or self._shrinking.on_release) and not self._pinned():
            self._wishes += self._owes_wave
            self._shrinking.wanted |= self._owes_wave and self._shrinking.due_since < math.inf
            if self._shrinking.on_release:
                self._shrinking.release()
            self._owes_wave = self._shrinking.on_release = False

    def _follow_plans(self, heard: list[Neighbour[Standing]]) -> None:
        own = self._state.plan
        shrunk = own is not None and own == self._shrunk
        since = own.epoch if own and shrunk else -1  # Those behind have yet to get the verdict.
        plans = [n.state.plan for n in heard if n.state.plan and n.state.epoch > since]
        if not plans:
            return
        # A cell that was away while the plan shrank must not bring the old one back.
        behind = (
            own is not None
            and self._hopping.slot is None
            and all(p.epoch > own.epoch for p in plans)
        )
        if self._adopt(plan := max(plans), behind and self._heals):
            self._wishes += not self.busy.issubset(plan.blocked)
            if own and shrunk and plan.epoch < own.epoch and self._setbacks < SETBACKS:
                self._setbacks += 1
                self._shrinking.try_soon()

    def ride_wave(self, heard: list[Neighbour[Standing]]) -> list[Neighbour[Standing]]:
        """Start or join the greatest wave, and echo once all neighbours are in it.

        Gives the neighbours that hold the cell up in this.
        """
        epoch, colour = self._state.epoch, self._state.colour
        if self.echo or colour is None:
            return [self._parent] if self._parent else []
        if apart := [n for n in heard if n.state.colour is None or n.state.epoch != epoch]:
            return apart
        aim = max(colour, 0) + MAX_CLASSES if self._shrinking.wanted else colour
        own = None if self.content else WaveName(epoch, aim, self._cell.id)
        waves = [own, self._state.wave, *(n.state.wave for n in heard)]
        # A neighbour with no class is about to start a wave, so a lesser one is not worth starting.
        waves += [WaveName(epoch, n.state.colour or 0, n.id) for n in heard if n.state.lacks_class]
        best = max(filter(None, waves), default=None)
        if best is None:
            return []
        if best != self._state.wave:
            ways = [(b.depth, n.id) for n in heard if (b := n.state.branch) and b.wave == best]
            if best == own:
                self._join(Branch(best, 0, self._cell.id))
            elif ways:
                self._join(Branch(best, min(ways)[0] + 1, min(ways)[1]))
        branch = self._state.branch
        if branch is None:
            return [n for n in heard if n.id == best.root]
        if not (unanswered := [n for n in heard if not self._has_answered(n, branch.wave)]):
            self._send_echo(branch, colour)
        return unanswered or ([self._parent] if self._parent else [])

    def _join(self, branch: Branch) -> None:
        self._state = self._state._replace(branch=branch)
        self._parent, self._echoes = self._neighbours.known.get(branch.parent), {}

    def _has_answered(self, neighbour: Neighbour[Standing], wave: WaveName) -> bool:
        branch = neighbour.state.branch
        if branch is None or branch.wave != wave:
            return False
        return branch.parent != self._cell.id or neighbour.id in self._echoes

    def _send_echo(self, branch: Branch, colour: int) -> None:
        below, pinned = self._echoes.values(), self._pinned()
        rows = [row for echo in below for row in echo.rows]
        classes = max((echo.classes for echo in below), default=0)
        root_lacks_class = branch.wave.colour >= self._state.classes
        if root_lacks_class and branch.depth <= self._cell.settings.horizon and not pinned:
            theirs = {n.id: n.state.colour for n in self._neighbours}
            colours = tuple(SPARE if each is None else each for each in theirs.values())
            rows.append(Row(self._cell.id, colour, tuple(theirs), colours))
        else:
            classes = max(classes, colour + 1)
        busy = tuple(sorted(self.busy.union(*(echo.busy for echo in below))))
        self._echoed_pinned, self._wishes_echoed = pinned, self._wishes
        pinned = pinned or any(echo.pinned for echo in below)
        bipartite = colour != SPARE and all(echo.bipartite for echo in below)
        bipartite = bipartite and all(_is_across(branch, n) for n in self._neighbours)
        self.echo = Echo(branch.wave, classes, tuple(rows), busy, pinned, bipartite=bipartite)
        if branch.wave.shrinks and not self._tries:  # A later wave keeps to the first one's floor.
            self._echoed_due |= self._shrinking.due_since < math.inf
            self._shrinking.due_since, self._shrinking.on_release = math.inf, self._echoed_pinned
        self._cell.note(Fact.PROGRESS, Step())
        if self._parent:
            self._echoed_at = self._cell.now
            self._cell.send(self._parent.id, self.echo)
            self._echo_again(False)
        else:
            seed = draw("recolour", self._cell.settings.seed, branch.wave.epoch)
            self._cell.compute(partial(_recolour, self.echo, self._floor(self.echo), seed))

    def _floor(self, echo: Echo) -> int:
        """The number of classes below which recolouring would gain nothing."""
        return max(self._kept(echo), self._floor_so_far)

    def _kept(self, echo: Echo) -> int:
        """The number of classes that the plan must keep, which is 0 if this wave may shrink it."""
        return 0 if echo.wave.shrinks and not echo.pinned else self._state.classes

    def _judge(self, echo: Echo, colours: dict[str, int]) -> Verdict:
        before = {row.cell: row.colour for row in echo.rows}
        changes = tuple(Recolouring(c, new) for c, new in colours.items() if new != before[c])
        floor = max(self._floor(echo), max(colours.values(), default=0) + 1)
        tries, plan = self._tries + 1, self._state.plan
        wasteful = self._kept(echo) <= 2 < max(floor, echo.classes)
        if wasteful and echo.bipartite and self._cell.settings.horizon:
            own = Recolouring(self._cell.id, 0)  # Each cell tells its children the other colour.
            return Verdict(echo.wave, Plan(2, echo.wave.epoch, echo.busy), (own,))
        pinned = echo.pinned and plan is not None
        if pinned and floor > self._state.classes:
            return Verdict(echo.wave, plan, (), pinned)
        if echo.classes > floor and tries < self._cell.parameters.waves:
            return Verdict(echo.wave, None, changes, False, floor, tries)
        wanted = Plan(max(floor, echo.classes), echo.wave.epoch, echo.busy)
        if plan is None or not pinned:
            return Verdict(echo.wave, wanted, changes)
        return Verdict(echo.wave, plan, changes, wanted._replace(epoch=plan.epoch) != plan)

    def _end_wave(self, verdict: Verdict) -> None:
        colour = dict(verdict.colours).get(self._cell.id, self._state.colour)
        self._pass_down(verdict, colour)
        self._state = self._state._replace(epoch=verdict.wave.epoch + 1, colour=colour, branch=None)
        shrinks = verdict.wave.shrinks and self._heals
        self._floor_so_far, self._tries = verdict.floor, verdict.tries
        if not (verdict.plan or verdict.tries):
            self._after_void()
        elif shrinks:
            self._shrinking.wanted = verdict.plan is None and (colour or 0) >= verdict.floor
        if verdict.plan:
            self._echoed_due = False
            self._wishes_met = self._wishes_echoed
            self._owes_wave |= verdict.pinned and self._echoed_pinned
            if shrinks:
                self._shrinking.tried_at = self._cell.now
            elif self._heals and 0 < self._state.classes < verdict.plan.classes:
                # It grew in haste, perhaps while neighbours still changed.
                self._shrinking.try_soon()
            if shrinks and not verdict.pinned and verdict.plan.classes < self._state.classes:
                self._shrunk = verdict.plan
            self._adopt(verdict.plan, verdict.plan == self._shrunk)
            if verdict.pinned and self._state.lacks_class:
                self._state = self._state._replace(colour=SPARE)
            self._follow_up(verdict)
        self.echo = self._parent = self._ruling = None
        self._echoes = {}

    def _pass_down(self, verdict: Verdict, colour: int | None) -> None:
        """Each child gets the colours of its subtree. On a shared channel, one frame serves all."""
        in_two = verdict.plan and verdict.plan.classes == 2 and self.echo and self.echo.bipartite
        if self._neighbours.pacer and self._echoes and not in_two:
            self._passed_down = dict.fromkeys(self._echoes, verdict)
            self._cell.send(To.NEIGHBOURS, verdict)
            return
        new, self._passed_down = dict(verdict.colours), {}
        for child, echo in self._echoes.items():
            theirs = tuple(Recolouring(r.cell, new[r.cell]) for r in echo.rows if r.cell in new)
            if in_two and colour in (0, 1) and not verdict.pinned:
                theirs = (Recolouring(child, int(not colour)),)
            self._passed_down[child] = replace(verdict, colours=theirs)
            self._cell.send(child, self._passed_down[child])

    def _after_void(self) -> None:
        """A wave has ended with no result, as most do during faults. Put off the next try."""
        if self._heals and self._state.lacks_class and self._hopping.slot:
            self._state = self._state._replace(colour=SPARE)
            self._shrinking.back_off()
        elif self._shrinking.wanted or self._echoed_due:
            self._shrinking.back_off()
        self._echoed_due = False

    def _follow_up(self, verdict: Verdict) -> None:
        """Whoever pinned a plan starts a wave when it can, but may crash first. So those that were
        denied try again too, ever more seldom.
        """
        rooted = verdict.wave.root == self._cell.id and self.echo is not None and self.echo.pinned
        denied = (
            rooted and (verdict.pinned or verdict.wave.shrinks)
        ) or self._state.colour == SPARE
        if verdict.plan and verdict.plan.epoch == verdict.wave.epoch:
            self._shrinking.denials = self._shrinking.releases = 0
        else:
            self._shrinking.denials += verdict.wave.shrinks
        if denied and self._heals:
            self._shrinking.tried_at = self._cell.now
            self._shrinking.try_soon()

    def _adopt(self, plan: Plan, even_if_less: bool) -> bool:
        if self._state.plan and plan <= self._state.plan and not even_if_less:
            return False
        self._state = self._state._replace(plan=plan)
        if plan.epoch != STOPGAP and self._state.colour == SPARE:
            self._state = self._state._replace(colour=None)
        elif plan.epoch == STOPGAP and self._heals:
            self._shrinking.try_soon()
        return True


def _is_across(branch: Branch, neighbour: Neighbour[Standing]) -> bool:
    """Whether it is in the same wave, and just one of the two is at an odd depth."""
    theirs = neighbour.state.branch
    if neighbour.lost or theirs is None or theirs.wave != branch.wave:
        return False
    return (theirs.depth + branch.depth) % 2 == 1


def _recolour(echo: Echo, enough: int, seed: int) -> tuple[WaveName, dict[str, int]]:
    return echo.wave, recolour_ball(echo.rows, enough, seed)
