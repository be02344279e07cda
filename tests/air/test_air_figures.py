"""Throughput and a protocol's own metrics in sweeps."""

import csv

import pytest

import cochannel
from air.wlans import PROBES
from cochannel import InputError

HEAD = f"""
format = 1
network = "random:cells=4,side=60,range=38,seed={{seed}}"
seeds = 2
protocols = ["random", "{PROBES}:Planned"]
[settings]
duration = "2s"
channels = 2
central = false
"""
FIGURES = """
[[figure]]
name = "cells"
kind = "cdf"
y = "throughput_by_cell"
[[figure]]
name = "total"
x = "time_s"
y = "throughput_mbps"
[[figure]]
name = "answers"
x = "time_s"
y = "metrics_answers"
"""


def sweep(folder, text):
    (folder / "e.toml").write_text(text)
    return cochannel.sweep(folder / "e.toml", out=folder / "out", workers=1)


def test_figures_over_cells_and_over_time(tmp_path):
    result = sweep(tmp_path, HEAD + 'throughput = "csma"' + FIGURES)
    cells, total, answers = (figure["points"] for figure in result["figures"])
    runs = [
        cochannel.run(
            f"random:cells=4,side=60,range=38,seed={seed}",
            "random",
            virtual=True,
            seed=seed,
            channels=2,
            throughput="csma",
        )
        for seed in (0, 1)
    ]
    rates = [mbps for run in runs for mbps in run["throughput_by_cell"].values()]
    own = [point for point in cells if point["series"] == "random"]
    assert {point["x"] for point in own} >= set(rates)
    for point in own:
        assert point["mean"] == pytest.approx(sum(mbps <= point["x"] for mbps in rates) / 8)
    assert total[0]["mean"] == pytest.approx(sum(rates) / 2)
    # Each of four cells has an answer in each tenth of a second.
    assert {point["series"] for point in answers} == {"Planned"}
    assert [point["mean"] for point in answers][:19] == list(range(4, 80, 4))
    with open(tmp_path / "out/results.csv") as file:
        header = next(csv.reader(file))
    assert {"fairness", "switches", "mean_throughput_mbps"} <= set(header)
    assert not [name for name in header if "by_cell" in name]
    assert all((tmp_path / f"out/cells.{kind}").exists() for kind in ("png", "pdf", "tex", "csv"))


def test_a_figure_of_runs_that_were_not_scored_says_so(tmp_path):
    text = HEAD.replace(f', "{PROBES}:Planned"', "") + FIGURES
    reasons = [figure["refused"] for figure in sweep(tmp_path, text)["figures"]]
    assert all("no run was scored" in reason for reason in reasons[:2])
    assert "no run has the figure 'metrics_answers'" in reasons[2]


@pytest.mark.parametrize(
    ("figure", "cause"),
    [
        ('kind = "cdf"\ny = "fairness"', "throughput_by_cell"),
        ('y = "throughput_by_cell"', 'needs kind = "cdf"'),
        ('kind = "cdf"\ny = "throughput_by_cell"\nx = "time_s"', "x has no effect"),
    ],
)
def test_a_wrong_cdf_is_refused(tmp_path, figure, cause):
    with pytest.raises(InputError, match=cause):
        sweep(tmp_path, f"{HEAD}[[figure]]\n{figure}")
