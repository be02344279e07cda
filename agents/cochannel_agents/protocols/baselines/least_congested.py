"""The least congested channel: a baseline that keeps moving to where it has fewest neighbours.

It is not hostapd's channel selection, which chooses once, by the time that each channel is busy.
"""

from dataclasses import dataclass

from cochannel_agents.api import Protocol


class LeastCongested(Protocol):
    """Each round a cell scans, and moves if another channel has fewer neighbours. No messages."""

    senses = True

    @dataclass(frozen=True)
    class Parameters:
        period: float = 1.0
        """The rounds in which it scans once, at a random moment."""

        def __post_init__(self) -> None:
            if not 0.01 <= self.period <= 10**6:
                raise ValueError(f"period must be from 0.01 to 1,000,000, not {self.period}")

    def on_start(self) -> None:
        present, band = self.present_channel, self.settings.channels or (1,)
        self.channel = self.random.choice(band) if present is None else present
        self.tune(self.channel)
        self.settled = False
        self.period_ends = self.now
        self.wait()

    def wait(self) -> None:
        """Periods that have passed in a pause, or by a jump of the clock, are not made up for."""
        length = self.parameters.period * self.settings.round
        begins = self.period_ends if abs(self.period_ends - self.now) <= length else self.now
        self.period_ends = begins + length
        self.set_timer("scan", begins + length * self.random.random())

    def on_timer(self, name: str) -> None:
        self.wait()
        if (heard := self.scan()) is None:
            return

        def crowd(channel: int) -> int:
            return sum(self.settings.conflict(channel, each.channel) for each in heard)

        if mine := crowd(self.channel) if self.settings.permits(self.channel) else len(heard) + 1:
            # If the band has no limit, use one more channel than neighbours, so that one is free.
            crowds = {c: crowd(c) for c in self.settings.channels or range(1, len(heard) + 2)}
            if (least := min(crowds.values())) < mine:
                self.channel = self.random.choice([c for c in crowds if crowds[c] == least])
                self.tune(self.channel)
                self.settled = False
                self.settle(False)  # Even if conflicts remain, the run sees when it last moved.
        if not self.settled:
            self.settled = True  # From now on it only moves out of a conflict.
            self.settle()
