"""A protocol whose traffic can be counted by hand."""

from dataclasses import dataclass

from cochannel_agents.api import Message, Protocol, To

COUNTED = f"{__file__}:Bursts"
STAR = "hub a\nhub b\nhub c\n"


@dataclass(frozen=True)
class Filler(Message):
    code = 1
    text: str


class Bursts(Protocol):
    """Each cell broadcasts ten messages at once: 1 byte for the array, and 2 + 102 for the text."""

    messages = (Filler,)
    count = 10

    def on_start(self):
        self.tune(1 if self.id == "hub" else 2)
        self.set_timer("burst", self.now + 2)
        self.set_timer("done", self.now + 5.5)

    def on_timer(self, name):
        if name == "done":
            self.settle()
        for _ in range(self.count * (name == "burst")):
            self.send(To.AIR, Filler("x" * 102))


def assert_counted_by_hand(result):
    """On STAR with a header of 6: 111 bytes each. The hub hears 30, and the others 10 each."""
    whole = {"transmissions": 40, "bytes": 4440, "receptions": 60, "dropped": 0, "collided": 0}
    assert result["air"].items() >= whole.items()
    assert result["air_by_kind"] == {"filler": whole}
    assert result["air_by_cell"]["hub"] == whole | {
        "transmissions": 10,
        "bytes": 1110,
        "receptions": 30,
    }
    assert result["air_by_phase"]["steady"] == {"transmissions": 0, "bytes": 0}
    assert result["backhaul"] == {"messages": 0, "bytes": 0}
    assert abs(result["air"]["busiest_share"] * result["duration_s"] - 3) < 1e-3
