"""COCHANNEL_DEBUG, wherever a user's code runs."""

from pathlib import Path

import pytest

RAISER = f"{Path(__file__).parents[1]}/reports/talker.py:Raiser"
RUN = ("run", "line:cells=2", "--no-central", "--duration", "1", "--protocol")
SWEEP = f"""
seeds = 1
network = "line:cells=2"
protocols = ["{RAISER}"]
settings = {{ duration = 1 }}
"""


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ((*RUN, RAISER, "--virtual"), 1),
        ((*RUN, RAISER), 1),
        ((*RUN, "loading.py:Any", "--virtual"), 2),
        (("sweep", "sweep.toml", "--out", "out", "--workers", "1"), 1),
    ],
    ids=["virtual", "live", "loading", "sweep"],
)
def test_the_variable_gives_the_traceback_of_a_users_exception(cli, monkeypatch, arguments, status):
    Path("loading.py").write_text("def divide(number):\n    return number / 0\ndivide(1)\n")
    Path("sweep.toml").write_text(SWEEP)
    monkeypatch.setenv("COCHANNEL_DEBUG", "1")
    outcome = cli(*arguments)
    assert outcome.status == status
    assert outcome.stderr.count(", in divide\n") == 1
    assert "Traceback" not in outcome.stdout


def test_without_it_there_are_only_the_last_print_and_the_line(cli):
    stderr = cli(*RUN, RAISER, "--virtual").stderr
    assert "[0.500 s] cell 0: last words\n" in stderr and "ZeroDivisionError" in stderr
    assert "Traceback" not in stderr
