"""Safety throughout and recovery afterwards, and proof that a breach of either would show."""

import pytest

import cochannel
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.protocols.ch import Ch
from cochannel_agents.protocols.dlf import Dlf
from harness import FIFTY, PROTOCOLS, clique, failures, fault, graph, play, primary, tangle


def test_random_never_mends_a_conflict(tmp_path):
    assert cochannel.hunt(tangle(), "random", out=tmp_path, workers=0)["rule"] == "conflict"


LEARNERS = ("thompson", "exp3")


@pytest.mark.parametrize("protocol", LEARNERS)
def test_learners_are_not_hunted_but_stay_on_the_air_through_faults(protocol):
    with pytest.raises(cochannel.InputError, match="never stops exploring"):
        cochannel.hunt(tangle(), protocol, workers=0)
    result = cochannel.run(
        tangle(), protocol, virtual=True, duration=20, random_faults=6, central=False
    )
    assert result["silent"] == result["absent"] == [] != result["faults"]


@pytest.mark.parametrize("protocol", [n for n in PROTOCOLS if n not in ("random", *LEARNERS)])
def test_random_networks_survive_random_faults(protocol):
    placed, listed = "random:cells=12,range=0.55", tangle()
    if protocol == "lease":
        placed += ",providers=3,demand=0-2,max_demand=2-6"
        listed = tangle(max_demand=4)
    few = protocol in ("least-congested", "cfl", "dsa", "mgm", "anneal")
    for seed, (network, runs) in enumerate([(placed, 10 if few else 30), (listed, 10)]):
        hunt = cochannel.hunt(network, protocol, runs=runs, seed=seed, workers=0)
        assert (hunt["why"], hunt["command"], hunt["runs"]) == (None, None, runs)


@pytest.mark.parametrize("protocol", ["dlf", "central", "ch", "mif", "mif-local"])
@pytest.mark.parametrize("seed", range(2))
def test_fifty_cells_converge_through_heavy_loss_and_delay(protocol, seed):
    network = f"random:cells=50,range=0.35,seed={seed}"
    result = play(network, protocol, seed=seed, loss=0.3, latency=0.2, jitter=0.1)
    assert all(result.summary["assignment"].values())
    assert failures(result) == []
    assert result.summary["messages"]["repeated"] > 0


@pytest.mark.parametrize(
    ("protocol", "latency", "collides"),
    [("dha", "10ms", False), ("dha", "500ms", True), ("ch", "10ms", False), ("ch", "500ms", False)],
)
def test_late_announcements_make_dha_collide_but_not_ch(protocol, latency, collides):
    summary = play(FIFTY, protocol, latency=latency).summary
    assert (summary["collisions"] > 0, summary["collision_seconds"] > 0) == (collides, collides)
    assert summary["silent"] == []


class TakesSilenceForDeath(Dlf):
    def _may_take(self, index, channel, rank, lost):
        return True


class Early(Ch):
    """Odd cells hop ahead of the schedule."""

    def on_start(self):
        self.hopping._day_offset = 0.45 * (int(self.id) % 2)
        super().on_start()


def test_a_cell_that_is_cut_off_in_its_turn_is_not_taken_for_dead():
    """The cut falls between the acknowledgements and the first announcement."""
    faults = [fault(0.5015, "partition", "b")]
    careful = play(graph("ab", "bc"), faults=faults).summary
    assert (careful["collisions"], careful["silent"]) == (0, [])
    careless = play(
        graph("ab", "bc"), faults=faults, cls=TakesSilenceForDeath, set={"heal": False}
    ).summary
    assert careless["collisions_between_acquaintances"] == careless["conflicts"] == 2


def test_a_hop_with_no_time_to_sense_is_caught_though_nothing_collides():
    summary = play(clique(4), "ch", cls=Early).summary
    assert summary["collisions"] == 0
    assert summary["hopping"]["blind_hops"] > 0


def test_a_restarted_central_agent_keeps_calling_a_cell_that_holds_up_another():
    faults = [fault(8.974, "crash", CENTRAL), fault(41.509, "restart", CENTRAL)]
    for start, end, cells in [
        (3.101, 37.943, "9 0 10 6"),
        (9.573, 75.29, "1 9 7"),
        (34.577, 43.264, "10 6 4 11 1 3"),
    ]:
        faults += [fault(start, "partition", *cells.split()), fault(end, "heal", *cells.split())]
    rough = {"loss": 0.3, "burst": 2, "duplicate": 0.2, "reorder": 0.2}
    network = "random:cells=12,range=0.690944,seed=4059"
    assert failures(play(network, "central", faults, channels=9, seed=4059, **rough)) == []


EARLY_TURMOIL = [
    *(fault(0, "broker-down"), fault(0.977, "broker-up"), fault(1.549, "broker-up")),
    *(fault(0.01, "partition", "0"), fault(1.366, "heal", "0")),
    fault(0.019, "crash", CENTRAL),
    *(fault(0.359, "restart", CENTRAL), fault(0.529, "restart", CENTRAL)),
    *(fault(0.962, "crash", "1"), fault(1.371, "restart", "1")),
    *(fault(0.376, "join", "3"), fault(1.383, "join", "2"), fault(1.62, "join", "4")),
    *(primary(0.229, "on", 3), primary(1.142, "off", 3)),
    *(primary(1.023, "on", 1), primary(1.523, "off", 1)),
]
OUT_OF_BAND = [
    *(fault(0.164, "broker-down"), fault(4.158, "broker-up"), fault(5.323, "broker-up")),
    *(fault(0.941, "crash", "0"), fault(6.007, "restart", "0")),
    *(fault(3.72, "join", "2"), fault(4.707, "join", "1"), fault(4.92, "join", "3")),
    *(primary(0.658, "on", 4), primary(7.177, "off", 4)),
    *(primary(5.072, "on", 6, *"012567"), primary(7.792, "off", 6, *"012567")),
]


@pytest.mark.parametrize(
    ("layout", "seed", "faults", "rough"),
    [
        ("cells=7,range=0.583194", 3464, EARLY_TURMOIL, {"reorder": 0.2}),
        ("cells=8,range=0.540394", 3869, OUT_OF_BAND, {"duplicate": 0.2}),
    ],
)
def test_repeated_news_of_a_primary_user_does_not_keep_a_narrow_band_switching(
    layout, seed, faults, rough
):
    network = f"random:{layout},seed={seed}"
    assert failures(play(network, "ch", faults, channels=3, seed=seed, loss=0.4, **rough)) == []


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
