"""A sweep has every figure of a result."""

import csv
import json

import pytest

import cochannel
from cochannel.experiments.measures import may_be_measured, measured

STATIONS = "random:cells=5,side=400,range=300,providers=2,demand=1-2,max_demand=3-4"
EXPERIMENT = """\
network = "line:cells=4"
seeds = 1
protocols = ["dlf", "central"]
[settings]
faults = "f.toml"
[[figure]]
y = "air_by_kind_announce_bytes"
[[figure]]
y = "air_bytez"
"""


def test_nested_keys_recovery_times_and_kinds_are_columns(tmp_path):
    (tmp_path / "f.toml").write_text('[[event]]\nat = 5\nkind = "restart"\ncells = ["1"]\n')
    (tmp_path / "e.toml").write_text(EXPERIMENT)
    done = cochannel.sweep(tmp_path / "e.toml", tmp_path / "out", workers=1)
    dlf, central = csv.DictReader((tmp_path / "out" / "results.csv").read_text().splitlines())
    alone = cochannel.run("line:cells=4", virtual=True, faults=tmp_path / "f.toml")
    expected = {
        "final_gap": alone["final"]["gap"],
        "air_bytes": alone["air"]["bytes"],
        "faults_recovered_s_max": alone["faults"][0]["recovered_s"],
        "air_by_kind_announce_bytes": alone["air_by_kind"]["announce"]["bytes"],
        "messages_by_kind_hello_published": alone["messages_by_kind"]["hello"]["published"],
    }
    assert {name: json.loads(dlf[name]) for name in expected} == expected
    assert central["air_by_kind_announce_bytes"] == "0"
    assert [point["n"] for point in done["figures"][0]["points"]] == [1, 1]
    assert any("'air_bytez' (did you mean 'air_bytes'" in each for each in done["warnings"])


def test_a_key_that_nothing_lists_becomes_a_column():
    result = {"new": {"deep": {"x": 2.5, "yes": True, "text": "a", "none": None}}}
    assert measured(result) == {"new_deep_x": 2.5, "new_deep_yes": 1}


@pytest.mark.parametrize(
    ("function", "network", "options"),
    [
        (cochannel.run, "line:cells=3", {"protocol": "dha", "virtual": True, "random_faults": 1}),
        (cochannel.run, STATIONS, {"protocol": "lease", "virtual": True, "duration": 5}),
        (cochannel.plan, STATIONS, {"objective": "interference"}),
        (cochannel.plan, "links:count=4", {"method": "enhanced-hybrid"}),
    ],
)
def test_every_column_may_be_plotted_and_none_is_of_one_cell(function, network, options):
    names = measured(function(network, time_limit=1, **options))
    assert [name for name in names if not may_be_measured(name) or "_0" in name] == []
