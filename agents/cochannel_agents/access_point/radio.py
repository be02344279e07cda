"""A real AP behind the interface of a node's radio.

The protocol's events must not wait, and a switch or a scan takes about half a second. So `tune`
only notes what is wanted, and `scan` gives what was last found. `step` does the work, one thing at
a time, since hostapd refuses to switch during a scan.

It sends hostapd nothing that stops an AP, and leaves nothing half done if its process dies.
"""

import asyncio
import contextlib
import math
import random
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from cochannel_agents.access_point.beacon_id import element_of
from cochannel_agents.access_point.channels import channel_at, channel_shown
from cochannel_agents.access_point.surroundings import Surroundings
from cochannel_agents.access_point.sweeping import FIRST_SWEEPS, Sweeping, frequencies
from cochannel_agents.access_point.switching import BEACONS, switch_arguments
from cochannel_agents.access_point.tools import RefusedError, Status, ToolError, Tools
from cochannel_agents.access_point.troubles import Troubles
from cochannel_agents.core.air import Air, Heard, gain_of
from cochannel_agents.core.protocol import ignore
from cochannel_agents.core.settings import BASE_ROUND, Settings
from cochannel_agents.core.spectrum import code_text, split

LOOK_ROUNDS = 4
TRIES = 3
SWITCH_LOOKS = 40
"""A switch that has not happened this many rounds after its last beacon was due has failed."""
BARRED_GAPS = 30
"""A channel that could not be had is left out for this many times the gap between switches."""
RADAR_S = 1800.0
"""The law keeps an AP off a channel for this long after radar."""


class UnfitProtocolError(Exception):
    """The protocol has asked for what an AP with clients must not do, or cannot."""


@dataclass(frozen=True)
class RadioSpec:
    name: str
    """The interface, or the path of its control socket."""
    bssids: tuple[str, ...]
    channel: int
    """As the agent starts."""
    allowed: tuple[int, ...]
    """The 20 MHz channels that it may use."""
    switch_gap: float
    scan_gap: float
    min_signal: float | None
    dry_run: bool


