"""A whole DLF run, to be read. A change to the protocol shows here as a diff."""

from cochannel_agents.protocols.dlf import Dlf
from harness import graph, play

TRANSCRIPT = """\
0.000 a hello: waiting, degree 0
0.000 b hello: waiting, degree 0
0.000 c hello: waiting, degree 0
0.250 a hello: waiting, degree 1
0.250 b hello: waiting, degree 2
0.250 c hello: waiting, degree 1
0.500 a ready: waiting, degree 1; acknowledges b
0.500 b ready: waiting, degree 2; acknowledges a c
0.500 c ready: waiting, degree 1; acknowledges b
0.501 b announce: channel 1
0.502 a announce: channel 2
0.502 c announce: channel 2
"""


def test_three_cells_in_a_row():
    lines = []

    class Overheard(Dlf):
        def send(self, to, message, **options):
            channel, rank = message.state
            words = f"waiting, degree {rank.degree}" if rank else f"channel {channel}"
            if message.acks:
                words += f"; acknowledges {' '.join(ack.cell for ack in message.acks)}"
            lines.append(f"{self.now:.3f} {self.id} {message.kind}: {words}\n")
            super().send(to, message, **options)

    summary = play(graph("ab", "bc"), cls=Overheard).summary
    assert "".join(lines) == TRANSCRIPT
    assert summary["assignment"] == {"a": [2], "b": [1], "c": [2]}
    assert summary["converged_s"] == 0.502
    # Each message of a and of c has one receiver, and each of b has two.
    assert (summary["messages"]["published"], summary["messages"]["delivered"]) == (12, 16)
