"""A planner of the user's own, for `plan` and for the central agent in virtual time."""

import inspect

import numpy as np
import pytest

import cochannel
from cochannel import CochannelError, InputError
from own.backwards import backwards

NETWORK = "random:cells=10,side=100,range=45,seed=1"
BACKWARDS = f"{inspect.getfile(backwards)}:backwards"


def central(method, network=NETWORK, **options):
    return cochannel.run(network, "central", method=method, virtual=True, **options)


@pytest.mark.parametrize("options", [{}, {"channels": 12}, {"band": "2.4"}])
def test_the_central_agent_hands_out_its_plan_with_signalling_counted_as_ours(options):
    plan, run = cochannel.plan(NETWORK, method=BACKWARDS, **options), central(backwards, **options)
    assert run["assignment"] == plan["assignment"] != central(None, **options)["assignment"]
    assert plan["method"] == run["settings"]["method"] == BACKWARDS
    assert run["backhaul"]["messages"] == central(None, **options)["backhaul"]["messages"]
    assert plan["optimum"]["bound"] <= run["optimum"]["value"] <= plan["optimum"]["value"]


def test_it_is_given_the_graph_of_ids_and_the_band_and_may_answer_in_numpys_numbers():
    asked = []

    def plan(graph, channels):
        asked.append((sorted(map(sorted, graph.edges)), channels))
        return {cell: np.array([1, 2]) + 2 * int(cell) for cell in graph}

    result = cochannel.plan("line:cells=3,range=1", method=plan, demand=2)
    cochannel.plan("line:cells=3,range=1", method=plan, demand=2, channels=6)
    assert asked == [([["0", "1"], ["1", "2"]], band) for band in (None, [1, 2, 3, 4, 5, 6])]
    assert result["assignment"] == {"0": [1, 2], "1": [3, 4], "2": [5, 6]}
    assert (result["optimum"]["value"], result["optimum"]["bound"]) == (6, 4)
    assert not result["optimum"]["proven"]


def test_where_conflicts_are_allowed_they_are_counted_by_the_checker():
    result = cochannel.plan(NETWORK, method=lambda g, _: dict.fromkeys(g, 6), band="2.4")
    assert result["conflicts"] == result["optimum"]["value"] == result["links"]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "must give a dict"),
        ({"0": 1}, "cell '1' has 0 channels, and needs 1"),
        ({"0": 1, "1": [2, 3]}, "cell '1' has 2 channels"),
        ({0: 1, 1: 2}, "not ids of the graph"),
        ({"0": 0, "1": 1}, "cell '0' is on 0; the band is 1, 2"),
        ({"0": 1.0, "1": 2}, "must be a whole number"),
        ({"0": True, "1": 2}, "must be a whole number"),
        ({"0": 2, "1": 2}, "1 conflict, which objective count forbids"),
    ],
)
def test_a_bad_answer_is_refused_and_never_goes_on_the_air(answer, words):
    with pytest.raises(InputError, match=words):
        cochannel.plan("line:cells=2", method=lambda *_: answer, channels=3)
    with pytest.raises(CochannelError, match=words) as failure:
        central(lambda *_: answer, "line:cells=2", channels=3)
    assert failure.value.result["assignment"] == {"0": [], "1": []}


def test_changing_the_graph_or_the_band_hides_nothing():
    def cheat(graph, channels):
        graph.clear_edges()
        channels.append(9)
        return dict.fromkeys(graph, channels[index])

    for index, words in ((0, "conflict"), (-1, "is on 9")):  # noqa: B007
        with pytest.raises(InputError, match=words):
            cochannel.plan("line:cells=2", method=cheat, channels=3)


def test_a_fixed_cell_cannot_be_moved(tmp_path):
    (aps := tmp_path / "aps.csv").write_text("id,x,y,ch,theirs\na,0,0,1,no\nb,9,0,11,yes\n")
    options = {"range": 20, "band": "2.4", "columns": "channel=ch,fixed=theirs"}
    assert central(BACKWARDS, aps, **options)["assignment"] == {"a": [6], "b": [11]}
    with pytest.raises(InputError, match="'b' is fixed on channel 11"):
        cochannel.plan(aps, method=lambda *_: {"a": 11, "b": 1}, **options)


def test_an_error_names_the_line_and_a_folder_opens_without_running_the_file(tmp_path):
    file, out = tmp_path / "mine.py", tmp_path / "plan"
    file.write_text("def plan(graph, channels):\n    return {c: 1 + int(c) for c in graph}\n")
    cochannel.plan("line:cells=2", method=f"{file}:plan", out=out)
    with pytest.raises(InputError, match="no function is called 'other'; it has plan"):
        cochannel.plan("line:cells=2", method=f"{file}:other")
    file.write_text("def plan(graph, channels):\n    return 1 / 0\n")
    with pytest.raises(InputError, match=r"mine\.py:2: ZeroDivisionError"):
        cochannel.plan("line:cells=2", method=f"{file}:plan")
    file.write_text("raise SystemExit('it was run')")
    assert cochannel.check("line:cells=2", out)["valid"]
    cochannel.report(out)


def test_what_such_a_planner_cannot_do_is_refused():
    with pytest.raises(InputError, match="exists only in this process; move it into a file"):
        cochannel.run(NETWORK, "central", method=lambda *_: {})
    with pytest.raises(InputError, match="no use for --runs"):
        cochannel.plan(NETWORK, method=backwards, runs=3)
    with pytest.raises(InputError, match="--method has no effect on this protocol"):
        cochannel.run(NETWORK, "dlf", method=backwards, virtual=True)
