"""One uniform choice: what any protocol must beat."""

from cochannel_agents.api import Protocol


class RandomChoice(Protocol):
    """A cell takes a channel at random, and keeps it. It neither listens nor speaks."""

    default_channels = tuple(range(1, 12))

    def on_start(self) -> None:
        self.tune(self.random.choice(self.settings.channels or self.default_channels))
        self.settle()
