"""Too few phase slots, and too few channels."""

import pytest

from cochannel import load_network
from harness import FIFTY, clique, failures, fault, graph, play


def breaches(summary):
    hopping = summary["hopping"]
    return summary["collisions"], hopping["overstays"], hopping["blind_hops"]


def channel_sets(result):
    used = {}
    for row in result.timeline:
        used.setdefault(row.cell, set()).update(row.channels)
    return used


def test_ch_splits_six_cells_over_two_rings_when_there_are_four_slots():
    result = play(clique(6), "ch", t_max=0.4, t_sense=0.1)
    assert sorted(map(sorted, channel_sets(result).values())) == (
        4 * [[1, 2, 3, 4, 5]] + 2 * [[6, 7, 8]]
    )
    assert breaches(result.summary) == (0, 0, 0)
    assert result.summary["airtime_lost"] == 0


def test_dha_neighbours_that_share_a_slot_keep_to_separate_channels():
    result = play(clique(6), "dha", t_max=0.4, t_sense=0.1)
    used, by_slot = channel_sets(result), {}
    for row in result.timeline:
        if row.time > result.summary["converged_s"]:
            by_slot.setdefault(round(row.time / 0.1) % 4, {}).setdefault(row.cell, set()).update(
                row.channels
            )
    sharing = [list(cells.values()) for cells in by_slot.values() if len(cells) > 1]
    assert [len(cells) for cells in sharing] == [2, 2]
    assert all(one.isdisjoint(other) for one, other in sharing)
    assert all(len(channels) > 1 for channels in used.values())
    assert breaches(result.summary) == (0, 0, 0)


@pytest.mark.parametrize("protocol", ["ch", "dha"])
@pytest.mark.parametrize("t_max", [0.2, 0.5, 0.55])
def test_fifty_cells_hop_safely_with_far_too_few_slots(protocol, t_max):
    summary = play(FIFTY, protocol, t_max=t_max, t_sense=0.1).summary
    assert breaches(summary) == (0, 0, 0)
    assert (summary["silent"], summary["airtime_lost"]) == ([], 0)


@pytest.mark.parametrize("protocol", ["ch", "dha"])
def test_with_no_spare_channel_cells_pause_to_sense(protocol):
    result = play(clique(4), protocol, channels=4, t_max=2, t_sense=0.1, duration=200)
    assert sorted(map(sorted, channel_sets(result).values())) == [[1], [2], [3], [4]]
    assert result.summary["airtime_lost"] == pytest.approx(0.1 / 2, abs=0.001)
    assert result.summary["silent"] == []
    assert breaches(result.summary) == (0, 0, 0)


@pytest.mark.parametrize("protocol", ["ch", "dha"])
def test_one_spare_channel_saves_all_the_airtime(protocol):
    summary = play(clique(4), protocol, channels=5).summary
    assert (summary["channels_used"], summary["airtime_lost"]) == (5, 0)
    assert breaches(summary) == (0, 0, 0)


@pytest.mark.parametrize("protocol", ["dlf", "central", "ch", "dha"])
def test_cells_that_the_band_cannot_hold_stay_silent_and_are_named(protocol):
    summary = play(clique(5), protocol, channels="1,6,11", central=True).summary
    silent = summary["silent"]
    assert len(silent) == 2
    assert all(summary["assignment"][cell] == [] for cell in silent)
    assert (summary["channels_used"], summary["span"], summary["collisions"]) == (3, 11, 0)
    assert (summary["optimum"]["value"], summary["gap"], summary["stuck"]) == (5, None, [])
    (warning,) = summary["warnings"]
    assert "no channel was left for 2 cells" in warning
    assert all(cell in warning for cell in silent)


def tight(seed, protocol, network=None, **options):
    network = network or load_network(f"random:cells=30,range=0.35,seed={seed}")
    return network, play(network, protocol, seed=seed, **options)


def test_a_dlf_cell_that_found_a_neighbour_late_still_takes_a_free_channel():
    _, result = tight(3, "dlf", loss=0.1, channels=12, duration="10min")
    assert result.summary["silent"] == result.summary["warnings"] == []


@pytest.mark.parametrize(("protocol", "channels"), [("dlf", 13), ("dlf", 7), ("drh", 5)])
def test_under_loss_no_cell_ends_silent_beside_a_free_channel(protocol, channels):
    for seed in range(8, 20):
        _, result = tight(seed, protocol, loss=0.3, channels=channels)
        assert failures(result) == []


def test_under_loss_no_cell_ends_short_of_its_demand_beside_a_free_channel():
    for seed in range(12):
        network = load_network(f"random:cells=30,range=0.35,seed={seed}", demand=2)
        held = tight(seed, "dlf", network, loss=0.3, channels=24)[1].summary["assignment"]
        for cell, near in zip(network.ids, network.neighbours, strict=True):
            taken = set(held[cell]).union(*(held[network.ids[other]] for other in near))
            assert len(held[cell]) == 2 or len(taken) == 24


def test_a_run_waits_for_a_silent_cell_to_hear_that_a_partition_has_healed():
    faults = [fault(0.3, "partition", "b"), fault(80, "heal")]
    assert play(graph("ab"), faults=faults, channels=2).summary["silent"] == []


@pytest.mark.parametrize("protocol", ["central", "ch"])
def test_a_refused_cell_is_served_once_its_neighbour_has_lost_the_channel(protocol):
    faults = [fault(0, "partition", "3", "6"), fault(8, "heal")]
    for seed in range(30):
        options = {"seed": seed, "channels": 1, "latency": 0.2, "duration": 60}
        result = play(graph("13", "36"), protocol, faults, **options)
        assert result.summary["silent"] in (["3"], ["1", "6"])


def test_a_cell_that_keeps_clear_of_a_dead_neighbour_is_not_said_to_lack_a_channel():
    run = {"faults": [fault(0.3, "crash", "b")], "channels": 2}
    assert play(graph("ab", "bc"), **run).summary["silent"] == []
    summary = play(graph("ab", "bc"), **run, set={"heal": False}).summary
    (warning,) = summary["warnings"]
    assert warning.startswith("2 cells stayed silent beside a free channel")
