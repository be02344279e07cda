"""What helps to see why: lost copies, printed lines, tracebacks, and the pages that show them."""

import csv
import json
import shutil
from collections import Counter
from pathlib import Path

import pytest

import cochannel
from faults.traced import SIX, WITNESS
from harness import graph

HERE = Path(__file__).parent
TALKER, CHATTERER, RAISER = (f"{HERE}/talker.py:{n}" for n in ("Talker", "Chatterer", "Raiser"))
LINE = graph(("0", "1"), ("1", "2"))
COUNTED_AS_LOST = ("loss", "partition", "missed its start", "disconnected while paused")
OUTAGES = [
    {"at": 0.8, "kind": "crash", "cells": ["0"]},
    {"at": 1.6, "kind": "restart", "cells": ["0"]},
    {"at": 1, "kind": "partition", "cells": ["1"]},
    {"at": 2, "kind": "heal"},
    {"at": 1.2, "kind": "join", "cells": ["5"]},
    {"at": 2.2, "kind": "pause", "cells": ["2"]},
    {"at": 2.8, "kind": "crash", "cells": ["2"]},
]
BROKER = [{"at": 3, "kind": "broker-down"}, {"at": 3.6, "kind": "broker-up"}]


def traced(folder, network=SIX, protocol=WITNESS, **options):
    options = {"virtual": True, "central": False} | options
    result = cochannel.run(network, protocol, trace=True, out=folder / "run", **options)
    return result, rows_of(folder / "run")


def rows_of(folder):
    with open(folder / "trace.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def reasons(rows):
    return Counter(row["why"] for row in rows if row["event"] == "lost")


def fates(rows, until):
    """For each message that was sent by then, the cells that have a row of it."""
    found = {
        (row["sender"], row["life"], row["seq"]): []
        for row in rows
        if row["event"] == "sent" and float(row["time_s"]) < until
    }
    for row in rows:
        if row["event"] in ("heard", "lost"):
            found.get((row["sender"], row["life"], row["seq"]), []).append(row["cell"])
    return found


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"loss": 0.2}, {"loss", "partition", "receiver off", "receiver paused", "broker down"}),
        ({"latency": 0.3, "jitter": 0.2}, {"partition", "receiver off", "broker down"}),
        ({"bitrate": 600, "duration": 25}, {"queue overflow", "receiver off"}),
        ({"bitrate": 9600, "mac": "aloha", "clock_drift": 20000}, {"half duplex", "collision"}),
        ({"bitrate": 1200, "mac": "csma", "duration": 40}, {"channel busy", "sender off"}),
    ],
)
def test_each_copy_is_heard_or_lost_as_the_result_counts(tmp_path, options, expected):
    result, rows = traced(tmp_path, faults=OUTAGES + BROKER, **({"duration": 7} | options))
    why, air = reasons(rows), result["air"]
    assert expected <= why.keys()
    assert sum(why[each] for each in COUNTED_AS_LOST) == result["messages"]["lost"]
    assert why["collision"] + why["half duplex"] == air["collided"]
    assert why["queue overflow"] + why["channel busy"] == air["dropped"]
    early = fates(rows, 5)
    assert len(early) > 100
    for (sender, *_), cells in early.items():
        assert sorted(cells) in ([sender], sorted(set("012345") - {sender}))


def test_with_no_outage_the_lost_rows_are_the_lost_messages(tmp_path):
    result, rows = traced(tmp_path, "random:cells=9,range=0.5", "dlf", loss=0.3)
    assert reasons(rows) == {"loss": result["messages"]["lost"]}


def test_half_duplex_is_told_from_a_collision(tmp_path):
    """Cells 0 and 2 send at once. Cell 1 is between them, and sends with them until it is off."""
    late = [{"at": 0.8, "kind": "restart", "cells": ["1"]}]
    options = {"mac": "aloha", "bitrate": 9600, "duration": 1.9, "faults": late}
    _, rows = traced(tmp_path, LINE, TALKER, **options)
    lost = [(row["time_s"][:3], row["why"]) for row in rows if row["why"] and row["cell"] == "1"]
    assert lost == [("0.5", "half duplex")] * 2 + [("1.5", "collision")] * 2


