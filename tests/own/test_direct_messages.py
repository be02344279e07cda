"""A message to one cell reaches it whenever it is in range, even as the sender's first."""

import pytest

import cochannel

CALLER = """
from dataclasses import dataclass
from cochannel_agents.api import Message, Protocol

@dataclass(frozen=True)
class Knock(Message):
    code = 7

class Caller(Protocol):
    messages, direct, exclusive = (Knock,), True, False

    def on_start(self):
        self.tune(1)
        self.settle()
        for other in "0123".replace(self.id, ""):
            self.send(other, Knock())

    def on_message(self, packet, signal):
        assert signal > 0 and abs(int(packet.sender) - int(self.id)) == 1
        self.tally("knocks")
"""


@pytest.mark.parametrize("virtual", [True, False])
def test_neighbours_hear_it_and_cells_out_of_range_do_not(tmp_path, virtual):
    (tmp_path / "caller.py").write_text(CALLER)
    protocol = f"{tmp_path}/caller.py:Caller"
    result = cochannel.run("line:cells=4,range=1", protocol, virtual=virtual, duration=1)
    assert result["metrics"]["knocks"] == 6
