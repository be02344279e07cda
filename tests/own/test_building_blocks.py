"""The public building blocks: `Discovering`, and the `Bench`."""

from dataclasses import dataclass

import pytest

import cochannel
from cochannel_agents.api import Bench, Discovering, Heard, Message, Protocol, To
from harness import clique, fault, graph, play


@dataclass(frozen=True)
class Hello(Message):
    """With the name and the code of one of the built-in discovery's own."""

    code = 1
    number: int


class Census(Discovering[int]):
    """Uses every name that discovery has within, and calls no `super()`."""

    messages = (Hello,)
    exclusive = False

    def __init__(self, cell, life, settings):
        Protocol.__init__(self, cell, life, settings)
        self.state = self.ready = self.request = self.online = self._gap = self.awaited = "mine"

    def on_start(self):
        self.share(0)
        for name in ("round", "beacon", "answer", "tick"):
            self.set_timer(name, self.now + 3)

    def on_timer(self, name):
        self.tally("timers")
        self.share(self.life + 1)
        self.send(To.AIR, Hello(1))

    def on_message(self, packet, signal):
        self.tally("hellos", packet.message.number)

    def on_neighbour(self, neighbour):
        self.measure("known", len(self.neighbours))
        self.measure("states", sum(each.state or 0 for each in self.neighbours.values()))

    def on_neighbour_gone(self, neighbour):
        self.tally("gone")
        self.on_neighbour(neighbour)


def census(network, faults=(), **options):
    return play(network, "dsa", faults, cls=Census, **options).summary


def test_a_protocols_own_names_do_not_collide_with_discovery():
    result = census(clique(3), duration=300)
    assert result["metrics"] == {"hellos": 24, "known": 2, "states": 2, "timers": 12}
    assert set(result["air_by_kind"]) == {"hello", "neighbour-discovery"}
    assert result["air"]["bytes_per_cell_s"] < 4


@pytest.mark.parametrize("seed", range(3))
def test_all_neighbours_and_their_states_are_known_under_loss_and_none_is_given_up(seed):
    result = census(clique(5), duration=200, loss=0.3, reorder=0.1, duplicate=0.1, seed=seed)
    assert result["metrics"]["known"] == result["metrics"]["states"] == 4
    assert "gone" not in result["metrics"]


@pytest.mark.parametrize(
    ("faults", "duration", "gone", "known"),
    [
        ([fault(10, "crash", "b")], 25, None, 1),
        ([fault(10, "crash", "b")], 38, 1, 0.5),
        ([fault(10, "leave", "b")], 10.1, 1, 0.5),
        ([fault(10, "crash", "b"), fault(50, "restart", "b")], 53, 1, 1),
        ([fault(10, "pause", "b"), fault(90, "resume", "b")], 100, 1, 1),
        ([fault(10, "broker-down"), fault(90, "broker-up")], 130, None, 1),
    ],
)
def test_a_neighbour_is_forgotten_only_while_it_is_gone(faults, duration, gone, known):
    metrics = census(graph("ab"), faults, duration=duration)["metrics"]
    assert (metrics.get("gone"), metrics["known"]) == (gone, known)


def test_a_restart_replaces_the_state_on_both_sides():
    metrics = census(graph("ab"), [fault(10, "restart", "b")], duration=15)["metrics"]
    assert metrics["states"] == (1 + 10_001) / 2


FAULTY = """from cochannel_agents.api import Discovering
import helper
class Faulty(Discovering):
    def EVENT(self, *_):
        BODY
"""


@pytest.mark.parametrize(
    ("event", "body", "cause", "virtual"),
    [
        ("on_discovered", "self.share('x')", "'x' does not fit the class's `state_type`", True),
        ("on_neighbour", "helper.fail()", r"by zero, raised at .*helper\.py:2", True),
        ("on_neighbour", "self.tally('x', 1e999)", "finite number", False),
    ],
)
def test_an_error_names_its_file_line_cell_and_time(tmp_path, event, body, cause, virtual):
    (tmp_path / "helper.py").write_text("def fail():\n    1 / 0\n")
    (tmp_path / "f.py").write_text(FAULTY.replace("EVENT", event).replace("BODY", body))
    where = rf"f\.py:5: .*{cause}.* \(cell '[ab]', in {event} at \d+\.\d+ s\)"
    with pytest.raises(cochannel.CochannelError, match=where):
        cochannel.run(graph("ab"), f"{tmp_path}/f.py:Faulty", virtual=virtual)


class Scanner(Protocol):
    messages = (Hello,)
    senses = True

    @dataclass(frozen=True)
    class Parameters:
        wait: float = 1.0

    def on_start(self):
        self.set_timer("look", self.now + self.parameters.wait)

    def on_timer(self, name):
        if (heard := self.scan()) is None:
            self.tally("blind")
            self.on_start()
        else:
            self.tune(len(heard) + 1, at=self.now + 1)
            self.settle()

    def on_message(self, packet, signal):
        self.send(To.AIR, Hello(packet.message.number / signal if signal < 1 else 2))


def test_the_bench_feeds_parameters_scans_and_timers():
    cell = Bench(Scanner, channels=3, set={"wait": 2}, air=None)
    cell.advance(3)
    assert (cell.timers, cell.metrics, cell.settled) == ({"look": 4}, {"blind": 1}, False)
    cell.air = [Heard("b", 1, 0.5)]
    cell.advance(1)
    assert (cell.timers, cell.settled, cell.channel) == ({}, True, None)
    cell.advance(1)
    assert cell.channel == 2


def test_the_bench_shows_messages_and_keeps_the_rules_of_a_run():
    cell = Bench(Scanner, channels=1, air=[Heard("b", 1, 0.5)])
    cell.receive("b", Hello(1))
    assert cell.sent == [(To.AIR, Hello(2))]
    with pytest.raises(Exception, match="does not fit its fields' types"):
        cell.receive("b", Hello(1), signal=0.5)
    with pytest.raises(Exception, match="channel 2 is not in the run's band"):
        cell.advance(1)
    with pytest.raises(ValueError, match="did you mean 'wait'"):
        Bench(Scanner, set={"wiat": 2})


def test_the_bench_plays_a_discovering_protocols_neighbours():
    cell = Bench(Census)
    cell.meet("b", 5, signal=0.25)
    assert list(cell.protocol.neighbours.values()) == [("b", 5, 0.25)]
    assert (cell.shared, cell.sent, len(cell.timers)) == (0, [], 4)
    cell.advance(30)
    assert (cell.shared, dict(cell.protocol.neighbours)) == (1, {})
