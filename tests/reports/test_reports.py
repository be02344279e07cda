"""Reports in a real browser, and the trace behind their sequence diagram."""

import csv
import json
import os
import shutil
from pathlib import Path

import pytest

import cochannel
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


@pytest.fixture(scope="module")
def browser():
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install Chromium, or set CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        no_names = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        yield driver.chromium.launch(executable_path=program, args=no_names, timeout=0)


@pytest.fixture
def opened(browser):
    """Opens a folder's report. Afterwards there must have been no error, dialog or request."""
    context = browser.new_context(offline=True)
    context.set_default_timeout(0)
    page, complaints, requests, pages = context.new_page(), [], [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(folder):
        pages.append(Path(cochannel.report(folder)["report"]).as_uri())
        page.goto(pages[-1])
        return page

    yield open_report
    context.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == pages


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


def test_the_page_has_the_runs_figures_and_a_cells_messages(opened, eventful):
    page, summary = opened(eventful), json.loads((eventful / "summary.json").read_text())
    assert f"{summary['messages']['wire_bytes']:,} bytes" in page.inner_text("dl")
    assert page.locator("#cell option").all_inner_texts() == [MARKUP, "=1+1"]
    page.select_option("#cell", index=1)
    slide(page, 3)
    story = page.text_content("#sequence")
    assert "tunes to 1" in story and f"from {MARKUP}: Beacon(" in story
    own = page.locator("#own td:last-child").all_inner_texts()
    billed = [r for r in rows_of(eventful / "overhead.csv") if r["cell"] == "'=1+1"]
    assert [int(text.replace(",", "")) for text in own] == [int(r["wire_bytes"]) for r in billed]


def test_folders_of_format_1_open(opened, tmp_path):
    page = opened(shutil.copytree(SAMPLES / "run-1", tmp_path / "run"))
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
