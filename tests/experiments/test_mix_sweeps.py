"""Mixes and users' planners in sweeps."""

import pytest

import cochannel
from api.test_mix import NETWORK, Stubborn
from cochannel import InputError
from cochannel.experiments.figures import drawing
from cochannel.experiments.file import read_experiment

SETTINGS = {"channels": 3, "throughput": "shannon", "central": False}


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    """The points are what these tests look at."""
    monkeypatch.setattr(drawing, "draw", lambda *_: [])


def test_each_group_is_a_line_against_the_run_with_no_adopters():
    class Mine(Stubborn):
        exclusive = False

    figure = {"lines": "groups", "y": "cell_throughput_mbps"}
    experiment = {"network": NETWORK, "protocols": ["least-congested"], "settings": SETTINGS}
    experiment |= {"vary": {"mix": {Mine: [0, 0.5, 1]}}}
    figure["relative_to"] = f"mix.{__name__}:Mine = 0"
    result = cochannel.sweep(experiment | {"figure": [figure]})

    def rate(share, group):
        run = cochannel.run(NETWORK, "least-congested", mix={Mine: share}, virtual=True, **SETTINGS)
        return list(run["groups"].values())[group]["cell_throughput_mbps"]

    assert [row["groups_Mine_cells"] for row in result["rows"]] == [0, 6, 12]
    points = {(each["series"], each["x"]): each["mean"] for each in result["figures"][0]["points"]}
    assert points == pytest.approx(
        {
            ("least-congested", 0): 1,
            ("least-congested", 0.5): rate(0.5, 0) / rate(0, 0),
            ("Mine", 0.5): rate(0.5, 1) / rate(0, 0),
            ("Mine", 1): rate(1, 1) / rate(0, 0),
        }
    )


def test_a_setting_reaches_a_series_through_its_mix_and_errors_name_the_line(tmp_path):
    file, top = tmp_path / "e.toml", f'network = "{NETWORK}"\nprotocols = ["dsa"]\n[settings]\n'
    file.write_text(top + 'set.steps = 48\nmix = "anneal=10%"\n[vary]\n"mix.mgm" = [0.5]\n')
    (job,) = read_experiment(file).jobs()
    assert (job.options["set"], job.options["mix"]) == ({"steps": 48}, {"anneal": 0.1, "mgm": 0.5})
    for line, words in (('"mix.mgm" = 2', "between 0 and 1"), ("mix.lease = 1", "cannot share")):
        file.write_text(top + line)
        with pytest.raises(InputError, match=rf"e\.toml:4: .*{words}"):
            read_experiment(file)


def test_a_sweep_is_not_resumed_once_a_planner_or_a_mixed_protocol_has_changed(tmp_path):
    texts = {
        "first.py": "FIRST = 7\n",
        "mine.py": "from first import FIRST\nplan = lambda g, _: {c: FIRST + int(c) for c in g}\n",
        "idle.py": "from cochannel_agents.api import Protocol\nclass Idle(Protocol): pass\n",
        "e.toml": 'network = "line:cells=3"\nmethods = ["mine.py:plan"]\n'
        '[[series]]\nprotocol = "central"\nmethod = "mine.py:plan"\n'
        '[[series]]\nprotocol = "dlf"\nduration = 1\n"mix.idle.py:Idle" = 0.4\n',
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    experiment, out = tmp_path / "e.toml", tmp_path / "out"
    rows = cochannel.sweep(experiment, out, workers=1, tables=True)["rows"]
    found = [(row["span"], row["groups_Idle_cells"]) for row in rows]
    assert found == [(3, None), (3, None), (2, 1)]
    for name in ("first.py", "mine.py", "idle.py"):
        (tmp_path / name).write_text(texts[name] + "# Edited.\n")
        with pytest.raises(InputError, match=f"{name} has changed"):
            cochannel.sweep(experiment, out)
        (tmp_path / name).write_text(texts[name])
