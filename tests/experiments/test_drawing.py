"""Figures fit for a paper, and their points as CSV and LaTeX."""

import csv
import json
import re
import shutil
import subprocess
from itertools import pairwise
from statistics import fmean

import matplotlib
import pytest
from matplotlib.text import Text

import cochannel
from cochannel.experiments.figures import drawing, labels, tables
from cochannel.experiments.file import read_experiment
from cochannel.measure.series import over_time

ODD = r"a_b%&$\{}$ #^~<x>"
EXPERIMENT = f"""
network = "random:cells=8,range=0.5,seed={{seed}}"
seeds = 2
protocols = ["dlf", "central"]
[vary]
latency = ["0ms", "200ms"]
[settings]
duration = "6s"
[[figure]]
name = "results"
y = "converged_s"
title = '{ODD}'
labels = {{ dlf = '{ODD}', central = "=cmd" }}
"""
IN_TIME = '[[figure]]\nx = "time_s"\ny = "span"\nlines = "latency"\n'


def figure_of(names, panels=1, **more):
    mark = {"runs": 5, "n": 5, "margin": 0.1}
    points = [
        mark | {"panel": f"cells = {panel}", "series": name, "x": x, "mean": index + x}
        for panel in range(panels)
        for index, name in enumerate(names)
        for x in (0, 0.05, 0.1, 0.4)
    ]
    figure = {"title": "A title " * 9, "x": "loss", "y": "span", "kind": "means", "fixed": ""}
    return figure | {"log": False, "relative_to": None, "points": points} | more


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """The figure over time is added to a finished sweep."""
    folder = tmp_path_factory.mktemp("figures")
    hostile = {"pdf.fonttype": 3, "savefig.bbox": "tight", "pdf.use14corefonts": True}
    with matplotlib.rc_context(hostile):
        for text in (EXPERIMENT, EXPERIMENT + IN_TIME):
            (folder / "e.toml").write_text(text)
            assert cochannel.sweep(folder / "e.toml", folder / "out", workers=1)["warnings"] == []
    return folder / "out"


def test_a_pdf_is_one_column_wide_and_embeds_true_type(swept):
    pdf = (swept / "results.pdf").read_bytes()
    assert 3.2 < float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) / 72 <= 3.34
    assert set(re.findall(rb"/Subtype\s*/(\w*Type\d)", pdf)) == {b"Type0", b"CIDFontType2"}
    assert pdf.count(b"/FontFile2") == pdf.count(b"/CIDFontType2")


def test_the_csv_file_has_the_points_and_spares_the_sweeps_own(swept):
    points = json.loads((swept / "sweep.json").read_text())["figures"][0]["points"]
    rows = rows_of(swept / "results.points.csv")
    assert [float(row["mean"]) for row in rows] == [point["mean"] for point in points]
    assert [(row["series"], row["x"], row["x_number"]) for row in rows[1:3]] == [
        (ODD, "200ms", "0.2"),
        ("'=cmd", "0ms", "0.0"),
    ]
    assert len(rows_of(swept / "results.csv")) == 8


def test_users_text_stays_text_in_latex(swept):
    table = (swept / "results.tex").read_text()
    odd = r"a\_b\%\&\$\textbackslash{}\{\}\$ \#\textasciicircum{}\textasciitilde{}\textless{}x"
    assert f"Latency (s) & {odd}" in table
    assert r"\caption{" + odd in table
    assert "Convergence time (s)" in table


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_sets_the_tables_within_a_column(swept, tmp_path):
    names = ["[x] χ ≤ Λ", "*--!`", *(f"a long label {n}" for n in range(7))]
    (tmp_path / "wide.tex").write_text(tables.as_latex(figure_of(names, 6)), encoding="utf-8")
    inputs = "".join(rf"\input{{{p}}}" for p in [*swept.glob("*.tex"), tmp_path / "wide.tex"])
    head = r"\documentclass[twocolumn]{article}\setlength{\textwidth}{7in}"
    (tmp_path / "p.tex").write_text(rf"{head}\begin{{document}}{inputs}\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "p.tex"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert not re.search(rb"Overfull|too large", said)


def test_a_course_in_time_is_the_mean_of_the_runs_own(swept, tmp_path):
    spans = []
    for seed in (0, 1):
        network, out = f"random:cells=8,range=0.5,seed={seed}", tmp_path / str(seed)
        cochannel.run(network, virtual=True, seed=seed, latency="200ms", duration=6, out=out)
        held, timeline = {}, rows_of(out / "timeline.csv")
        spans.append([])
        for step in rows_of(out / "series.csv"):
            past = (row for row in timeline if float(row["time_s"]) <= float(step["time_s"]))
            held |= {row["cell"]: row["channels"] for row in past}
            used = [int(channel) for channel in held.values() if channel]
            spans[-1].append(max(used) - min(used) + 1 if used else 0)
    rows = rows_of(swept / "span.csv")
    line = [row for row in rows if (row["panel"], row["series"]) == ("dlf", "latency = 200ms")]
    assert [float(row["mean"]) for row in line] == list(map(fmean, zip(*spans, strict=True)))
    assert len(set(spans[0])) > 2
    assert (line[-1]["x"], len(rows)) == ("6.0", 4 * 60)
    assert "0.5 &" in (table := (swept / "span.tex").read_text()) and "0.4 &" not in table


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ('duration = "6s"', "", "15: a figure over time needs runs of one length"),
        ('"span"', '"spann"', "16: y cannot be 'spann' (did you mean 'span'?)"),
        ('lines = "latency"', 'lines = "loss"', "17: lines cannot be 'loss'"),
        ('"time_s"', '"latency"', "17: latency is on the x axis"),
        ("central = ", "centrl = ", "13: a key of labels cannot be 'centrl' (did you mean"),
        ('"=cmd"', '"latency = 0ms"', "13: two things would be called"),
        ('name = "results"', "width = 3.5", "10: width must be from 50 to 500 millimetres"),
        ('name = "results"', "x_label = 0", "10: x_label must be one line of text"),
    ],
)
def test_a_mistake_in_a_figure_is_refused_at_its_line(tmp_path, old, new, error):
    (tmp_path / "e.toml").write_text((EXPERIMENT + IN_TIME).replace(old, new))
    with pytest.raises(cochannel.InputError, match=re.escape(f"e.toml:{error}")):
        read_experiment(str(tmp_path / "e.toml"))


