"""What the learning baselines share: play a channel for a period, and take its throughput."""

from dataclasses import dataclass

from cochannel_agents.api import Protocol

CALM_PLAYS = 20
"""A cell counts as settled once it has played one channel this many times in a row."""


class Bandit(Protocol):
    """Each channel of the band is an arm. It sends nothing, and never stops learning."""

    senses = True
    exclusive = False
    objective = "throughput"
    default_channels = (1, 2, 3, 4)

    @dataclass(frozen=True)
    class Parameters:
        period: float = 1.0
        """The rounds for which it plays a channel."""

        def __post_init__(self) -> None:
            if not 0.01 <= self.period <= 10**6:
                raise ValueError(f"period must be from 0.01 to 1,000,000, not {self.period}")

    def choose(self) -> int:
        raise NotImplementedError

    def learn(self, channel: int, reward: float) -> None:
        """The reward is from 0, the least throughput that the cell has had, to 1, the most."""
        raise NotImplementedError

    def on_start(self) -> None:
        self.arms = self.settings.channels or self.default_channels
        self.least, self.most, self.stays = float("inf"), 0.0, 0
        self.channel = self.random.choice(self.arms)
        self.tune(self.channel)
        self.wait(1 + self.random.random())  # So that cells do not all move at once.

    def wait(self, periods: float) -> None:
        self.set_timer("play", self.now + periods * self.parameters.period * self.settings.round)

    def on_timer(self, name: str) -> None:
        self.wait(1)
        if (felt := self.radio.observe()) is None:
            return
        mbps = felt.throughput_mbps
        self.least, self.most = min(self.least, mbps), max(self.most, mbps)
        spread = self.most - self.least
        self.learn(self.channel, (mbps - self.least) / spread if spread else 0.5)
        if (channel := self.choose()) != self.channel:
            if self.stays >= CALM_PLAYS:
                self.settle(False)
            self.channel, self.stays = channel, 0
            self.tune(channel)
        self.stays += 1
        if self.stays == CALM_PLAYS:
            self.settle()
