"""What an experiment file means, and how each mistake in one is refused."""

import re
from pathlib import Path

import pytest

import cochannel
from cochannel.experiments.figures.intervals import mean_of
from cochannel.experiments.figures.means import panels, points_of
from cochannel.experiments.figures.tables import as_table
from cochannel.experiments.file import read_experiment
from cochannel.experiments.model import Figure

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests" / "samples" / "experiment-1.toml"


def changed(folder, old, new):
    text = SAMPLE.read_text(encoding="utf-8")
    assert text.count(old) == 1
    (folder / "e.toml").write_text(text.replace(old, new), encoding="utf-8")
    return str(folder / "e.toml")


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("format = 1", "format = 2", "1: this release reads format 1"),
        ("seeds = 3", "seed = 3", "4: unknown key 'seed' (did you mean 'seeds'?)"),
        ("seeds = 3", "seeds = [1, 1]", "4: seeds lists 1 twice"),
        ("seeds = 3", "seeds = 0", "4: seeds must be a count"),
        ("seeds = 3", "seeds = 900000", "4: these are 3,600,000 runs"),
        ('["dlf"]', '["dfl"]', "5: unknown protocol 'dfl'"),
        ('["dlf"]', '["gone.py:A"]', "gone.py: cannot read the protocol"),
        ("[vary]", "[varry]", "7: unknown key 'varry' (did you mean 'vary'?)"),
        ("cells = [4, 8]", "cels = [4, 8]", "8: unknown key 'cels' (did you mean 'cells'?)"),
        ("cells = [4, 8]", "cells = 4", "8: cells must be a list"),
        ("cells = [4, 8]", "cells = [4]\nloss = [0]", "12: loss is in [vary] too"),
        ("cells = [4, 8]", "jitter = [0]", "3: {cells} is not a key of [vary]"),
        ("range=0.5", "rang=0.5", "3: random:cells=4,rang=0.5,seed=0: unknown key 'rang'"),
        ("loss = 0.1", "los = 0.1", "11: unknown key 'los' (did you mean 'loss'?)"),
        ("loss = 0.1", "loss = 7", "11: loss must be between 0 and 1"),
        ("loss = 0.1", 'virtual = "no"', "11: virtual must be true or false"),
        ("loss = 0.1", "horizon = 1", "11: horizon has no effect on any of the series"),
        ('"=1+1"', '"dlf"', "two series are called 'dlf'"),
        ('"dsatur"', '"dsatr"', "15: unknown method 'dsatr'"),
        ('"dsatur"', '"dsatur"\nloss = 0', "16: loss has no effect on a method"),
        ('"channels"', '"../channels"', "18: name becomes a file's name"),
        ('"channels_used"', '"chanels_used"', "20: y cannot be 'chanels_used' (did you mean"),
        ('x = "cells"', "where = { cells = 5 }", "19: where asks for cells = 5"),
    ],
)
def test_a_mistake_is_refused_at_its_line_before_any_run(tmp_path, old, new, error):
    with pytest.raises(cochannel.InputError, match=rf"e\.toml:.*{re.escape(error)}"):
        cochannel.sweep(changed(tmp_path, old, new), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_title_is_never_garbled(tmp_path):
    assert "a\xa0b" in read_experiment(changed(tmp_path, "Sample", "a\xa0b")).title
    (tmp_path / "e.toml").write_bytes(SAMPLE.read_text(encoding="utf-8").encode("cp1252"))
    with pytest.raises(cochannel.InputError, match=r"e\.toml:2: this is not UTF-8"):
        read_experiment(str(tmp_path / "e.toml"))


def test_a_setting_reaches_only_the_series_that_take_it(tmp_path):
    jobs = list(read_experiment(str(SAMPLE)).jobs())
    assert len(jobs) == len({job.key for job in jobs}) == 12
    assert [job.options for job in jobs[:2]] == [
        {"virtual": True, "protocol": "dlf", "loss": 0.1},
        {"method": "dsatur"},
    ]
    assert jobs[-1].network == "random:cells=8,range=0.5,seed=2"


def test_no_mean_mixes_two_settings(tmp_path):
    vary = '"cells,t_max" = [[4, 2], [8, 3]]\njitter = [0, 0.01]'
    experiment = read_experiment(changed(tmp_path, "cells = [4, 8]", vary))
    found = panels(experiment, experiment.figures[0])
    assert {title: [p.point["t_max"] for p in points] for title, points in found.items()} == {
        "jitter = 0": [2, 3] * 2,
        "jitter = 0.01": [2, 3] * 2,
    }


def test_the_interval_is_students():
    # The standard error is the root of a half, and the tables give t = 2.776 for four degrees.
    assert mean_of([1, 2, 3, 4, 5])[:2] == pytest.approx((3, 2.7764 * 0.5**0.5), abs=1e-4)
    assert mean_of([7])[:2] == (7, None)


def test_ratios_pair_the_seeds_and_missing_runs_are_counted():
    experiment, point = read_experiment(str(SAMPLE)), repr({"cells": 4})
    samples = {
        ("dlf", point): {0: {"span": 2}, 1: {"span": 30}, 2: {"span": 9}},
        ("=1+1", point): {0: {"span": 1}, 1: {"span": 15}, 2: {}},
    }
    figure = Figure("f", "", "cells", "span", ("dlf",), {}, relative_to="=1+1")
    rows = as_table(figure._asdict() | {"points": points_of(experiment, figure, samples)})[1]
    assert rows == [["cells = 4", "2 (2 of 3; 1 with flawed baseline)"], ["cells = 8", "none"]]


def test_the_example_can_be_read():
    assert len(list(read_experiment(str(ROOT / "examples" / "loss.toml")).jobs())) == 180
