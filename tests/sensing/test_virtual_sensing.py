"""What a cell senses in virtual time."""

import pytest

from cochannel.errors import CochannelError
from cochannel.networks import load_network
from cochannel_agents.api import Heard, Protocol
from cochannel_agents.core.geometry import distance, path_gain
from cochannel_agents.core.protocol import wiring_of
from cochannel_agents.emulation.impairments import Clock
from harness import SMALL, fault, graph, play


def air(protocol):
    return wiring_of(protocol).air


def sensed(look, times, network=None, programmes=None, **options):
    """What `look(protocol)` gives at each of the times, by cell."""
    seen = {}

    class Looking(Protocol):
        senses = True

        def on_start(self):
            for time in times:
                if time >= self.now:
                    self.set_timer(str(time), time)
            for at, *channels in (programmes or {}).get(self.id, [(None, 1)]):
                self.tune(*channels, at=at)

        def on_timer(self, name):
            seen.setdefault(self.id, []).append(look(self))

    play(network or graph("ab", "bc"), cls=Looking, duration=max(times) + 1, **options)
    return seen


def test_a_scan_lists_the_radios_in_range_through_loss_and_a_partition():
    network = load_network(SMALL)
    seen = sensed(Protocol.scan, [2], network, loss=0.9, faults=[fault(1, "partition", "0", "1")])
    for cell, near in zip(network.cells, network.neighbours, strict=True):
        others = (network.cells[i] for i in near)
        gains = {
            each.id: path_gain(distance(cell.position, each.position, False)) for each in others
        }
        assert seen[cell.id] == [tuple(Heard(each, 1, gains[each]) for each in sorted(gains))]


def test_a_hop_that_is_due_at_this_instant_is_sensed():
    programmes = {"a": [(None, 1), (2, 5, 3), (3,)], "c": [(2, 4)]}
    seen = sensed(lambda p: [each[:2] for each in p.scan()], [1, 2, 3], programmes=programmes)
    assert seen["b"] == [[("a", 1)], [("a", 3), ("a", 5), ("c", 4)], [("c", 4)]]


def test_nothing_is_known_without_a_broker_and_the_count_of_quiet_starts_anew():
    seen = sensed(
        lambda p: (p.scan(), air(p).channels_of("b"), air(p).quiet_for("b"), air(p).quiet_for("a")),
        [2, 4, 6],
        programmes={"a": [], "b": []},
        faults=[fault(3, "broker-down"), fault(5, "broker-up")],
    )
    assert seen["a"] == [
        ((), (), 2, 2),
        (None, None, None, 4),
        ((), (), pytest.approx(0.9, 0.12), 6),
    ]


@pytest.mark.parametrize(
    "faults, programme",
    [
        ([], [(None, 1), (2,)]),
        ([fault(2, "crash", "b")], [(None, 1), (4, 2)]),
        ([fault(3, "crash", "b"), fault(4, "restart", "b")], [(None, 1), (2,)]),
    ],
)
def test_dead_and_silent_are_alike_and_quiet_is_in_true_seconds(faults, programme):
    seen = sensed(
        lambda p: (air(p).channels_of("b"), air(p).quiet_for("b"), air(p).channels_of("c")),
        [2, 7],
        programmes={"b": programme},
        faults=faults,
        clocks={"a": Clock(drift=1.0)},
    )
    assert seen["a"] == [((1,), 0, None), ((), 1.5, None)]


def test_a_scan_that_was_not_declared_is_refused_at_its_line(tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "from cochannel_agents.api import Protocol\n"
        "class Mine(Protocol):\n"
        "    def on_start(self):\n"
        "        self.scan()\n"
    )
    with pytest.raises(CochannelError, match=r"mine.py:4: .*set `senses = True` in the class"):
        play(graph("ab"), f"{file}:Mine")


@pytest.mark.parametrize(
    "own",
    [
        "scan, senses = 3, 4",
        "scan = senses = property(lambda self: 3.5)",
        "def __init__(self, *args): self.scan, self.senses, self._air = 6, True, 0",
        "scan, senses = 6, True",
    ],
)
def test_a_protocol_may_use_these_names_for_its_own_things(tmp_path, own):
    (file := tmp_path / "mine.py").write_text(
        "from cochannel_agents.api import Protocol\n"
        "class Mine(Protocol):\n"
        f"    {own}\n"
        "    def on_start(self):\n"
        "        self.tune(int(self.scan + self.senses))\n"
    )
    assert play(graph("ab"), f"{file}:Mine").summary["assignment"] == {"a": [7], "b": [7]}
