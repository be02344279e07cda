"""Reports in a real browser, and the trace behind their sequence diagram."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import cochannel
from faults.traced import SIX, TIMED, WITNESS
from harness import graph

SAMPLES = Path(__file__).parents[1] / "samples"
MARKUP = "</script><script>alert(1)</script>"
BLUE, ORANGE, RED = (0, 114, 178), (230, 159, 0), (215, 25, 28)
FAULTS = f"""
[[event]]
at = 0
kind = "partition"
cells = ["=1+1"]
[[event]]
at = 3
kind = "heal"
[[event]]
at = 20
kind = "crash"
cells = ["{MARKUP}"]
"""
COUNT_PIXELS = """([r, g, b]) => {
    const map = document.getElementById("map");
    const copy = new OffscreenCanvas(map.width, map.height).getContext("2d");
    copy.drawImage(map, 0, 0);
    const data = copy.getImageData(0, 0, map.width, map.height).data;
    const wanted = (r | (g << 8) | (b << 16) | (255 << 24)) >>> 0;
    return new Uint32Array(data.buffer).filter((pixel) => pixel === wanted).length;
}"""

BAR_HEIGHT = """(time) => {
    const chart = chartLayers.traffic;
    const copy = new OffscreenCanvas(chart.width, chart.height).getContext("2d");
    copy.drawImage(chart, 0, 0);
    const data = copy.getImageData(xOf(time, chart.width), 0, 1, chart.height).data;
    return data.filter((blue, i) => i % 4 === 2 && blue > data[i - 2] + 100).length;
}"""


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    """Two cells take one channel while they are cut off from each other. Later one dies."""
    folder = tmp_path_factory.mktemp("eventful")
    (folder / "faults.toml").write_text(FAULTS)
    options = {"faults": folder / "faults.toml", "duration": 25, "trace": True}
    cochannel.run(graph((MARKUP, "=1+1")), virtual=True, out=folder / "run", **options)
    return folder / "run"


def slide(page, time):
    page.eval_on_selector(
        "#time", "(s, time) => { s.value = time; s.dispatchEvent(new Event('input')); }", time
    )
    return [page.evaluate(COUNT_PIXELS, colour) > 20 for colour in (BLUE, ORANGE, RED)]


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_slider_replays_channels_collisions_and_faults(opened, eventful):
    page = opened(eventful)
    page.press("#time", "Home")
    assert page.inner_text("#now").startswith("On the air: 0 of 2")
    assert slide(page, 0) == [False, False, False]
    assert slide(page, 2) == [True, False, True]
    assert "Pairs in collision: 1. Cut off: =1+1." in page.inner_text("#now")
    assert slide(page, 19) == [True, True, False]
    assert sorted(slide(page, 21)) == [False, False, True]
    assert f"Switched off: {MARKUP}." in page.inner_text("#now")
    page.click("#trouble")
    assert page.inner_text("#clock") == "0.000 s"


def test_the_slider_replays_the_timed_faults(opened, tmp_path):
    cochannel.run(SIX, WITNESS, virtual=True, faults=TIMED, duration=5, out=tmp_path / "run")
    page = opened(tmp_path / "run")
    slide(page, 1.5)
    assert page.inner_text("#now").endswith(
        "Switched off: 0. Hearing, but not heard: 2. Paused: 1. Clocks that have jumped: 4. "
        "Link faults in force: 1."
    )
    slide(page, 4.5)
    assert page.inner_text("#now").endswith("collision: 0. Clocks that have jumped: 4, 5.")
    assert "3 to 4 (latency 0.7, until 2 s)" in page.inner_text("body")


def test_the_page_has_the_runs_figures_and_a_cells_messages(opened, eventful):
    page, summary = opened(eventful), json.loads((eventful / "summary.json").read_text())
    assert f"{summary['messages']['wire_bytes']:,} bytes" in page.inner_text("dl")
    assert page.locator("#cell option").all_inner_texts() == [MARKUP, "=1+1"]
    page.select_option("#cell", index=1)
    story = ""
    for time in (0, 3):
        slide(page, time)
        story += page.text_content("#sequence")
    assert "tunes to 1" in story and f"from {MARKUP}: Beacon(" in story
    own = page.locator("#own td:last-child").all_inner_texts()
    billed = [r for r in rows_of(eventful / "overhead.csv") if r["cell"] == "'=1+1"]
    assert [int(text.replace(",", "")) for text in own] == [int(r["wire_bytes"]) for r in billed]


def head_of(page):
    """Each group of the head, with its figures by name."""
    return page.evaluate(
        """() => Object.fromEntries([...document.querySelectorAll(".headline")].map((group) => [
            group.firstChild.textContent,
            Object.fromEntries([...group.querySelectorAll("dt")].map(
                (name) => [name.textContent, name.nextSibling.textContent]))]))"""
    )


def table_of(page, selector):
    rows = [row.split("\t") for row in page.locator(f"{selector} tr").all_inner_texts()]
    return {name: [int(n.replace(",", "")) for n in rest if n.strip()] for name, *rest in rows}


def charts_of(page):
    return page.eval_on_selector_all(".chart", "charts => charts.map((chart) => chart.id)")


def altered(source, tmp_path, series=None, **keys):
    folder = shutil.copytree(source, tmp_path / "run")
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | keys))
    if series is not None:
        header = "time_s,transmissions,air_bytes,channels_used,silent,conflicts"
        (folder / "series.csv").write_text("\n".join([header, *series]) + "\n")
    return folder


def test_collided_copies_are_in_the_head_the_tables_and_a_chart(opened, tmp_path):
    options = {"virtual": True, "mac": "aloha", "bitrate": 9600, "out": tmp_path}
    lost = cochannel.run("line:cells=5", **options)["air"]["collided"]
    page = opened(tmp_path)
    assert lost > 0
    assert head_of(page)["Signalling"]["Collided under aloha"].startswith(f"{lost:,} copies")
    assert table_of(page, "#kinds tfoot")["All signalling"][4] == lost
    assert "copies/s" in page.inner_text("#ruined")


def test_the_air_leads_the_head_and_the_tables(opened, tmp_path):
    run = cochannel.run("line:cells=3", "ch", virtual=True, duration=9, bitrate=9600, out=tmp_path)
    page, air = opened(tmp_path), run["air"]
    assert list(head_of(page)["Signalling"].items()) == [
        ("On the air", f"{air['bytes']:,} bytes"),
        ("Transmissions", str(air["transmissions"])),
        ("Steady, per cell", f"{air['steady_bytes_per_cell_s']:.3g} bytes/s"),
        ("Backhaul", f"{run['backhaul']['bytes']} bytes"),
        ("Dropped at 9,600 bit/s", "0"),
        ("Busiest cell hears", f"{100 * air['busiest_share']:.3g}% of the time"),
        ("MQTT, the emulation's cost", f"{run['messages']['wire_bytes']:,} bytes"),
    ]
    keys = ("bytes", "transmissions", "receptions", "dropped")
    for table, counts in (("#kinds", run["air_by_kind"]), ("#cells", run["air_by_cell"])):
        shown = {name: row[:4] for name, row in table_of(page, f"{table} tbody").items() if row[0]}
        assert shown == {name: [each[key] for key in keys] for name, each in counts.items()}
    assert table_of(page, "#kinds tfoot")["All signalling"][:4] == [air[key] for key in keys]
    own = table_of(page, "#own").values()
    assert sum(row[0] for row in own) == run["air_by_cell"]["0"]["bytes"]
    assert cochannel.report(tmp_path)["warnings"] == []


def test_the_end_is_shown_where_it_differs(opened, eventful, tmp_path):
    head = head_of(opened(eventful))
    assert (head["Whole run"]["Channels used"], head["Whole run"]["Static optimum"]) == ("2 *", "2")
    end = {"Channels in use": "1 *", "Optimum for the cells that are on": "1", "Gap": "0 *"}
    assert head["At the end"] == end
    assert len(head["Signalling"]) == 4
    cochannel.run("line:cells=2", virtual=True, out=tmp_path)
    assert list(head_of(opened(tmp_path))) == ["Signalling", "Whole run", "The protocol's own"]


def test_traffic_is_plotted_as_a_rate(opened, eventful, tmp_path):
    """The short last step has a quarter of the bytes, at the same rate."""
    page = opened(altered(eventful, tmp_path, ["20,40,2000,2,3,1", "25,10,500,1,0,2"]))
    assert charts_of(page) == ["traffic", "usage", "unserved", "waterfall"]
    assert page.inner_text("#rate") == "From 20 to 25 s: 100 bytes/s, 2 transmissions/s."
    assert page.inner_text("#standing") == "At 25 s, this step's end. Silent: 0. Conflicts: 2."
    early, late = (page.evaluate(BAR_HEIGHT, time) for time in (10, 22))
    assert early == late > 50
    page.click("#unserved")
    assert page.inner_text("#standing") == "At 20 s, this step's end. Silent: 3. Conflicts: 1."


@pytest.mark.parametrize("rows", [1, 1000])
def test_short_and_long_series_are_plotted_among_many_faults(opened, eventful, tmp_path, rows):
    series = [f"{25 * (i + 1) / rows},1,{25_000 // rows},1,0,0" for i in range(rows)]
    fault = {"kind": "heal", "cells": [], "recovered_s": 0}
    faults = [fault | {"at_s": i / 80} for i in range(2000)]
    page = opened(altered(eventful, tmp_path, series, faults=faults))
    assert " 1,000 bytes/s" in page.inner_text("#rate")
    assert page.evaluate(BAR_HEIGHT, 10) > 50


def test_a_run_with_an_older_agent_says_what_it_lacks(opened, eventful, tmp_path):
    unknown = dict.fromkeys(["air", "backhaul", "air_by_kind", "air_by_cell", "air_by_phase"])
    folder = altered(eventful, tmp_path, ["25,,,1,0,0"], **unknown)
    page, (warning,) = opened(folder), cochannel.report(folder)["warnings"]
    assert "no air or backhaul figures, as an agent of an older release" in warning
    assert warning in page.locator(".warning").all_inner_texts()
    assert list(head_of(page)["Signalling"]) == ["MQTT, the emulation's cost"]
    assert charts_of(page) == ["usage", "unserved", "waterfall"]


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        ([], "1: it stops at 0 s, but the run took 25 s"),
        (["5,1,9,1,0,0", "10,1,9,1,0,0"], "3: it stops at 10 s"),
        (["5,1,9,1,0,0", "4,1,9,1,0,0"], "3: .*time_s must be from 5 to"),
        (["5,1,9,1,0,0", "5,1,9,1,0,0"], "3: .*already a row for 5 s"),
        (["nan,1,9,1,0,0"], "2: .*time_s must be"),
        (["25,1,-9,1,0,0"], "2: .*air_bytes must be a count"),
        (["25,,,1,0,0"], "2: .*transmissions must be a count"),
        (["25,1,9,1,0"], "2: .*conflicts must be a count"),
        (["25,0,1,9,1,0,0"], "2: .*more values than the header"),
    ],
)
def test_a_damaged_series_is_refused(eventful, tmp_path, series, cause):
    with pytest.raises(cochannel.InputError, match=rf"series\.csv:{cause}"):
        cochannel.report(altered(eventful, tmp_path, series))


def test_a_series_that_a_spreadsheet_saved_gives_the_same_page(eventful, tmp_path):
    folder = altered(eventful, tmp_path)
    before = Path(cochannel.report(folder)["report"]).read_bytes()
    text = (folder / "series.csv").read_text().replace(",", ";").replace(".", ",")
    (folder / "series.csv").write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert Path(cochannel.report(folder)["report"]).read_bytes() == before


def test_folders_of_format_1_open(opened, tmp_path):
    page = opened(shutil.copytree(SAMPLES / "run-1", tmp_path / "run"))
    air, end, rates, series = lacks = cochannel.report(tmp_path / "run")["warnings"]
    assert "no air or backhaul" in air and "no final" in end and "no series.csv" in series
    assert "no switches, fairness" in rates
    assert page.locator(".warning:not(#footnote)").all_inner_texts()[-4:] == lacks
    assert charts_of(page) == ["usage", "waterfall"]
    final = json.loads((tmp_path / "run/summary.json").read_text())["assignment"]
    assert f"On the air: {sum(map(bool, final.values()))} of" in page.inner_text("#now")
    page = opened(shutil.copytree(SAMPLES / "sweep-1", tmp_path / "sweep"))
    assert page.inner_text("h1") == "Sample: naïve $x$ <b>"
    assert page.eval_on_selector("img", "image => image.naturalWidth") > 500
    assert page.locator("table").first.inner_text().split()[:2] == ["dlf", "=1+1"]


@pytest.mark.parametrize("virtual", [True, False])
def test_the_trace_has_every_message(tmp_path, virtual):
    options = {"virtual": virtual, "central": False}
    result = cochannel.run("line:cells=3", out=tmp_path, trace=True, **options)
    rows = rows_of(tmp_path / "trace.csv")
    sent = {(row["sender"], row["seq"]) for row in rows if row["event"] == "sent"}
    heard = [(row["sender"], row["seq"]) for row in rows if row["event"] == "heard"]
    assert len(sent) == result["messages"]["published"]
    assert heard and sent.issuperset(heard)
    if virtual:
        assert len(heard) == result["messages"]["delivered"] - result["messages"]["inaudible"]
        assert result == cochannel.run("line:cells=3", **options)


def test_a_trace_needs_a_folder():
    with pytest.raises(cochannel.InputError, match="--out"):
        cochannel.run("line:cells=3", virtual=True, trace=True)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("collisions.csv", "start_s", "begin", r"collisions\.csv:2: .*start_s"),
        ("network.json", '"nodes"', '"knots"', r"network\.json: this is not a run's network"),
        ("summary.json", '"messages"', '"notes"', r"summary\.json: this is not what a run writes"),
        ("trace.csv", ",sent,", ",sent,x", r"trace\.csv:2: "),
    ],
)
def test_a_damaged_folder_is_refused(eventful, tmp_path, file, old, new, cause):
    folder = shutil.copytree(eventful, tmp_path / "run")
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    with pytest.raises(cochannel.InputError, match=cause):
        cochannel.report(folder)
    with pytest.raises(cochannel.InputError, match="give one, such as"):
        cochannel.report(tmp_path)


def test_the_last_instant_has_one_count_of_conflicts(opened, tmp_path):
    """Three cells that hear nothing all begin on one channel, and later one of them crashes."""
    (tmp_path / "faults.toml").write_text('[[event]]\nat = 2\nkind = "crash"\ncells = ["0"]')
    network = "random:cells=3,range=2"
    options = {"virtual": True, "loss": 1, "faults": tmp_path / "faults.toml"}
    cochannel.run(network, "dha", duration=3, out=tmp_path / "long", **options)
    begun = float(rows_of(tmp_path / "long/timeline.csv")[0]["time_s"])
    for end, conflicts in ((begun, 3), (2, 1)):
        cochannel.run(network, "dha", duration=end, out=tmp_path / str(end), **options)
        page = opened(tmp_path / str(end))
        assert f"Pairs in collision: {conflicts}." in page.inner_text("#now")
        assert f"Conflicts: {conflicts}." in page.inner_text("#standing")
