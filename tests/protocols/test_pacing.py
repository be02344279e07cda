"""The built-in protocols on a control channel that cells share."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cochannel_agents.api import Discovering
from cochannel_agents.core.codec import Codec
from cochannel_agents.core.messages import Ack, Beacon, Nack
from cochannel_agents.core.wire import Packet
from harness import SMALL, clique, failures, fault, graph, play

SHARED = {"bitrate": 9600, "seed": 1}
CELLS = st.text("ab,", min_size=1, max_size=2)
NUMBERS = st.integers(0, 2)


@pytest.mark.parametrize("mac", ["aloha", "csma"])
@pytest.mark.parametrize("protocol", ["dlf", "ch", "drh", "mif", "mgm"])
def test_it_converges_through_collisions_loss_and_a_restart(protocol, mac):
    faults = [fault(3, "crash", "2"), fault(9, "restart", "2")]
    result = play(SMALL, protocol, faults, mac=mac, loss=0.1, **SHARED)
    assert result.summary["converged_s"] is not None
    assert result.summary["air"]["collided"] > 0
    assert failures(result) == []


def test_cells_that_start_in_step_spread_their_frames():
    """With no spreading, every copy of every hello would collide."""
    air = play(clique(12), mac="aloha", **SHARED).summary["air_by_kind"]["hello"]
    assert air["receptions"] > air["collided"]


def test_what_a_user_shares_is_not_spread():
    heard = []

    class Sharing(Discovering[int]):
        def on_start(self):
            self.set_timer("share", 20)

        def on_timer(self, name):
            if self.id == "a":
                self.share(7)

        def on_neighbour(self, neighbour):
            heard.extend([self.now] * (neighbour.state == 7))

    play(graph("ab"), cls=Sharing, mac="aloha", duration=21, **SHARED)
    assert heard == [pytest.approx(20.001 + 11 * 8 / 9600)]


def test_drh_confirms_its_echoes_only_on_a_shared_channel():
    shared, plain = (play(SMALL, "drh", mac=mac, **SHARED).summary for mac in ("csma", "none"))
    kinds = shared["air_by_kind"]
    sent = kinds["receipt"]["transmissions"] + kinds["receipt"]["dropped"]
    assert sent == kinds["echo"]["receptions"]
    assert kinds["verdict"]["receptions"] > kinds["verdict"]["transmissions"]
    assert (
        plain["air_by_kind"]["verdict"]["receptions"]
        == plain["air_by_kind"]["verdict"]["transmissions"]
    )
    assert "receipt" not in plain["air_by_kind"]


@given(st.lists(st.builds(Ack, CELLS, NUMBERS, NUMBERS)), st.lists(st.builds(Nack, CELLS, NUMBERS)))
def test_a_brief_status_arrives_with_the_same_acks_and_nacks(acks, nacks):
    codec, sent = Codec([Beacon], int), Beacon(1, 5, tuple(acks), tuple(nacks), brief=True)
    got = codec.decode("s", codec.encode(Packet("s", 0, 1, None, sent))).message
    assert (sorted(got.acks), sorted(got.nacks)) == (sorted(acks), sorted(nacks))
