"""Safety throughout and recovery afterwards, and proof that a breach of either would show."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel_agents.protocols.central import Planned
from cochannel_agents.protocols.ch import Revolving
from cochannel_agents.protocols.dlf import Dlf
from harness import FIFTY, clique, fault, graph, ordeal, ordeal_failures, play


@pytest.mark.parametrize("protocol", ["dlf", "central", "ch", "mif", "mif-local", "dha", "drh"])
@settings(max_examples=50)
@given(seed=st.integers(0, 2**32))
def test_random_graphs_survive_random_faults(protocol, seed):
    assert ordeal_failures(ordeal(seed, protocol).summary) == []


@pytest.mark.parametrize("protocol", ["dlf", "central", "ch", "mif", "mif-local"])
@pytest.mark.parametrize("seed", range(2))
def test_fifty_cells_converge_through_heavy_loss_and_delay(protocol, seed):
    network = f"random:cells=50,range=0.35,seed={seed}"
    summary = play(network, protocol, seed=seed, loss=0.3, latency=0.2, jitter=0.1).summary
    assert all(summary["assignment"].values())
    assert ordeal_failures(summary) == []
    assert summary["messages"]["repeated"] > 0


@pytest.mark.parametrize(
    ("protocol", "latency", "collides"),
    [("dha", "10ms", False), ("dha", "500ms", True), ("ch", "10ms", False), ("ch", "500ms", False)],
)
def test_late_announcements_make_dha_collide_but_not_ch(protocol, latency, collides):
    summary = play(FIFTY, protocol, latency=latency).summary
    assert (summary["collisions"] > 0, summary["collision_seconds"] > 0) == (collides, collides)
    assert summary["silent"] == []


class Impatient(Dlf):
    def awaits(self, neighbour):
        return False


class TakesSilenceForDeath(Dlf):
    def _may_take(self, index, channel, rank, lost):
        return True


class Mute(Dlf):
    def take_turn(self):
        pass


class Disobedient(Planned):
    def take_seat(self, seat):
        self.tune(1)
        self.settle()


class Squatting(Revolving):
    def on_timer(self, name):
        if name != "hopped":
            super().on_timer(name)


class Early(Revolving):
    """Odd cells hop ahead of the schedule."""

    def tune(self, *channels, at=None):
        super().tune(*channels, at=at and at - 0.45 * (int(self.id) % 2))


@pytest.mark.parametrize(
    ("protocol", "broken", "failure"),
    [
        ("dlf", Impatient, "acquaintances collided"),
        ("dlf", Mute, "stuck"),
        ("central", Disobedient, "conflicts at the end"),
        ("ch", Squatting, "stayed past t_max"),
    ],
)
def test_the_ordeals_catch_a_protocol_broken_on_purpose(protocol, broken, failure):
    def fails(seed):
        return any(failure in f for f in ordeal_failures(ordeal(seed, protocol, broken).summary))

    assert any(map(fails, range(50)))


def test_a_cell_that_is_cut_off_in_its_turn_is_not_taken_for_dead():
    """The cut falls between the acknowledgements and the first announcement."""
    faults = [fault(0.5015, "partition", "b")]
    careful = play(graph("ab", "bc"), faults=faults).summary
    assert (careful["collisions"], careful["silent"]) == (0, [])
    careless = play(graph("ab", "bc"), faults=faults, cls=TakesSilenceForDeath).summary
    assert careless["collisions_between_acquaintances"] == careless["conflicts"] == 2


def test_a_hop_with_no_time_to_sense_is_caught_though_nothing_collides():
    summary = play(clique(4), "ch", cls=Early).summary
    assert summary["collisions"] == 0
    assert summary["hopping"]["blind_hops"] > 0


def test_a_restarted_central_agent_keeps_calling_a_cell_that_holds_up_another():
    assert ordeal_failures(ordeal(4059, "central").summary) == []


@pytest.mark.parametrize("seed", [3464, 3869])
def test_repeated_news_of_a_primary_user_does_not_keep_a_narrow_band_switching(seed):
    assert ordeal_failures(ordeal(seed, "ch").summary) == []


def test_the_result_says_whether_and_when_dha_stopped_colliding():
    late = play(FIFTY, "dha", latency="500ms", duration=60).summary
    assert late["converged_s"] < 50 < late["last_collision_s"]
    assert late["collisions_stopped_s"] is None
    assert "still collided" in late["warnings"][0]
    faults = [fault(20, "broker-down"), fault(30, "broker-up")]
    outage = play(FIFTY, "dha", faults, duration=60).summary
    assert outage["converged_s"] < 20 < outage["collisions_stopped_s"] < 40
    assert outage["warnings"] == []
    clean = play(FIFTY, "dha").summary
    assert (clean["last_collision_s"], clean["collisions_stopped_s"]) == (None, 0)
