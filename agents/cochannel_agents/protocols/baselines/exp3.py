"""EXP3 (Auer et al. 2002), with rates that fall over time, so that it needs no horizon."""

import math
from dataclasses import dataclass

from cochannel_agents.protocols.baselines.bandit import Bandit


class Exp3(Bandit):
    """A cell plays each channel with a chance that grows with its rewards so far. No messages."""

    @dataclass(frozen=True)
    class Parameters(Bandit.Parameters):
        rate: float = 4.0
        """How fast it learns, as a multiple of the rate that is safe against any opponent."""

        def __post_init__(self) -> None:
            super().__post_init__()
            if not 0 < self.rate <= 100:
                raise ValueError(f"rate must be above 0 and at most 100, not {self.rate}")

    def on_start(self) -> None:
        super().on_start()
        self.plays = 0
        self.gains = dict.fromkeys(self.arms, 0.0)
        self.chances = dict.fromkeys(self.arms, 1 / len(self.arms))

    def learn(self, channel: int, reward: float) -> None:
        """A reward counts the more, the less likely its channel was to be played."""
        self.plays += 1
        self.gains[channel] += reward / self.chances[channel]

    def choose(self) -> int:
        count, best = len(self.arms), max(self.gains.values())
        rate = self.parameters.rate * math.sqrt(math.log(count) / (self.plays * count))
        weights = {arm: math.exp(rate * (gain - best)) for arm, gain in self.gains.items()}
        total, exploring = sum(weights.values()), 0.5 / math.sqrt(self.plays)
        for arm, weight in weights.items():
            self.chances[arm] = (1 - exploring) * weight / total + exploring / count
        return self.random.choices(self.arms, list(self.chances.values()))[0]
