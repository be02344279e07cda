"""Sweeps give the same rows unbroken, killed and resumed, and on Dask."""

import csv
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import fmean

import psutil
import pytest

import cochannel
from cochannel.experiments import provenance

SAMPLES = Path(__file__).parents[1] / "samples"

# Seed 2 waits for as long as a file `hold` is there. The last two stand for a user's bugs.
PROTOCOLS = """
import os, pathlib, time
from cochannel_agents.api import Protocol

HERE = pathlib.Path(__file__).parent

class Held(Protocol):
    def on_start(self):
        while self.settings.seed == 2 and (HERE / "hold").exists():
            (HERE / "held").touch()
            time.sleep(0.05)
        self.tune(self.random.randint(1, 1000))
        self.settle()

class Faulty(Held):
    def on_start(self):
        if self.settings.seed == 1:
            raise ValueError("=no")
        if self.settings.seed == 2:
            os._exit(1)
        super().on_start()
"""
EXPERIMENT = """
network = "random:cells=8,range=0.5,seed={seed}"
seeds = 4
protocols = ["dlf", "own.py:Held"]
methods = ["auto"]
[settings]
loss = 0.2
[[figure]]
y = "span"
"""


def prepared(folder, experiment=EXPERIMENT):
    (folder / "own.py").write_text(PROTOCOLS)
    (folder / "e.toml").write_text(experiment)
    return folder / "e.toml"


def rows_of(folder):
    with open(folder / "results.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_until(condition):
    """The test's own timeout is the limit."""
    while not condition():
        time.sleep(0.05)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    cochannel.sweep(prepared(folder), folder / "out", workers=2)
    return folder / "out"


def test_rows_and_means_are_those_of_the_runs(unbroken):
    rows = [row for row in rows_of(unbroken) if row["series"] == "dlf"]
    runs = [
        cochannel.run(row["network"], virtual=True, loss=0.2, seed=seed)
        for seed, row in enumerate(rows)
    ]
    assert [int(row["wire_bytes"]) for row in rows] == [r["messages"]["wire_bytes"] for r in runs]
    manifest = json.loads((unbroken / "sweep.json").read_text())
    first = manifest["figures"][0]["points"][0]
    assert (first["mean"], first["n"]) == (fmean(run["span"] for run in runs), 4)
    assert (unbroken / "span.png").read_bytes().startswith(b"\x89PNG")
    assert (unbroken / "span.pdf").read_bytes().startswith(b"%PDF")


def test_a_killed_sweep_resumes_to_the_same_rows(unbroken, tmp_path):
    experiment, out = prepared(tmp_path), tmp_path / "out"
    (tmp_path / "hold").touch()
    command = [sys.executable, "-m", "cochannel", "sweep", experiment, "--out", out, "--workers=1"]
    with subprocess.Popen(command) as process:
        try:
            wait_until(lambda: (tmp_path / "held").exists() or process.poll() is not None)
            workers = psutil.Process(process.pid).children()
            with pytest.raises(cochannel.InputError, match="another sweep is running"):
                cochannel.sweep(experiment, out)
        finally:
            process.kill()
    wait_until(lambda: all(map(gone, workers)))
    with open(out / "runs.jsonl", "a") as journal:
        journal.write('{"key": "torn')
    (tmp_path / "hold").unlink()
    result = cochannel.sweep(experiment, out, workers=1)
    assert (result["resumed"], result["finished"], result["failed"]) == (7, 12, 0)
    assert (out / "results.csv").read_bytes() == (unbroken / "results.csv").read_bytes()


def test_dask_gives_the_same_rows(unbroken, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=tmp_path / "dask",
    ) as cluster:
        cochannel.sweep(prepared(tmp_path), tmp_path / "out", scheduler=cluster.scheduler_address)
        assert len({worker.pid for worker in cluster.workers.values()} - {os.getpid()}) == 2
    assert (tmp_path / "out/results.csv").read_bytes() == (unbroken / "results.csv").read_bytes()


def test_a_mistyped_scheduler_is_refused(tmp_path):
    pytest.importorskip("distributed")
    with pytest.raises(cochannel.InputError, match="tcp://HOST:8786"):
        cochannel.sweep(prepared(tmp_path), tmp_path / "out", scheduler="tpc://127.0.0.1:8786")


def test_a_failed_run_is_a_row_and_spares_the_others(tmp_path):
    text = 'network = "line:cells=2"\nseeds = 4\n[[series]]\nlabel = "=1+1"\n'
    text += 'protocol = "own.py:Faulty"\n[[figure]]\ny = "span"'
    result = cochannel.sweep(prepared(tmp_path, text), tmp_path / "out", workers=1)
    rows = rows_of(tmp_path / "out")
    assert [row["status"] for row in rows] == ["ok", "failed", "failed", "ok"]
    assert "own.py:18: ValueError: =no" in rows[1]["reason"]
    assert "worker process died" in rows[2]["reason"]
    assert (rows[1]["span"], rows[1]["series"]) == ("", "'=1+1")
    assert result["figures"][0]["points"][0]["n"] == 2
    assert "2 runs of =1+1 failed" in result["warnings"][0]


def test_a_live_sweep_runs_over_a_broker(tmp_path):
    text = 'network = "line:cells=2"\nprotocols = ["own.py:Held"]\n[settings]\nvirtual = false\n'
    result = cochannel.sweep(prepared(tmp_path, text + '[[figure]]\ny = "span"'), tmp_path / "out")
    (row,) = rows_of(tmp_path / "out")
    assert (row["status"], row["channels_used"]) == ("ok", "2")
    assert result["series"][0]["settings"]["virtual"] is False


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("e.toml", "0.2", "0.3", "8 runs of another experiment"),
        ("own.py", "1000", "999", "own.py has changed"),
        ("out/sweep.json", '"numpy": "', '"numpy": "0.', "numpy has changed"),
        ("out/sweep.json", '"format": 1', '"format": 2', "reads format 1"),
        ("out/runs.jsonl", '"key"', '"ky"', "runs.jsonl:1: this line is damaged"),
    ],
)
def test_runs_that_are_not_comparable_are_never_mixed(unbroken, tmp_path, file, old, new, cause):
    shutil.copytree(unbroken.parent, tmp_path, dirs_exist_ok=True)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    with pytest.raises(cochannel.InputError, match=cause):
        cochannel.sweep(tmp_path / "e.toml", tmp_path / "out")
    assert rows_of(tmp_path / "out") == rows_of(unbroken)


def test_a_folder_of_something_else_is_left_alone(tmp_path):
    with pytest.raises(cochannel.InputError, match="other than a sweep"):
        cochannel.sweep(prepared(tmp_path), tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["e.toml", "own.py"]


def test_a_folder_of_format_1_is_resumed(tmp_path, monkeypatch):
    out = shutil.copytree(SAMPLES / "sweep-1", tmp_path / "out")
    stored = json.loads((out / "sweep.json").read_text())
    monkeypatch.setattr(provenance, "versions", lambda: stored["versions"])
    result = cochannel.sweep(SAMPLES / "experiment-1.toml", out)
    assert result["resumed"] == result["runs"] == 12
    for old, new in zip(rows_of(SAMPLES / "sweep-1"), rows_of(out), strict=True):
        assert old.items() <= new.items()
