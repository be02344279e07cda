"""One episode of `cochannel.env`: its agents look, and are then told where to move."""

import typing
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cochannel.air.everyone import MOST_CELLS, Everyone
from cochannel.air.gains import Indices
from cochannel.runners.virtual import World, run_world
from cochannel.setup.model import Setup
from cochannel_agents.parts.policy import (
    LEAST_GAIN,
    Driven,
    first_action,
    look_time,
    observation_of,
    observation_when_off,
)

Look: TypeAlias = tuple[NDArray[np.float32], list[float]]
"""For each agent: its observation, and its throughput in Mbit/s."""


class Episode(typing.Protocol):
    def look(self) -> Look: ...

    def move(self, actions: Indices) -> None:
        """Each agent's index into the band. Time passes until the next look."""

    def idle(self) -> Sequence[str]:
        """The agents that could not look, and so will not move."""


class EmulatedEpisode:
    """A virtual run, in which each agent is a `Policy` whose actions are set from outside."""

    def __init__(self, setup: Setup, agents: Sequence[str]) -> None:
        self._world, self._agents, self._number = World(setup), agents, 0
        self._when_off = observation_when_off(setup.settings.channels or ())
        self._seen = dict.fromkeys(agents, self._when_off)
        self._idle: list[str] = []
        self._run()

    def look(self) -> Look:
        world, rewards, self._idle = self._world, [], []
        for agent in self._agents:
            if (cell := self._cell(agent)) is None:
                self._seen[agent], reward = self._when_off, 0.0
                self._idle.append(agent)
            elif (
                (node := world.node_of(agent))
                and not node.paused
                and (seen := observation_of(cell))
            ):
                self._seen[agent], reward = seen, seen[-3]
            else:  # It is paused or has no broker. It sees nothing new, but its radio is still on.
                primaries, channels = (
                    world.setup.scenario.primaries(agent),
                    world.radios[agent].on_air,
                )
                spoilt = primaries.spoil(world.now, channels)
                reward = 0.0 if spoilt else world.feel(agent).throughput_mbps
                self._idle.append(agent)
            rewards.append(reward)
        return np.array(list(self._seen.values()), np.float32), rewards

    def move(self, actions: Indices) -> None:
        idle = set(self._idle)
        for agent, action in zip(self._agents, actions.tolist(), strict=True):
            if cell := self._cell(agent):
                cell.wanted = None if agent in idle else action
        self._number += 1
        self._run()

    def idle(self) -> Sequence[str]:
        return self._idle

    def _run(self) -> None:
        run_world(self._world, until=look_time(self._number, self._world.setup.settings.round))
        if self._world.record.interrupted:
            raise KeyboardInterrupt

    def _cell(self, agent: str) -> Driven | None:
        node = self._world.node_of(agent)
        return typing.cast(Driven, node.protocol) if node else None


class PlainEpisode:
    """Where nothing happens but the agents' moves, arrays give the same numbers much sooner."""

    @staticmethod
    def suits(setup: Setup) -> bool:
        shannon = setup.whole.air.throughput != "csma" and len(setup.whole.cells) <= MOST_CELLS
        return shannon and not (setup.scenario or setup.groups or setup.settings.sense_miss)

    def __init__(self, setup: Setup) -> None:
        network, band = setup.whole, setup.settings.channels or ()
        kept = [cell.channel or 0 if cell.fixed else band[0] for cell in network.cells]
        channels = list(dict.fromkeys([*band, *kept]))
        self._air, self._band = Everyone(network, channels), len(band)
        self._places = np.array([channels.index(channel) for channel in kept], np.intp)
        self._own = np.array([network.index[cell] for cell in setup.network.ids], np.intp)
        self._columns = np.eye(len(band), len(channels))

    def begin(self, setup: Setup) -> None:
        """Start again, with the first channels of this setup's seed."""
        actions = []
        for cell in setup.network.cells:
            agent = Driven(cell.id, 0, setup.settings)
            agent.present_channel = cell.channel
            actions.append(first_action(agent))
        self.move(np.array(actions))

    def look(self) -> Look:
        band, places = self._band, self._places
        sensed = self._air.sense(places)
        # Each agent has a column here, which is quicker to fill than a row.
        seen = np.empty((3 * band + 3, len(places)), np.float32)
        seen[:band] = self._columns.take(places, 1)
        seen[band : 2 * band] = sensed.radios[:band]
        seen[2 * band : -3] = 10 * np.log10(sensed.gains[:band] + LEAST_GAIN)
        seen[-3], seen[-2], seen[-1] = sensed[2:]
        return seen.T.take(self._own, 0), sensed.throughput_mbps[self._own].tolist()

    def move(self, actions: Indices) -> None:
        self._places[self._own] = actions

    def idle(self) -> Sequence[str]:
        return ()