def test_a_live_run_has_lost_copies_and_prints(tmp_path, capfd):
    faults = [{"at": 0, "kind": "partition", "cells": ["0"]}, OUTAGES[-1] | {"at": 2}]
    options = {"virtual": False, "faults": faults, "duration": 3.4}
    result, rows = traced(tmp_path, LINE, TALKER, **options)
    lost = {(row["sender"], row["cell"], row["why"]) for row in rows if row["why"]}
    assert lost == {("0", "1", "partition"), ("1", "0", "partition"), ("1", "2", "receiver off")}
    assert reasons(rows)["partition"] <= result["messages"]["lost"] <= 6
    printed = {(row["cell"], row["content"]) for row in rows if row["event"] == "printed"}
    assert ("1", "'=</script><b>\\x00 got 2") in printed
    assert " s] cell 1: =</script><b>\x00 got 2\n" in capfd.readouterr().err


def test_a_print_has_its_cell_and_the_true_time_and_is_bounded(tmp_path, capsys):
    _, rows = traced(tmp_path, "line:cells=1", CHATTERER, duration=1, clock_offset=0.4)
    out, err = capsys.readouterr()
    assert out == ""
    assert Counter(err.splitlines()) == {
        f"[0.500 s] cell 0: {'x' * 1000}": 150,
        "[0.500 s] cell 0: unended": 1,
    }
    kept = Counter((row["time_s"], row["content"][:8], len(row["content"])) for row in rows)
    assert kept == {("0.500000", "xxxxxxxx", 303): 100, ("0.500000", "(more in", 40): 1}


def test_the_messages_are_on_the_first_screen_with_losses_and_prints(opened, tmp_path):
    faults = [{"at": 1, "kind": "partition", "cells": ["0"]}]
    traced(tmp_path, LINE, TALKER, faults=faults, duration=2)
    page = opened(tmp_path / "run")
    page.set_viewport_size({"width": 1280, "height": 720})
    page.select_option("#cell", "1")
    texts = page.locator("#sequence text").all_text_contents()
    assert [text for text in texts if ":" in text][1:] == [
        "from 0: Tick() to air",
        "prints: =</script><b>\\x00 got 0",
        "from 2: Tick() to air",
        "prints: =</script><b>\\x00 got 2",
        "heard by 1, 1 lost (partition): Tick() to air",
        "lost (partition) from 0: Tick() to air",
        "from 2: Tick() to air",
        "prints: =</script><b>\\x00 got 2",
    ]
    assert page.locator("#sequence .lost").count() == 2
    assert page.locator("#sequence").bounding_box()["y"] < 720 - 120
    page.set_viewport_size({"width": 375, "height": 667})
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_the_map_works_by_keyboard_and_the_chart_has_primary_users(opened, tmp_path):
    on = {"kind": "primary-on", "channel": 9}
    faults = [on | {"at": 1, "cells": ["0"]}, on | {"at": 2, "cells": ["1"]}]
    faults += [each | {"kind": "primary-off", "at": each["at"] + 2} for each in faults]
    traced(tmp_path, "line:cells=2", "dha", faults=faults, duration=6)
    page = opened(tmp_path / "run")
    hatched = """(time) => {
        const chart = chartLayers.waterfall, x = xOf(time, chart.width);
        const copy = new OffscreenCanvas(chart.width, chart.height).getContext("2d");
        copy.drawImage(chart, 0, 0);
        const { data } = copy.getImageData(x, rowOf(9, chart.height), 8, 1);
        return data.some((blue, i) => i % 4 === 2 && blue > data[i - 1] + 50);
    }"""
    shown = page.evaluate(f"[0.5, 1.5, 3.5, 4.5].map({hatched})")
    assert shown == [False, True, True, False]
    pictures = [page.evaluate("$('map').toDataURL()")]
    for element, key in [("#ids", "Space"), ("#map", "+"), ("#map", "ArrowUp"), ("#map", "-")]:
        page.press(element, key)
        pictures.append(page.evaluate("$('map').toDataURL()"))
    assert len(set(pictures)) == 4
    assert pictures[1] == pictures[4]


@pytest.mark.parametrize(("protocol", "rule"), [("Flaps", "stuck"), ("Bickers", "conflict")])
def test_a_hunts_page_opens_where_the_trouble_began(opened, tmp_path, monkeypatch, protocol, rule):
    shutil.copy(HERE.parent / "hunting" / "faulty.py", tmp_path)
    monkeypatch.chdir(tmp_path)
    options = {"out": "case", "workers": 0, "patience": 12, "kinds": ["crash"], "watchdog": 0}
    found = cochannel.hunt("line:cells=2", f"faulty.py:{protocol}", **options)
    restart = json.loads(Path("case/summary.json").read_text())["faults"][-1]["at_s"]
    assert found["rule"] == rule and found["at_s"] > restart + 10
    page = opened(tmp_path / "case")
    assert restart <= float(page.inner_text("#clock")[:-2]) < restart + 1
    assert page.locator("#story .failure").bounding_box()["y"] < page.viewport_size["height"]
