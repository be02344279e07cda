"""The points of a sweep's figures: their intervals, and the marks of those that could flatter."""

import csv
import math
import random
import shutil
import subprocess
from itertools import pairwise
from statistics import covariance, fmean, variance

import pytest
from matplotlib.figure import Figure
from scipy import stats

import cochannel
import forked
from cochannel.experiments import pools
from cochannel.experiments.figures import drawing
from cochannel.experiments.figures.tables import as_table

HEAD = """
network = "random:cells=9,range=0.55,seed={seed}"
protocols = ["dlf", "drh"]
settings = {duration = "5s"}
"""
TITLE = "p ∈ {0, 1} → naïve ł «ą» ж 信 🙂 x² \\u200b"
LOSSY = f"""{HEAD}
title = "{TITLE}"
seeds = 4
vary = {{loss = [0, 0.45, 0.9]}}
figure = [
    {{y = "channels_used"}},
    {{name = "spread", y = "converged_s", kind = "distribution", where = {{loss = 0.45}}}},
    {{name = "course", x = "time_s", y = "span", where = {{loss = [0, 0.9]}}}},
    {{name = "nothing", y = "converged_s", where = {{loss = 0.9}}}},
]
"""
SOUND = {"cells": 9, "converged": 1, "complete": 1, "silent": 0, "span": 3, "collisions": 0}


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def swept(folder, text, patch):
    """Gives the result, and the pictures by name."""
    pictures, save = {}, Figure.savefig

    def keep(page, path, **more):
        pictures[path.stem] = page
        save(page, path, **more | {"dpi": 20}) if path.suffix == ".png" else None

    patch.setattr(Figure, "savefig", keep)
    (folder / "e.toml").write_text(text, encoding="utf-8")
    return cochannel.sweep(folder / "e.toml", folder / "out", workers=1), pictures


@pytest.fixture(scope="module")
def lossy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lossy")
    with pytest.MonkeyPatch.context() as patch:
        return folder / "out", *swept(folder, LOSSY, patch)


@pytest.fixture
def given(tmp_path, monkeypatch):
    """Sweeps runs whose measures the test chooses, by protocol and seed. None is a failed run."""

    def sweep(figure, dlf, drh=None, losses=(0,), drawn=False):
        if not drawn:  # Drawing takes most of the time.
            monkeypatch.setattr(drawing, "draw", lambda *_: [])

        def finished(jobs, *_):
            for job in jobs:
                run = {"dlf": dlf, "drh": drh or dlf}[job.series][job.seed]
                yield job, {"reason": "it broke"} if run is None else {"measures": SOUND | run}

        monkeypatch.setattr(pools, "on_this_machine", finished)
        text = f"{HEAD}seeds = {len(dlf)}\nvary = {{loss = {list(losses)}}}\n"
        result, pictures = swept(tmp_path, f"{text}figure = [{{name='f', {figure}}}]", monkeypatch)
        return result["figures"][0], pictures.get("f")

    return sweep


def runs(name, values):
    return [{name: value} for value in values]


def ends(point):
    return point["low"], point["high"]


def dots(axes, hollow):
    marked = (line for line in axes.lines if line.get_marker() in ("o", "s"))
    chosen = (line for line in marked if (line.get_markerfacecolor() == "white") == hollow)
    return sorted(float(x) for line in chosen for x in line.get_xdata())


def test_runs_that_never_got_on_the_air_are_marked_everywhere(lossy):
    out, _, pictures = lossy
    points, made = rows_of(out / "channels_used.csv"), rows_of(out / "results.csv")
    assert ",".join(points[0]).startswith("panel,series,x,mean,margin,n,runs,x_margin,x_number,")
    for point in points:
        own = [run for run in made if (run["series"], run["loss"]) == (point["series"], point["x"])]
        assert int(point["converged"]) == sum(int(run["converged"]) for run in own)
    assert (points[0]["remarks"], points[-1]["remarks"]) == ("", "4 not converged; 4 silent")
    stuck = sorted(float(point["x"]) for point in points if point["remarks"])
    assert dots(pictures["channels_used"].axes[0], hollow=True) == stuck
    assert "(4 not converged;" in (out / "channels_used.tex").read_text(encoding="utf-8")
    cochannel.report(out)
    assert "(4 not converged; 4 silent)" in (out / "report.html").read_text(encoding="utf-8")
    clear, stuck = pictures["course"].axes
    assert not dots(clear, hollow=True) and not dots(stuck, hollow=False)


