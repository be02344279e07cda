"""The built-in studies."""

from pathlib import Path

import pytest

import cochannel
from cochannel.experiments import jobs
from cochannel.experiments.file import STUDIES, read_experiment

NAMES = sorted(path.stem for path in STUDIES.glob("*.toml"))
PAGE = Path(__file__).parents[2] / "docs/measurements/studies.md"


@pytest.mark.parametrize("name", NAMES)
def test_both_sizes_can_be_read_and_have_the_runs_that_the_manual_says(name, monkeypatch):
    quick = read_experiment(name)
    monkeypatch.setattr(jobs, "rehearse", lambda *_: None)  # It would build large networks.
    full = read_experiment(name, "full")
    overview = PAGE.read_text().partition("\n## ")[0]
    (row,) = (line for line in overview.splitlines() if line.startswith(f"| `{name}` |"))
    for experiment in (quick, full):
        assert f"| {len(list(experiment.jobs())):,} runs" in row


def test_a_mistyped_study_gets_the_nearest_name(tmp_path):
    with pytest.raises(cochannel.InputError, match="did you mean 'hopping'"):
        cochannel.sweep("hoping", tmp_path)
