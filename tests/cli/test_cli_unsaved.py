"""A result that cannot be saved is still given, and the same command works afterwards."""

import json
import resource
import shutil
import subprocess
import sys

import pytest

import cochannel
from harness import SMALL

RUN = ("run", SMALL, "--virtual", "--protocol", "dha", "--duration", "200", "--json")


def test_a_disk_that_fills(tmp_path):
    def command(**options):
        line = [sys.executable, "-B", "-m", "cochannel", *RUN, "--out", "out", "--export", "a.csv"]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, **options)

    full = command(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)))
    assert full.returncode == 1
    assert "not saved: network.json, timeline.csv" in full.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
    again = command()
    assert (again.returncode, json.loads(again.stdout)) == (0, json.loads(full.stdout))


@pytest.mark.parametrize("saved", [{"out": "run"}, {"export": "a.csv"}])
def test_a_folder_that_vanishes(tmp_path, saved):
    (gone := tmp_path / "gone").mkdir()
    where = {key: gone / name for key, name in saved.items()}
    with pytest.raises(cochannel.CochannelError, match="No such file") as raised:
        cochannel.run(SMALL, virtual=True, _watch=lambda _: shutil.rmtree(gone, True), **where)
    assert raised.value.result == cochannel.run(SMALL, virtual=True)


def test_a_plan_that_cannot_be_exported_is_printed(cli, tmp_path):
    (tmp_path / "a.csv").symlink_to("/dev/full")
    status, stdout, stderr = cli("plan", SMALL, "--export", "a.csv", "--json")
    assert (status, json.loads(stdout)["conflicts"]) == (1, 0)
    assert "a.csv: cannot write the assignment: No space left" in stderr


def test_a_comparison_that_fails_keeps_its_finished_runs_and_can_be_made_again(cli, tmp_path):
    text = "from cochannel_agents.api import Protocol\nclass P(Protocol):\n    def on_start(self): "
    line = ("compare", SMALL, "--virtual", "--protocols", "dlf,p.py:P", "--out", "out", "--json")
    (tmp_path / "p.py").write_text(text + "1 / 0")
    status, stdout, stderr = cli(*line)
    assert (status, list(json.loads(stdout)["runs"])) == (1, ["dlf", "p.py:P"])
    assert "ZeroDivisionError" in stderr
    (tmp_path / "p.py").write_text(text + "self.settle()")
    assert cli(*line).status == 0
    assert cochannel.check(SMALL, tmp_path / "out/earlier-1/dlf")["valid"]
    assert cli(*line).status == 2


def test_a_users_file_in_an_unfinished_folder_is_never_touched(tmp_path):
    (tmp_path / ".unfinished").write_text("timeline.csv")
    (tmp_path / "network.json").write_text("mine")
    with pytest.raises(cochannel.InputError, match="never overwrites"):
        cochannel.run(SMALL, virtual=True, out=tmp_path)
    assert (tmp_path / "network.json").read_text() == "mine"