@pytest.mark.parametrize(
    ("run", "remark"),
    [
        (None, "2 of 3; 1 failed"),
        ({"converged": 0}, "1 not converged"),
        ({"silent": 2}, "1 silent"),
        ({"silent_share": 0.6}, "1 long silent"),
        ({"demand": 5, "served": 4}, "1 short of channels"),
        ({"absent": 1}, "1 with cells off"),
        ({"upsets": 3}, "1 often upset"),
        ({"caveats": 1}, "1 with caveats"),
        ({"complete": 0}, "1 cut off"),
        ({"interrupted": 1}, "1 cut off"),
        ({"overloaded": 1}, "1 overloaded"),
    ],
)
def test_one_flawed_run_marks_its_point(given, run, remark):
    figure, _ = given("y = 'collisions'", [{}, {}, run], [{}, {}, {}])
    assert as_table(figure)[1] == [["loss = 0", f"0 ({remark})", "0"]]
    assert [point["flawed"] for point in figure["points"]] == [1, 0]


def test_a_flawed_baseline_marks_the_point_that_is_set_against_it(given):
    figure, _ = given("y = 'span', relative_to = 'drh'", [{}, {}], [{}, {"silent": 1}])
    assert as_table(figure)[1] == [["loss = 0", "1 (1 with flawed baseline)", "1 (1 silent)"]]


def test_a_distribution_draws_each_value_where_it_is_as_a_share_of_all_runs(lossy):
    out, result, pictures = lossy
    made = [run for run in rows_of(out / "results.csv") if run["loss"] == "0.45"]
    times = [float(run["converged_s"]) for run in made if run["converged_s"]]
    assert 0 < len(times) < len(made)
    (axes,) = pictures["spread"].axes
    assert sorted(dots(axes, True) + dots(axes, False)) == sorted(times)
    assert sum(point["mean"] or 0 for point in result["figures"][1]["points"]) == len(times) / 4


def test_a_share_has_wilsons_interval(given):
    figure, _ = given("y = 'converged'", runs("converged", [1] * 7 + [0]), [{}] * 8)
    most, every = map(ends, figure["points"])
    assert most == pytest.approx((0.5291, 0.9776), abs=1e-4)
    assert every == pytest.approx((8 / (8 + 1.96**2), 1), abs=1e-4)
    assert as_table(figure)[1] == [["loss = 0", "0.88 [0.53, 0.98]", "1.00 [0.68, 1.00]"]]


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("conflicts", [0, 0, 3], (0, 5.303)),
        ("silent_share", [0, 0.9, 0.9], (0, 1)),
        ("stuck", [9, 9, 6], (3.697, 9)),
        ("metrics_reward", [0, 0, 3], (-3.303, 5.303)),
    ],
)
def test_an_interval_stays_within_what_the_measure_can_be(given, name, values, expected):
    figure, _ = given(f"y = '{name}'", runs(name, values))
    assert ends(figure["points"][0]) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_ratio_is_of_the_means_with_fiellers_interval(given, sign):
    own, base = [2, 5, 3, 9, 4, 6, 1], [sign * each for each in (0, 4, 4, 6, 5, 3, 2)]
    y = "metrics_score"
    figure, _ = given(f"y = '{y}', relative_to = 'drh'", runs(y, own), runs(y, base))
    point, itself = figure["points"]
    assert (point["mean"], point["n"]) == (pytest.approx(sum(own) / sum(base)), 7)
    k = stats.t.ppf(0.975, 6) ** 2 / 7
    a, c = (fmean(each) ** 2 - k * variance(each) for each in (base, own))
    b = fmean(own) * fmean(base) - k * covariance(own, base)
    root = math.sqrt(b * b - a * c)
    assert ends(point) == pytest.approx(((b - root) / a, (b + root) / a))
    assert ends(itself) == (1, 1)


def test_a_ratio_to_a_baseline_that_may_be_0_says_so(given):
    own, base = runs("span", [4, 0, 0]), runs("span", [2, 0, 0])
    figure, picture = given("y = 'span', relative_to = 'drh'", own, base, drawn=True)
    assert as_table(figure)[1] == [["loss = 0", "2 (unbounded interval)", "1"]]
    assert len(dots(picture.axes[0], hollow=True)) == 1


