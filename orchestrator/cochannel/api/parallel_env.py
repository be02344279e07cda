"""The class behind `cochannel.env`. It is apart, since PettingZoo is optional."""

import random
import warnings
from array import array
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from gymnasium.spaces import Box, Discrete
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from cochannel.air.gains import Indices
from cochannel.errors import InputError
from cochannel.inputs.wording import quoted
from cochannel.options.running import RunOptions
from cochannel.runners.episodes import EmulatedEpisode, Episode, PlainEpisode
from cochannel.setup.model import Setup
from cochannel.setup.scenario import scenario_of
from cochannel_agents.core.air import NO_SIGNAL_DB
from cochannel_agents.parts.policy import NOTHING_HEARD_DB, checked_action

Observations: TypeAlias = dict[str, NDArray[np.float32]]
Infos: TypeAlias = dict[str, dict[str, Any]]


class ChannelEnv(ParallelEnv[str, NDArray[np.float32], int]):  # type: ignore[misc]
    """A cell that is off stays an agent, with no reward, since PettingZoo lets none come back."""

    def __init__(
        self, setup: Setup, options: RunOptions, steps: int, remake: Callable[[], "ChannelEnv"]
    ) -> None:
        self._remake = remake
        self.metadata, self.render_mode = {"name": "cochannel_v0", "render_modes": []}, None
        self.possible_agents = list(setup.groups[0].cells if setup.groups else setup.network.ids)
        self.agents: list[str] = []
        self.channels = list(setup.settings.channels or ())
        """The band, which an action is an index into."""
        if not self.possible_agents:
            raise InputError("other protocols take all the cells, and leave no agent")
        for warning in (*setup.network.warnings, *setup.scenario.warnings):
            warnings.warn(warning.replace("--duration", "the last step"), stacklevel=6)
        band = len(self.channels)
        low = np.array([0] * 2 * band + [NOTHING_HEARD_DB] * band + [0, NO_SIGNAL_DB, 0], "f")
        high = np.array([1] * band + [np.inf] * (2 * band + 2) + [1], "f")
        self.observation_spaces = {agent: Box(low, high) for agent in self.possible_agents}
        self.action_spaces = {agent: Discrete(band) for agent in self.possible_agents}
        self._setup, self._options, self._steps, self._left = setup, options, steps, 0
        plain = PlainEpisode.suits(setup) and not options.primary_share  # One seed may draw none.
        self._plain = PlainEpisode(setup) if plain else None
        self._seed = setup.settings.seed
        self._all_false = dict.fromkeys(self.possible_agents, False)
        self._episode: Episode

    def __reduce__(self) -> tuple[Callable[[], "ChannelEnv"], tuple[()]]:
        """As with PettingZoo's own environments, a copy is a new one of the same arguments."""
        return self._remake, ()

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> "Discrete[Any]":
        return self.action_spaces[self._known(agent)]

    def _known(self, agent: str) -> str:
        if not (isinstance(agent, str) and agent in self.action_spaces):
            raise InputError(f"agent must be one of possible_agents, not {agent!r:.60}")
        return agent

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Observations, Infos]:
        """The seed draws the first channels, random faults, and what other protocols do.

        Without one, each episode's seed follows from that of the last.
        """
        if isinstance(seed, bool) or not isinstance(seed, Integral | None):
            raise InputError(f"seed must be a whole number, not {seed!r:.60}")
        seed = self._seed if seed is None else int(seed)
        self._seed = random.Random(seed).getrandbits(31)
        setup = replace(self._setup, settings=replace(self._setup.settings, seed=seed))
        if self._plain:
            self._plain.begin(setup)
        else:
            setup = replace(setup, scenario=scenario_of(setup, self._options))
        self._episode = self._plain or EmulatedEpisode(setup, self.possible_agents)
        self.agents, self._left = list(self.possible_agents), self._steps
        self._no_infos: Infos = {agent: {} for agent in self.agents}
        return dict(zip(self.agents, self._episode.look()[0], strict=True)), self._infos()

    def step(
        self, actions: Mapping[str, int]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        if not self._left:
            raise InputError("no episode is under way; call reset")
        moves, left = self._checked(actions), self._left
        self._left = 0  # If another protocol fails in this step, the episode is over.
        self._episode.move(moves)
        agents, (seen, rewards) = self.possible_agents, self._episode.look()
        self._left = left - 1
        if not self._left:
            self.agents = []
        return (
            dict(zip(agents, seen, strict=False)),
            dict(zip(agents, rewards, strict=False)),
            self._all_false.copy(),
            self._all_false.copy() if self._left else dict.fromkeys(agents, True),
            self._infos(),
        )

    def _infos(self) -> Infos:
        return self._no_infos | {agent: {"idle": True} for agent in self._episode.idle()}

    def _checked(self, actions: Mapping[str, int]) -> Indices:
        agents, band = self.possible_agents, len(self.channels)
        try:
            # An array of this type takes only whole numbers that are not negative.
            given = array("I", [actions[agent] for agent in agents])
            if len(actions) == len(agents) and max(given) < band:
                return np.frombuffer(given, np.uintc)
        except (LookupError, TypeError, OverflowError):
            pass  # The slow way says what is wrong.
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must be a dict by cell id, not {actions!r:.60}")
        if unknown := [agent for agent in actions if agent not in self.action_spaces]:
            raise InputError(f"actions names {unknown[0]!r:.60}, which is not an agent")
        found, idle = [], self._episode.idle()
        for agent in agents:
            try:
                found.append(checked_action(actions.get(agent, 0 if agent in idle else None), band))
            except ValueError as error:
                raise InputError(f"actions, for cell {quoted(agent)}: {error}") from None
        return np.array(found)
