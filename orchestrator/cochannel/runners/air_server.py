"""Observing, live: the recorder follows every radio, and tells each cell what it feels.

This is emulation and not signalling, as wmediumd is for Linux's simulated radios. It does nothing
until a cell observes.
"""

import asyncio
import itertools
import math
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING

from cochannel.networks import Network
from cochannel.recording.recorder import Recorder
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.mqtt.traffic import SENSING
from cochannel_agents.runtime.sensing.reports import (
    BEAT_S,
    CODEC,
    Ask,
    Emission,
    Feeling,
    Testimony,
)
from cochannel_agents.runtime.sensing.track import Track

if TYPE_CHECKING:
    from cochannel.air.medium import Medium

TICK_S = 0.01
"""Changes within this time share one answer. A model that takes longer lengthens it."""
FIRST_ANSWERS_S = 1.0
"""A radio that has not answered by then is taken to be off, until it does."""

Sending = tuple[tuple[int, ...], float | None]
"""A radio's channels and power."""


class AirServer:
    """A radio whose reports stop goes on as it last did, since it may only have lost the broker."""

    def __init__(self, recorder: Recorder) -> None:
        self.network: Network | None = None
        """Its owner sets this once it is known, and again if it grows."""
        self.testimonies: Mapping[str, Testimony] = {}
        """What a launcher knows of dead and frozen processes."""
        self.origin = 0.0
        """The time 0 of those, on the monotonic clock."""
        self._recorder = recorder
        self._tracks: dict[str, Track] = {}
        self._latest: dict[str, Emission] = {}
        self._sending: dict[str, Sending] = {}
        self._told: dict[str, Feeling] = {}
        self._asked_at = -math.inf
        self._numbers = itertools.count(1)
        self._wanted = asyncio.Event()
        recorder.on_sensing = self._on_payload

    async def run(self) -> None:
        await self._wanted.wait()
        patience, network, medium = time.monotonic() + FIRST_ANSWERS_S, None, None
        feelings: dict[str, Feeling] = {}
        while True:
            now = time.monotonic()
            if self.network and self.network is not network:
                network, feelings = self.network, {}
                medium = await asyncio.to_thread(_medium_of, network)
                self._sending.clear()
            if network and medium:
                changed = self._follow(network, medium, now)
                complete = len(self._sending) + len(network.fixed) == len(network.cells)
                observers = [cell for cell in self._sending if self._observes(cell)]
                if (complete or now > patience) and (changed or len(observers) != len(feelings)):
                    feelings = await asyncio.to_thread(self._feelings, medium, observers)
                self._tell(feelings)
            await asyncio.sleep(max(TICK_S, min(BEAT_S, time.monotonic() - now)))

    def _on_payload(self, sender: str, payload: bytes) -> None:
        packet, now = CODEC.decode(sender, payload), time.monotonic()
        if isinstance(emission := packet.message, Emission):
            self._wanted.set()
            if self._track(sender).take(now, packet, emission):
                self._latest[sender] = emission
                self._told.pop(sender, None)  # So each beat has an answer, as has a new life.

    def _track(self, cell: str) -> Track:
        if cell not in self._tracks:
            self._tracks[cell] = Track(time.monotonic())
            self._tracks[cell].signal = 1.0  # Every radio is in the server's range.
        return self._tracks[cell]

    def _observes(self, cell: str) -> bool:
        return cell in self._latest and self._latest[cell].observes

    def _follow(self, network: Network, medium: "Medium", now: float) -> bool:
        """Bring the medium up to date, and ask the unknown radios. True if any has changed."""
        changed, may_ask = False, now > self._asked_at + BEAT_S
        for cell in network.own:
            track = self._track(cell)
            if said := self.testimonies.get(cell):
                track.testify(said)
            if state := track.state(now, self.origin):
                power = self._latest[cell].power if cell in self._latest else None
                if self._sending.get(cell) != (state.channels, power):
                    self._sending[cell], changed = (state.channels, power), True
                    medium.tune(cell, state.channels)
                    medium.set_power(cell, power)
            elif may_ask:
                self._asked_at = now
                self._send(cell, Ask())
        return changed

    def _feelings(self, medium: "Medium", cells: list[str]) -> dict[str, Feeling]:
        return {cell: Feeling(*self._sending[cell], medium.feel(cell)) for cell in cells}

    def _tell(self, feelings: Mapping[str, Feeling]) -> None:
        for cell, feeling in feelings.items():
            if self._told.get(cell) != feeling:
                self._told[cell] = feeling
                self._send(cell, feeling)

    def _send(self, cell: str, message: Message) -> None:
        payload = CODEC.encode(Packet(CENTRAL, 0, next(self._numbers), None, message))
        topic = self._recorder.topics.on_air_to(cell, CENTRAL).topic
        self._recorder.connection.publish(topic, payload, SENSING)


def _medium_of(network: Network) -> "Medium":
    from cochannel.air.medium import Medium  # Loads numpy.

    return Medium(network)
