"""`Policy`: a protocol that only maps what its radio senses to a channel.

All cells look in the middle of a round, and move at its end. So, as in a step of `cochannel.env`,
none sees another's move before it has chosen its own.
"""

import math
import operator
import sys
from array import array
from collections.abc import Sequence
from typing import Any

from cochannel_agents.core.air import SILENT
from cochannel_agents.core.protocol import Protocol, Traits
from cochannel_agents.core.settings import Settings

CALM_ROUNDS = 20
"""A cell counts as settled once it has chosen to stay so many times in a row."""
NOTHING_HEARD_DB = -200.0
LEAST_GAIN = 10 ** (NOTHING_HEARD_DB / 10)
"""It is added to each sum of gains, so that an empty channel has a level too."""
WRONG_ACTION = "an action is an index into the band"
_LOOK = "cochannel: look"


class Policy(Protocol, traits=Traits(may_observe=True)):
    """A protocol that chooses a channel in each round, from the observation of `cochannel.env`."""

    senses = True
    exclusive = False
    objective = "throughput"
    default_channels = (1, 2, 3, 4)

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        # These names have a prefix, so that they are free for a subclass.
        self._cochannel_action: int | None = None
        self._cochannel_round = self._cochannel_stays = 0
        Protocol.set_timer(self, _LOOK, -math.inf)  # This leaves `on_start` to the subclass.

    def act(self, observation: Any) -> int:
        """Override it to give an index into the band. The cell moves at the end of the round."""
        raise NotImplementedError

    def on_timer(self, name: str) -> None:
        """A subclass with timers of its own must pass the others on to this."""
        if name != _LOOK:
            return
        band, length = self.settings.channels or (), self.settings.round
        rounds, next_round = self.now / length, self._cochannel_round + 1
        if self._cochannel_action is None:
            self._cochannel_action = first_action(self)
            self.tune(band[self._cochannel_action])
            self._cochannel_look_in(math.floor(rounds + 0.5))
            return
        if rounds >= next_round:  # A pause or a jump of the clock has made it miss this look.
            self._cochannel_look_in(math.ceil(rounds - 0.5))
            return
        self._cochannel_look_in(next_round)
        if (action := self._cochannel_decide()) is None:
            return
        if action != self._cochannel_action:
            if self._cochannel_stays >= CALM_ROUNDS:
                self.settle(False)
            self._cochannel_action, self._cochannel_stays = action, 0
            self.tune(band[action], at=next_round * length)
        self._cochannel_stays += 1
        if self._cochannel_stays == CALM_ROUNDS:
            self.settle()

    def _cochannel_look_in(self, number: int) -> None:
        self._cochannel_round = number
        self.set_timer(_LOOK, look_time(number, self.settings.round))

    def _cochannel_decide(self) -> int | None:
        if (numbers := observation_of(self)) is None:
            return None
        # The env's observation is an array of 32-bit floats, but a cell may have no numpy.
        single, numpy = array("f", numbers), sys.modules.get("numpy")
        action = self.act(numpy.array(single, "f") if numpy else single.tolist())
        return checked_action(action, len(self.settings.channels or ()))


class Driven(Policy):
    """An agent of `cochannel.env`, whose next action is set from outside."""

    wanted: int | None = None

    def act(self, observation: Any) -> int:
        raise AssertionError("the env has already looked for it")

    def _cochannel_decide(self) -> int | None:
        return self.wanted


def look_time(number: int, length: float) -> float:
    """When cells look in the round of this number."""
    return (number + 0.5) * length


def first_action(cell: Protocol) -> int:
    """A cell starts on its present channel if that is in the band, and otherwise at random."""
    band, present = cell.settings.channels or (), cell.present_channel
    return band.index(present) if present in band else cell.random.randrange(len(band))


def checked_action(action: Any, channels: int) -> int:
    try:
        if 0 <= (index := operator.index(action)) < channels:
            return index
    except TypeError:
        pass
    raise ValueError(f"{WRONG_ACTION}, from 0 to {channels - 1}; not {action!r:.60}")


def observation_of(cell: Policy) -> list[float] | None:
    """It is None while the air cannot be known.

    It has three numbers for each channel of the band, in three runs: 1 for the cell's own channel,
    how many radios it hears there, and their summed path gain in dB. A radio on an overlapping
    channel counts by its share. The three numbers of `Felt` follow.
    """
    heard, felt = cell.scan(), cell.radio.observe()
    if heard is None or felt is None:
        return None
    band, overlap = cell.settings.channels or (), cell.settings.overlap
    radios, gains = [0.0] * len(band), [LEAST_GAIN] * len(band)
    for index, channel in enumerate(band):
        for _, theirs, signal in heard:
            if share := overlap(channel, theirs):
                radios[index] += share
                gains[index] += share * signal
    own = (float(index == cell._cochannel_action) for index in range(len(band)))
    return [*own, *radios, *(10 * math.log10(gain) for gain in gains), *felt]


def observation_when_off(band: Sequence[int]) -> list[float]:
    return [*[0.0] * 2 * len(band), *[NOTHING_HEARD_DB] * len(band), *SILENT]
