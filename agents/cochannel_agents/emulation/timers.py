"""A cell's clock, and the timers that its protocol sets by that clock."""

import typing
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cochannel_agents.core.protocol import SetTimer, Timer
from cochannel_agents.emulation.impairments import Clock


class Scheduler(typing.Protocol):
    """The run's true time: an event queue in a virtual run, and the event loop in a live one."""

    def call_at(self, time: float, callback: Callable[..., None], /, *args: Any) -> None:
        """Call `callback(now, *args)` at that time."""


class CellTimers:
    """Every `now` is the run's true time. A timer's `at` is on the cell's clock."""

    def __init__(self, scheduler: Scheduler, clock: Clock) -> None:
        self.call_at = scheduler.call_at
        self.clock = None if clock == Clock() else clock
        """It is None while the cell's clock shows the true time."""
        self.pending: dict[str | Timer, SetTimer] = {}
        """The latest setting of each timer. A call for an earlier setting is ignored."""

    def local(self, time: float) -> float:
        """What the cell's clock shows at this true time."""
        return time if self.clock is None else self.clock.local(time)

    def due(self, now: float, local: float) -> float:
        """The true time at which the cell's clock shows `local`, or now if that has passed."""
        time = local if self.clock is None else self.clock.true(local)
        return time if time > now else now

    def set(self, now: float, setting: SetTimer, callback: Callable[..., None]) -> None:
        """Unless this cancels the timer, `callback(now, setting, due)` is called when it is due."""
        timer, at = setting
        self.pending[timer] = setting
        if at is not None:
            due = self.due(now, at)
            self.call_at(due, callback, setting, due)

    def expire(self, setting: SetTimer) -> bool:
        """Take a timer that is due off the list. Gives False if it was set anew meanwhile."""
        if self.pending.get(setting.timer) is not setting:
            return False
        del self.pending[setting.timer]
        return True

    def jump(self, step: float) -> Clock:
        """Step the clock, and give it as it was. Pending timers must then be `reset`."""
        before = self.clock or Clock()
        self.clock = replace(before, offset=before.offset + step)
        return before

    def reset(self, now: float, callback: Callable[..., None]) -> None:
        """Set each pending timer again, by the clock as it is now."""
        pending = [(at, timer) for timer, at in self.pending.values() if at is not None]
        for at, timer in sorted(pending, key=lambda each: each[0]):
            self.set(now, SetTimer(timer, at), callback)