class HostapdRadio:
    """It is its own `Air`, and outlives its nodes."""

    def __init__(
        self, spec: RadioSpec, run: str, cell: str, settings: Settings, say: Callable[[str], None]
    ) -> None:
        assert settings.spectrum and settings.channels
        self.spec = spec
        self.air: Air | None = self
        self.around = Surroundings(run, cell, settings.spectrum)
        self.status: Status | None = None
        """None while hostapd does not answer."""
        self.channel: int | None = spec.channel
        """By the kernel's account. None is off the air."""
        self.wanted: int | None = None
        """The protocol's choice, until the radio is on it."""
        self.overruled = False
        """Whether the radio has gone, or stayed, where the protocol did not mean it to."""
        self.on_channel: Callable[[], None] = ignore
        self.troubles = Troubles(say)
        self._tools, self._element, self._say = Tools(spec.name), element_of(run, cell), say
        self._spectrum, self._band = settings.spectrum, settings.channels
        mhz = frequencies(self._spectrum, spec.allowed, {*self._band, spec.channel})
        self.sweeping = Sweeping(self._tools, self.around, mhz, spec.scan_gap)
        self._pause = min(settings.round, BASE_ROUND)
        self._agreed: Status | None = None  # The last that the kernel has borne out.
        self._marked = False  # Whether the id is in the beacons.
        self._barred: dict[int, float] = {}
        self._refusals = 0
        self._senses = False  # Whether the protocol has asked for a scan.
        self._switch_at = -math.inf
        self._pretended: int | None = None

    @property
    def ready(self) -> bool:
        """Whether a protocol can run. An AP that has not scanned is not known to be alone."""
        serving = self.status is not None and self.status.enabled and self.channel is not None
        as_it_was = "width" not in self.troubles.present
        return serving and as_it_was and self.around.sweeps >= FIRST_SWEEPS

    def choices(self) -> tuple[int, ...]:
        """The band, without the channels that are barred for now."""
        now = time.monotonic()
        barred = {self._spectrum.parts(c) for c, until in self._barred.items() if until > now}
        left = tuple(each for each in self._band if self._spectrum.parts(each) not in barred)
        return left or (self.channel or self._band[0],)

    def heard(self) -> tuple[Heard, ...]:
        least, radios = self.spec.min_signal or -math.inf, sorted(self.around.radios.items())
        return tuple(Heard(name, on, gain_of(dbm)) for name, (on, dbm) in radios if dbm >= least)

    # What a node and its protocol call.

    def tune(
        self, now: float, channels: tuple[int, ...], at: float | None, until: float | None
    ) -> None:
        if not channels or until is not None:
            self._refuse("fall silent, which would cut the AP's clients off")
        if at is not None and at > now:
            self._refuse("change channel at a set time, which hostapd cannot promise")
        (channel,) = channels
        if self.spec.dry_run and channel != (self._pretended or self.channel):
            self._pretended = channel
            self._say(f"dry run: would switch to channel {code_text(channel)}")
        elif not self.spec.dry_run and channel != self.wanted:
            self.wanted, self._refusals = None if channel == self.channel else channel, 0

    def scan(self) -> tuple[Heard, ...] | None:
        self._senses = True
        return None if self.wanted or self.sweeping.stale or self.sweeping.failed else self.heard()

    def set_power(self, now: float, dbm: float) -> None:
        self._refuse("set its power, which could cut clients off, and would outlast the agent")

    def observe(self) -> NoReturn:
        self._refuse("observe its throughput, which only the model of the air can tell")

    def halt(self, now: float) -> None:
        self.wanted, self._pretended, self.overruled = None, None, False

    # It keeps no programme, and cannot watch a single radio.
    start = catch_up = retime = unattended = staticmethod(ignore)
    channels_of = quiet_for = staticmethod(ignore)

    def _refuse(self, what: str) -> NoReturn:
        raise UnfitProtocolError(f"on a real radio, a protocol cannot {what}")

    # The work.

    async def step(self) -> None:
        """Look at the radio, and then switch or scan if that is due."""
        await self._look()
        if not (self.status and self.status.enabled):
            return
        if not (self._marked or self.spec.dry_run):
            await self._mark()
        free = self.ready and not (self.overruled or self.sweeping.under_way)
        if self.wanted and free and time.monotonic() >= self._switch_at:
            await self._switch(self.wanted, self.status)
        elif self.channel and self.sweeping.due:
            await self._scan(self.channel, self.status)

    async def rest(self) -> None:
        busy = self.sweeping.due or self.wanted
        await asyncio.sleep(self._pause * (1 if busy else LOOK_ROUNDS) * random.uniform(0.5, 1.5))

    async def close(self) -> None:
        """The AP stays where it is. Only the id goes out of its beacons."""
        if self._marked:
            with contextlib.suppress(ToolError, TimeoutError):
                await asyncio.wait_for(self._tools.set_vendor_element(""), 2)
        self._tools.close()

    async def _look(self, going_to: int | None = None) -> None:
        """Running `iw` is dear, so it is asked only when hostapd and it may disagree."""
        try:
            self.status = await self._tools.status()
            off = None if self.status.enabled else f"hostapd is in state {self.status.state!a}"
        except ToolError as error:
            self.status, off = None, str(error)
        self.troubles.report("hostapd", off and f"{off}; waiting", "hostapd is back")
        self._marked &= not off
        if off or going_to or self.status != self._agreed:
            await self._ask_the_kernel(going_to)

    async def _ask_the_kernel(self, going_to: int | None) -> None:
        try:
            own = await self._tools.on_air()
            self.troubles.report("iw", None, "iw works again")
        except ToolError as error:
            self.troubles.report("iw", str(error))
            if self.status:
                return
            own = None  # The interface has gone with hostapd.
        status, spectrum, before = self.status, self._spectrum, self.channel
        serving = own and channel_at(own)[0] == spectrum.band and (not status or status.enabled)
        self.channel = channel_shown(spectrum, [own]) if own and serving else None
        self._agreed = status if own and status and status.mhz == str(own.mhz) else None
        if own and status and status.enabled:
            same = self.channel and spectrum.width_of(self.channel) == spectrum.width
            other = "the AP's band or width is not what it was, so it is left alone"
            self.troubles.report("width", None if same else other, "the AP is as it was")
        if self.channel == before:
            return
        if before and going_to is None:
            self.overruled = True
            if spectrum.needs_dfs(before):  # A switch back there would drop the clients, and fail.
                self._barred[before] = time.monotonic() + RADAR_S
            if self.channel:
                why = ", as it does for radar" * spectrum.needs_dfs(before)
                self.troubles.warn(f"hostapd left channel {code_text(before)} by itself{why}")
        self.on_channel()
        self.sweeping.begin_again()

    async def _mark(self) -> None:
        try:
            await self._tools.set_vendor_element(self._element)
            self._marked = True
            self.troubles.report("mark", None, "the id is in the beacons now")
        except ToolError as error:
            self.troubles.report("mark", f"cannot put the id in the beacons: {error}")

    async def _switch(self, channel: int, status: Status) -> None:
        try:
            words = switch_arguments(self._spectrum, channel, status.standard)
            await self._tools.ask("CHAN_SWITCH", *words)
        except RefusedError:
            self._refusals += 1  # It also refuses while another program scans.
            self._switch_at = time.monotonic() + LOOK_ROUNDS * self._pause
            if self._refusals >= TRIES:
                self._give_up(channel, "hostapd refused")
            return
        except ToolError:
            self._marked = False  # It may have switched all the same, and then have restarted.
        await asyncio.sleep((BEACONS - 1) * status.beacon_s)
        looks = 0
        while self.channel != channel and looks < SWITCH_LOOKS:
            await asyncio.sleep(self._pause)
            await self._look(going_to=channel)
            # On the way to a DFS channel, hostapd listens for radar for a minute or more.
            looks += not (self.status and self.status.state == "DFS")
        self._switch_at = time.monotonic() + self.spec.switch_gap
        if self.channel != channel:
            self._give_up(channel, "hostapd did not carry out")
        elif self.wanted == channel:
            self.wanted = None
            if self._senses:
                # A choice made now would wait out the gap and go out of date. Two APs that had
                # moved together would then go on doing so for ever.
                spread = random.uniform(0, self.spec.switch_gap)
                self.sweeping.begin_again(self._switch_at + spread)

    def _give_up(self, channel: int, how: str) -> None:
        span = RADAR_S if self._spectrum.needs_dfs(channel) else BARRED_GAPS * self.spec.switch_gap
        self._barred[channel], self.overruled = time.monotonic() + span, True
        name = code_text(channel)
        self.troubles.warn(f"{how} the switch to channel {name}, which is left out for {span:g} s")

    async def _scan(self, channel: int, status: Status) -> None:
        try:
            await self.sweeping.go_on(self._spectrum.mhz(split(channel)[0]), status.bssids)
        except ToolError as error:
            self.troubles.report("scan", f"{error}; trying again")
        if not self.sweeping.failed:
            self.troubles.report("scan", None, "scans work again")
        if not self.sweeping.due:
            self._agreed = None  # A change of width alone does not show in hostapd's status.
