import json
import re
from pathlib import Path

import pytest

import cochannel
from cochannel.api import comparisons
from cochannel.api.runs import run_on
from cochannel.results.comparison import comparison
from harness import PROTOCOLS, SMALL, graph

QUICK = ("--virtual", "--time-limit", "0.1")


def test_each_protocol_has_the_result_of_its_own_run(cli):
    outcome = cli("compare", SMALL, *QUICK, "--no-central", "--loss", "0.1", "--seed", 2, "--json")
    table = json.loads(outcome.stdout)
    planned = [name for name, protocol in PROTOCOLS.items() if protocol.planned]
    assert (outcome.status, list(table["skipped"])) == (0, planned)
    assert list(table["runs"]) == [name for name in PROTOCOLS if name not in planned]
    assert "ch was left out" in outcome.stderr
    for name, run in table["runs"].items():
        options = {"virtual": True, "central": False, "loss": 0.1, "seed": 2, "time_limit": 0.1}
        assert run == cochannel.run(SMALL, name, **options)


def test_the_table_has_the_figures_of_the_json_in_80_columns(cli):
    command = ("compare", SMALL, *QUICK, "--latency", "500ms", "--channels", 4)
    text, runs = cli(*command).stdout, json.loads(cli(*command, "--json").stdout)["runs"]
    rows = {
        line.split()[0]: line.split()
        for line in text.partition("Fairness")[0].splitlines()
        if line.startswith(" ") and not line.startswith("  ") and line.strip()
    }
    assert "…" not in text
    assert runs["dha"]["airtime_lost"] > 0
    for name, run in runs.items():
        assert (rows[name][-1] == "*") == bool(run["caveats"])
        _, channels, gap, airtime, collisions, *_, kilobytes = (w for w in rows[name] if w != "*")
        assert int(channels) == run["channels_used"]
        assert float(airtime[:-1]) == pytest.approx(100 - 100 * run["silent_share"], abs=0.005)
        assert float(kilobytes) == pytest.approx(run["air"]["bytes"] / 1000, abs=0.05)
        if run["objective"] == "throughput":
            rates = re.search(
                rf"^ {name} +(\S+) +(\S+) +(\S+) ", text.partition("Fairness")[2], re.M
            )
            keys = ("throughput_mbps", "worst_throughput_mbps", "fairness")
            assert [*map(float, rates.groups())] == pytest.approx([*map(run.get, keys)], abs=0.05)
        if run["objective"] == "count":
            assert gap == ("-" if run["gap"] is None else str(run["gap"]))
            assert int(collisions) == run["collisions"]


def test_out_holds_a_run_folder_for_each_protocol_and_is_never_overwritten(cli):
    command = ("compare", SMALL, *QUICK, "--protocols", "ch, dlf", "--out", "both", "--json")
    printed = json.loads(cli(*command).stdout)
    assert list(printed["runs"]) == ["ch", "dlf"]
    assert json.loads(Path("both/comparison.json").read_text()) == printed
    assert all(cochannel.check(SMALL, f"both/{name}")["valid"] for name in printed["runs"])
    assert cli(*command).status == 2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--protocols", "dlf,dah"], "unknown protocol 'dah'"),
        (["--protocols", ","], "one or more"),
        (["--protocols", "dlf,ch", "--no-central"], "needs the central agent"),
        (["--protocols", "dlf", "--horizon", "2"], "no effect"),
        (["--loss", "2"], "between 0 and 1"),
    ],
)
def test_bad_input_is_refused_before_any_run(cli, flags, cause):
    outcome = cli("compare", SMALL, *QUICK, "--out", "new", *flags)
    assert (outcome.status, outcome.stdout, Path("new").exists()) == (2, "", False)
    assert cause in outcome.stderr


def test_the_horizon_goes_to_the_protocols_that_use_it():
    runs = cochannel.compare(SMALL, ["dha", "drh"], virtual=True, horizon=1)["runs"]
    assert [run["settings"]["horizon"] for run in runs.values()] == [None, 1]


def test_random_faults_are_refused_since_they_would_differ():
    with pytest.raises(cochannel.InputError, match="differ between protocols"):
        cochannel.compare(SMALL, virtual=True, random_faults=2)


def test_ctrl_c_keeps_the_runs_that_had_finished(monkeypatch):
    def run(network, protocol, *rest):
        result = run_on(network, protocol, *rest)
        if protocol == "dha":
            raise cochannel.Interrupted(result)
        return result

    monkeypatch.setattr(comparisons, "run_on", run)
    with pytest.raises(cochannel.Interrupted) as stop:
        cochannel.compare(SMALL, "dlf,dha,ch", virtual=True)
    assert (list(stop.value.result["runs"]), stop.value.result["interrupted"]) == (["dlf"], True)


def test_gaps_are_measured_from_the_best_optimum_of_any_run():
    def result(name, objective, value, bound, gap):
        optimum = {"value": value, "bound": bound, "proven": False}
        return {
            "protocol": name,
            "objective": objective,
            "optimum": optimum,
            "gap": gap,
            "warnings": [],
        }

    results = [
        result("a", "count", 9, 8, 1),
        result("b", "count", 8, 7, None),
        result("c", "throughput", 100, 150, 4),
        result("d", "throughput", 103, 140, 2),
    ]
    runs = comparison(graph("ab"), results, {})["runs"].values()
    assert [(*run["optimum"].values(), run["gap"]) for run in runs] == [
        (8, 8, True, 2),
        (8, 8, True, None),
        (103, 140, False, 7),
        (103, 140, False, 2),
    ]
    results[1] |= {"optimum": None}
    results += [result("e", "demand", 30, 40, 5), result("f", "demand", 32, 32, 1)]
    runs = comparison(graph("ab"), results, {})["runs"]
    assert [runs[name] for name in "abef"] == results[:2] + results[4:]


def test_tables_do_not_pass_a_colliding_run_as_converged(cli):
    flags = ("random:cells=20,range=0.35", "--virtual", "--latency", "500ms")
    assert "no; the last was at" in cli("run", *flags, "--protocol", "dha").stdout
    lines = cli("compare", *flags, "--protocols", "dha,ch").stdout.splitlines()
    assert [line.split()[0] for line in lines if "colliding" in line] == ["dha"]
