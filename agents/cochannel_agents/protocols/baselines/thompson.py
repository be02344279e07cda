"""Thompson sampling with Gaussian priors, as Wilhelmi et al. (2019) use it for WLANs."""

import math
from dataclasses import dataclass

from cochannel_agents.protocols.baselines.bandit import Bandit


class Thompson(Bandit):
    """A cell draws a guess of each channel's worth, and plays the best. No messages."""

    @dataclass(frozen=True)
    class Parameters(Bandit.Parameters):
        deviation: float = 0.2
        """The standard deviation of a guess at an untried channel. More explores for longer."""

        def __post_init__(self) -> None:
            super().__post_init__()
            if not 0 < self.deviation <= 100:
                raise ValueError(f"deviation must be above 0 and at most 100, not {self.deviation}")

    def on_start(self) -> None:
        super().on_start()
        # Each channel begins with one imagined play, of a middling reward.
        self.plays = dict.fromkeys(self.arms, 1)
        self.rewards = dict.fromkeys(self.arms, 0.5)

    def learn(self, channel: int, reward: float) -> None:
        self.plays[channel] += 1
        self.rewards[channel] += reward

    def choose(self) -> int:
        def guess(channel: int) -> float:
            plays, deviation = self.plays[channel], self.parameters.deviation
            return self.random.gauss(self.rewards[channel] / plays, deviation / math.sqrt(plays))

        return max(self.arms, key=guess)
