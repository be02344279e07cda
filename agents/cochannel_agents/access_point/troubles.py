"""What an agent says of the troubles of its AP."""

from collections.abc import Callable


class Troubles:
    """Each is told once, however often it is met, and so is its end."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self.present: dict[str, str] = {}
        """By topic."""
        self.past: dict[str, None] = {}
        """The warnings so far."""
        self._say = say

    def report(self, topic: str, trouble: str | None, over: str = "") -> None:
        """With no `trouble`, all is well with this topic, and `over` says so if it was not."""
        if trouble and self.present.get(topic) != trouble:
            self.present[topic] = trouble
            self._say(trouble)
        elif not trouble and topic in self.present:
            del self.present[topic]
            self._say(over)

    def warn(self, warning: str) -> None:
        self.past[warning] = None
        self._say(warning)