def test_a_difference_pairs_the_seeds(given):
    draw = random.Random(3)
    base = [draw.uniform(10, 90) for _ in range(6)]
    own = [each - draw.random() for each in base]
    figure, picture = given(
        "y = 'span', difference_from = 'drh'", runs("span", own), runs("span", base), drawn=True
    )
    expected = stats.ttest_rel(own, base).confidence_interval()
    assert ends(figure["points"][0]) == pytest.approx(tuple(expected))
    assert picture.axes[0].get_ylim()[0] < expected.low < 0


def test_two_shares_that_are_both_whole_may_still_differ(given):
    figure, _ = given("y = 'converged', difference_from = 'drh'", [{}] * 8)
    reach = 1 - 8 / (8 + 1.96**2)
    assert ends(figure["points"][0]) == pytest.approx((-reach, reach), abs=1e-4)


@pytest.mark.parametrize(
    ("key", "losses", "scale"),
    [
        ("", [0.0002, 0.002, 0.02, 0.2], "log"),
        ("", [0, 0.0002, 0.002, 0.2], "symlog"),
        ("", [0.001, 0.2, 0.4], "linear"),
        (", log_x = true", [0.1, 0.2, 0.4], "log"),
        (", log_x = false", [0.0002, 0.002, 0.02, 0.2], "linear"),
    ],
)
def test_ticks_along_x_never_overprint(given, key, losses, scale):
    (axes,) = given(f"y = 'span'{key}", [{}], losses=losses, drawn=True)[1].axes
    assert axes.get_xscale() == scale
    assert axes.get_xlim()[0] < losses[0]
    named = [tick.get_position() for tick in axes.get_xticklabels() if tick.get_text()]
    inches = axes.transData.transform(named)[:, 0] / axes.figure.dpi
    assert len(named) > 2 and min(b - a for a, b in pairwise(inches)) > 7 / 72


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ("log_x = true", "log_x needs numbers along x"),
        ("relative_to = 'dlf', difference_from = 'dlf'", "not both"),
        ("kind = 'distribution', difference_from = 'dlf'", "no effect on a distribution"),
        ("difference_from = 'dfl'", "difference_from cannot be 'dfl'"),
    ],
)
def test_a_key_that_cannot_work_is_refused(tmp_path, keys, error):
    (tmp_path / "e.toml").write_text(f"{HEAD}figure = [{{y = 'span', {keys}}}]")
    with pytest.raises(cochannel.InputError, match=error):
        cochannel.sweep(tmp_path / "e.toml", tmp_path / "out")


def test_a_figure_with_no_value_is_refused_and_the_others_are_drawn(lossy):
    out, result, pictures = lossy
    assert not list(out.glob("nothing.*")) and len(pictures) == 3
    reason = "figure nothing is not drawn: no run has the figure 'converged_s', and none converged"
    assert reason in result["warnings"]


@pytest.mark.parametrize(
    ("keys", "made", "reason"),
    [
        ("y = 'span'", [None], "all its runs failed"),
        ("y = 'collisions', relative_to = 'drh'", [{}], "is 0, so there is no ratio"),
        ("y = 'silent_shore'", [{"silent_share": 0}], "did you mean 'silent_share'"),
    ],
)
def test_the_refusal_gives_the_reason(given, keys, made, reason):
    figure, picture = given(keys, made, drawn=True)
    assert picture is None and reason in figure["refused"]


def test_a_sweep_with_nothing_to_draw_fails_and_keeps_its_runs(tmp_path):
    (tmp_path / "e.toml").write_text(HEAD + "figure = [{y = 'throughput_mbps'}]")
    done = forked.run("sweep", "e.toml", "--out=out", "--workers=1", cwd=tmp_path)
    assert done.returncode == 1 and "no run has the figure 'throughput_mbps'" in done.stderr
    assert [row["status"] for row in rows_of(tmp_path / "out/results.csv")] == ["ok", "ok"]


def test_signs_in_a_title_are_spelled_for_latex(lossy):
    table = (lossy[0] / "spread.tex").read_text(encoding="utf-8")
    assert r"p $\in$ \{0, 1\} $\rightarrow$ naïve" in table
    assert r"\cochannelchar{信}{4FE1}" in table and table.startswith(r"\providecommand")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_any_title(lossy, tmp_path):
    inputs = "".join(rf"\input{{{path}}}" for path in lossy[0].glob("*.tex"))
    page = rf"\documentclass{{article}}\begin{{document}}{inputs}\end{{document}}"
    (tmp_path / "p.tex").write_text(page)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "p.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, check=False).returncode == 0
