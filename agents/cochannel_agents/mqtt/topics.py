"""The MQTT topics of a run.

Each topic on which a cell publishes ends with that cell's id, percent-encoded. So a broker's ACL
can hold a cell to its own name, and no id can act as a separator or a wildcard.
"""

from typing import NamedTuple
from urllib.parse import quote, unquote

from cochannel_agents.core.geometry import Tile
from cochannel_agents.core.protocol import CENTRAL

RUN_NAME_LENGTH = 6
"""Of a generated name. Topics count towards the wire bytes, so it is the same in every run."""


class _Wildcard(str):
    pass


ANY = _Wildcard("+")
"""In place of a run, an id or a tile, this makes a filter that matches them all."""


def escape(text: str) -> str:
    return text if text is ANY or (text.isascii() and text.isalnum()) else quote(text, safe="")


class Route(NamedTuple):
    """A topic, and the filter by which its receivers subscribe."""

    topic: str
    filter: str


class Topics:
    def __init__(self, run: str) -> None:
        self._root = f"cc/{escape(run)}/"

    def everything(self) -> Route:
        return self._exact("#")

    def cell(self, sender: str) -> Route:
        return self._exact(f"c/{escape(sender)}")

    def tile(self, tile: Tile | _Wildcard, sender: str = "") -> Route:
        return self._from_any("t/+" if tile is ANY else f"t/{tile[0]}_{tile[1]}", sender)

    def everyone(self, sender: str = "") -> Route:
        return self._from_any("a", sender)

    def direct(self, receiver: str, sender: str = "") -> Route:
        return self._from_any(f"d/{escape(receiver)}", sender)

    def reports(self, sender: str = "") -> Route:
        return self._from_any("r", sender)

    def plan(self, receiver: str | None = None) -> Route:
        return self._exact("p" if receiver is None else f"p/{escape(receiver)}")

    def telemetry(self, sender: str = "") -> Route:
        return self._from_any("m", sender)

    def receipts(self, receiver: str) -> Route:
        return self._exact(f"k/{escape(receiver)}")

    def presence(self, cell: str) -> Route:
        return self._exact(f"i/{escape(cell)}")

    def echo(self, client: str) -> Route:
        return self._exact(f"e/{escape(client)}")

    def roll_call(self) -> Route:
        return self._exact("n")

    def bulletins(self) -> Route:
        return self._exact("w")

    def clock_claims(self, sender: str = "") -> Route:
        return self._from_any("s", sender)

    def clock_exchange(self, receiver: str, sender: str = "") -> Route:
        return self._from_any(f"y/{escape(receiver)}", sender)

    def on_air(self, sender: str) -> Route:
        """This and the next two are for sensing. An ACL needs only the last."""
        return self._exact(f"o/all/{escape(sender)}")

    def on_air_in(self, tile: Tile, sender: str = "") -> Route:
        return self._from_any(f"o/t{tile[0]}_{tile[1]}", sender)

    def on_air_to(self, receiver: str, sender: str = "") -> Route:
        return self._from_any("o/+" if receiver is ANY else f"o/c{escape(receiver)}", sender)

    def carrier(self, sender: str) -> Route:
        """This and the next are for a shared control channel. The ACL for sensing covers them."""
        return self._exact(f"o/f/{escape(sender)}")

    def carrier_in(self, tile: Tile, sender: str = "") -> Route:
        return self._from_any(f"o/f{tile[0]}_{tile[1]}", sender)

    def sender(self, topic: str) -> str:
        if topic.startswith("p", len(self._root)):
            return CENTRAL
        return unquote(topic.rpartition("/")[2])

    def is_signalling(self, topic: str) -> bool:
        return topic.startswith(("c/", "t/", "a/", "d/", "r/", "p"), len(self._root))

    def filter_of(self, topic: str) -> str:
        """The one by which the receivers of this topic subscribe."""
        if topic.startswith(("c/", "k/", "p"), len(self._root)):
            return topic
        return topic.rpartition("/")[0] + "/+"

    def widened(self, topic_filter: str) -> str:
        """The filter that matches every topic of the same sort."""
        sort, *levels = topic_filter.removeprefix(self._root).split("/")
        return self._root + sort + "/+" * len(levels)

    def _exact(self, rest: str) -> Route:
        topic = self._root + rest
        return Route(topic, topic)

    def _from_any(self, rest: str, sender: str) -> Route:
        return Route(f"{self._root}{rest}/{escape(sender)}", f"{self._root}{rest}/+")
