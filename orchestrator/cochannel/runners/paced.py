"""A virtual run for the live view, whose time passes at the pace that the page asks for."""

import time

from cochannel.measure.record import Record
from cochannel.run_folder.trace import TRACED
from cochannel.runners.failure import CutShortError
from cochannel.runners.virtual import World, run_world
from cochannel.setup.building import LONGEST_RUN_S
from cochannel.setup.model import Progress, Watcher
from cochannel.view.feed import OF_THE_RADIO, WINDOW_S
from cochannel.view.viewer import TICK_S, Viewer
from cochannel_agents.core.protocol import Fact

SLICE_S = 0.05
"""Virtual time passes in slices, so that the page is served even if the machine cannot keep up."""
STEP_S = 0.001


class PacedRun:
    def __init__(self, world: World, viewer: Viewer, watch: Watcher | None) -> None:
        self._world, self._viewer, self._watch = world, viewer, watch
        self._events_shown = 0
        self._counted = dict.fromkeys((Fact.AIRED, Fact.COLLIDED), 0)
        self._traced: frozenset[str] = frozenset()

    def run(self) -> Record:
        """However it ends, the page is shown the messages that led up to the end."""
        try:
            return self._follow()
        except (CutShortError, MemoryError):
            raise
        except Exception as error:  # A protocol can also fail as a fault is struck.
            raise self._world.cut_short(error) from error
        finally:
            self._show("")

    def _follow(self) -> Record:
        world, viewer = self._world, self._viewer
        try:
            self._run_for(0.0)
            while not self._over:
                due = time.monotonic() + TICK_S
                if not world.setup.trace:
                    self._trace(viewer.traced[1])
                kept_up = self._step() if viewer.steps else viewer.paused or self._play(due)
                self._show("" if kept_up else "This machine cannot keep up with that speed.")
                viewer.obey(world, until=due)
        except KeyboardInterrupt:
            world.record.interrupted = True
        world.record.interrupted |= bool(world.setup.duration and not world.over)
        return world.close()

    @property
    def _over(self) -> bool:
        world = self._world
        ended = self._viewer.stopped or world.record.interrupted
        return ended or world.over or world.now >= LONGEST_RUN_S

    def _run_for(self, seconds: float) -> None:
        run_world(self._world, None, round(self._world.now + seconds, 6))

    def _play(self, due: float) -> bool:
        """Let one tick's worth of time pass. Gives False if the tick was over before that."""
        left = self._viewer.speed * TICK_S
        while left > 0 and not self._over:
            if time.monotonic() > due:
                return False
            self._run_for(min(left, SLICE_S))
            left -= SLICE_S
        return True

    def _step(self) -> bool:
        """Go on to the next change of a radio, or message of the chosen cell, within a minute."""
        events, chosen = self._world.record.events, self._viewer.chosen
        self._viewer.steps -= 1
        for _ in range(round(WINDOW_S / STEP_S)):
            known = len(events)
            self._run_for(STEP_S)
            if self._over or any(
                event.fact in OF_THE_RADIO or (event.fact in TRACED and event.cell in chosen)
                for event in events[known:]
            ):
                break
        return True

    def _trace(self, cells: frozenset[str]) -> None:
        """It is told anew at each tick, since a cell that restarts has a new node."""
        for cell in cells | self._traced:
            if node := self._world.node_of(cell):
                node.trace(self._world.now, cell in cells)
        self._traced = cells

    def _show(self, note: str) -> None:
        world, viewer, record = self._world, self._viewer, self._world.record
        viewer.take(record.events[self._events_shown :])
        self._events_shown = len(record.events)
        for fact, first in self._counted.items():
            sent = record.sent[fact]
            viewer.count(fact, zip(sent.times[first:], sent.sizes[first:], strict=True))
            self._counted[fact] = len(sent.times)
        viewer.show(world.now, world.setup.scenario.faults, note)
        if self._watch:
            state = viewer.feed.state
            on_air = len(state.lives) - len(state.silent)
            self._watch(Progress("served", on_air, len(state.lives), world.now, world.published))
