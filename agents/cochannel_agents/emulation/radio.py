"""The radio that serves a cell's users: it is tuned to channels, and senses those of others.

Messages between cells do not go by this radio. They go by the node's `links`.
"""

import typing
from collections.abc import Callable
from typing import Any, TypeAlias

from cochannel_agents.core.air import Air
from cochannel_agents.core.protocol import Fact, ignore
from cochannel_agents.emulation.primaries import Primaries
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.emulation.timers import Scheduler

Channels: TypeAlias = tuple[int, ...]
OnPrimaries: TypeAlias = Callable[[float, frozenset[int]], None]

_NO_PRIMARIES = Primaries()


class Radio(typing.Protocol):
    """What a node needs of a radio. All times are the run's true time.

    The radio itself records its channels and its power, so the record has what it really does.
    """

    air: Air | None
    """The protocol scans through this. It is None if the protocol does not sense."""

    def start(self, now: float, on_primaries: OnPrimaries) -> None:
        """The protocol has started. Call `on_primaries` whenever the busy channels change."""

    def tune(self, now: float, channels: Channels, at: float | None, until: float | None) -> None:
        """Do as `Protocol.tune` says. Fall silent at `until`, unless tuned again before then."""

    def set_power(self, now: float, dbm: float) -> None: ...

    def catch_up(self, now: float) -> None:
        """Record each change of channel that has taken place by now."""

    def retime(self, now: float, moved: Callable[[float], float]) -> None:
        """The cell's clock has jumped, so a change that was due at t is due at `moved(t)`."""

    def unattended(self, now: float) -> None:
        """The protocol is paused, and will not tune the radio for a while."""

    def halt(self, now: float) -> None:
        """The protocol has stopped for good."""


class EmulatedRadio:
    """It follows its programme of changes by a timer of its own, however busy the processor is."""

    def __init__(
        self,
        spec: NodeSpec,
        scheduler: Scheduler,
        record: Callable[[float, Fact, Any], None],
        air: Air | None = None,
    ) -> None:
        self.air = air
        self.on_air: Channels = ()
        """The channels that it transmits on, as of the last `catch_up`."""
        self.quiet_since = 0.0
        """When it last left the air."""
        self.power: float | None = None
        """In dBm, if the protocol has set it."""
        self.on_programmed: Callable[[], None] | None = None
        """Is called when the power or the `outlook` has changed, other than as time passes."""
        self._settings = spec.settings
        # Only a radio that hops pauses to sense. Any other transmits over a primary user.
        self._sweeps = spec.protocol.hops and bool(
            spec.primaries.times or spec.impairments.strikable
        )
        self._primaries = spec.primaries if self._sweeps else _NO_PRIMARIES
        self._call_at, self._record = scheduler.call_at, record
        self._programme: list[tuple[float, Channels]] = []
        self._ends_in_silence = False  # If so, the next change replaces that last step.
        self._on_primaries: OnPrimaries = ignore
        self._sensed: frozenset[int] = frozenset()
        self._halted = False

    def start(self, now: float, on_primaries: OnPrimaries) -> None:
        if self._sweeps:
            self._on_primaries = on_primaries
            self._call_at(now + self._settings.t_sense, self._sweep_while_silent)

    def follow(self, primaries: Primaries) -> None:
        """Take these in place of the primary users that it was given."""
        if self._sweeps and primaries != self._primaries:
            self._primaries = primaries
            if self.on_programmed:
                self.on_programmed()

    def tune(self, now: float, channels: Channels, at: float | None, until: float | None) -> None:
        if at is None:
            self.catch_up(now)
            self._programme.clear()
            at = now
        elif self._ends_in_silence:
            self.catch_up(now)
            del self._programme[-1:]
        self._programme.append((at, channels))
        self._ends_in_silence = until is not None
        if until is not None:
            self._programme.append((max(at, until), ()))
        if at > now:
            self._call_at(at, self.catch_up)
        else:
            self.catch_up(now)
        if self.on_programmed:
            self.on_programmed()

    def set_power(self, now: float, dbm: float) -> None:
        if dbm != self.power:
            self.power = dbm
            self._record(now, Fact.TRANSMIT_POWER, dbm)
            if self.on_programmed:
                self.on_programmed()

    def catch_up(self, now: float) -> None:
        while self._programme and self._programme[0][0] <= now + 1e-6:
            time, channels = self._programme.pop(0)
            if self._sweeps:
                channels = self._without_primaries(time, channels)
                self._call_at(time + self._settings.t_sense, self._sweep)
            if self.on_air and not channels:
                self.quiet_since = time
            self.on_air = channels
            self._record(time, Fact.TUNED, channels)

    def retime(self, now: float, moved: Callable[[float], float]) -> None:
        self.catch_up(now)
        self._programme = [(moved(time), channels) for time, channels in self._programme]
        for time, _ in self._programme:
            self._call_at(time, self.catch_up)
        self.catch_up(now)
        if self.on_programmed:
            self.on_programmed()

    def unattended(self, now: float) -> None:
        """Set a timer for the final silence, which a running protocol would replace in time."""
        if self._ends_in_silence and self._programme:
            self._call_at(max(now, self._programme[-1][0]), self.catch_up)

    def halt(self, now: float) -> None:
        self.catch_up(now)
        self._programme.clear()
        if self.on_air:
            self.on_air, self.quiet_since = (), now
        self._halted = True

    def outlook(self, most: int | None = None) -> list[tuple[float, Channels]]:
        """The channels that it transmits on from each time on, if it is left alone."""
        ahead = ((t, self._without_primaries(t, on)) for t, on in self._programme[:most])
        return [(self.quiet_since, self.on_air), *ahead]

    def _without_primaries(self, time: float, channels: Channels) -> Channels:
        busy = self._primaries.at(time)
        return tuple(channel for channel in channels if channel not in busy)

    def _sweep(self, now: float) -> None:
        """Sense the band. The cell's own signal hides a primary user on the channel in use."""
        self.catch_up(now)
        busy = self._primaries.at(now).difference(self.on_air)
        if busy != self._sensed:
            self._sensed = busy
            self._on_primaries(now, busy)

    def _sweep_while_silent(self, now: float) -> None:
        """A radio sweeps after each hop. One that is off the air makes none, so it needs this."""
        if not self._halted:
            if not self.on_air:
                self._sweep(now)
            self._call_at(now + self._settings.t_max, self._sweep_while_silent)