def test_a_metrics_name_is_no_path(tmp_path):
    (tmp_path / "e.toml").write_text(EXPERIMENT + "[[figure]]\ny = 'metrics_/../a%'")
    assert read_experiment(str(tmp_path / "e.toml")).figures[1].name == "metrics_____a_"


@pytest.mark.parametrize("panels", [1, 5])
def test_eight_series_differ_in_grey_and_all_words_are_whole_on_the_page(panels):
    names = [ODD, "_first", *(f"a protocol with a name {n}" for n in range(6))]
    with matplotlib.rc_context(drawing._STYLE):
        page = drawing._page(figure_of(names, panels, y=f"metrics_{ODD}"), names)
        page.draw_without_rendering()
    (legend,) = page.legends
    assert [text.get_text().strip() for text in legend.get_texts()] == names
    assert len({line.get_marker() for line in legend.get_lines()}) == 8
    assert len({str(line._unscaled_dash_pattern) for line in legend.get_lines()}) == 8
    assert ODD in [text.get_text() for text in page.texts]
    assert not any(text.get_parse_math() for text in [*page.texts, *legend.get_texts()])
    assert min(text.get_size() for text in page.findobj(Text) if text.get_text()) >= 7
    boxes = [each.get_tightbbox() for each in (*page.texts, legend, *page.axes)]
    for index, box in enumerate(boxes):
        assert page.bbox.contains(*box.min) and page.bbox.contains(*box.max)
        assert not box.count_overlaps(boxes[:index])


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"x": "jitter", "y": "converged_s"}, ("Jitter (s)", "Convergence time (s)")),
        ({"x": "set.a_b", "y": "faults_recovered_s_max"}, ("a_b", "Faults recovered max (s)")),
        ({"x": "cells", "relative_to": "a"}, ("Cells", "Span ÷ that of a")),
        ({"x_label": "", "y_label": "Mine"}, ("", "Mine")),
    ],
)
def test_axes_have_units(more, expected):
    assert labels.axis_labels(figure_of("a", **more)) == expected


def test_a_letter_that_the_font_lacks_is_reported(tmp_path):
    figure = figure_of("a", title="信道")
    (trouble,) = drawing.draw(figure, ["a"], tmp_path / "f.png", tmp_path / "f.pdf")
    assert "the font lacks '信道'" in trouble


@pytest.mark.parametrize("share", [0.0, 1.0])
def test_a_share_of_the_runs_is_drawn_from_0_to_1(share):
    figure = figure_of("a", y="converged")
    figure["points"] = [point | {"mean": share, "margin": 0.0} for point in figure["points"]]
    (axes,) = drawing._page(figure, ["a"]).axes
    low, high = axes.get_ylim()
    ticks = [tick for tick in axes.get_yticks() if low <= tick <= high]
    assert (ticks[0], ticks[-1]) == pytest.approx((0, 1))


def test_traffic_over_time_adds_up_to_that_of_the_run():
    kept = []
    result = cochannel.run(
        "line:cells=3",
        "dha",
        virtual=True,
        duration=4.25,
        _recorded=lambda setup, record: kept.append(over_time(setup.network, record, 4.25)),
    )
    (course,) = kept
    lengths = (end - start for start, end in pairwise([0, *course["time_s"]]))
    total = sum(rate * length for rate, length in zip(course["air_bytes"], lengths, strict=True))
    assert total == pytest.approx(result["air"]["bytes"], abs=0.01)
    assert course.keys() == {"time_s", *labels.OVER_TIME}
