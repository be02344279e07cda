"""The page of a plan, in a real browser."""

import pytest

import cochannel
from wifi.aps import OFFICE, OFFICE_FLAGS, written


def test_each_floor_is_mapped_before_and_after(opened, tmp_path):
    plan = cochannel.plan(OFFICE, **OFFICE_FLAGS, max_changes=2, out=tmp_path)
    page = opened(tmp_path)
    floors = [f"Area Main, floor {n}" for n in range(3)] + ["Area Annex, floor 0"]
    assert page.locator(".floor h2").all_inner_texts() == floors
    for side, figures in (("before", plan["present"]), ("after", plan)):
        about = page.locator(f".{side} .ap title").all_text_contents()
        assert len(about) == 26
        assert (
            sum(int(text.split(", ")[1].split()[0]) for text in about) == 2 * figures["conflicts"]
        )
        captions = " ".join(page.locator(f".{side} figcaption").all_inner_texts()).split()
        through = sum(int(captions[i + 1]) for i, word in enumerate(captions) if word == "and")
        assert page.locator(f".{side} line").count() + through / 2 == figures["conflicts"]
        assert (page.locator(f".{side} rect").count(), page.locator(f".{side} .worst").count()) == (
            2,
            5,
        )
    rows = (tmp_path / "changes.csv").read_text().splitlines()[1:]
    shown = page.locator("#changes tbody tr").all_inner_texts()
    assert [row.replace("\t", ",") for row in shown] == rows
    assert page.locator(".after .changed").count() == len(rows) == 3
    assert page.locator("#gains tbody tr").count() == 3
    worst = page.locator("#worst tbody td").all_inner_texts()[6]
    assert float(worst) == pytest.approx(plan["worst_throughput_mbps"], abs=0.05)
    left, right = (
        page.locator(f".{side} svg").first.bounding_box() for side in ("before", "after")
    )
    assert (left["y"], left["x"] + left["width"] < right["x"]) == (right["y"], True)


def test_markup_stays_text_and_aps_at_one_spot_all_show(opened, tmp_path):
    name = "<img src=x onerror=alert(1)>"
    (tmp_path / "a.csv").write_text(f"id,x,y,now,map\n{name},5,5,auto,{name}\nb,5,5,1,{name}\n")
    flags = {"range": 9, "band": 2.4, "columns": "channel=now,area=map"}
    cochannel.plan(tmp_path / "a.csv", **flags, out=tmp_path / "plan")
    page = opened(tmp_path / "plan")
    assert page.locator("#changes td").first.inner_text() == name
    assert page.locator(".floor h2").inner_text() == f"Area {name}"
    one, other = (each.bounding_box() for each in page.locator(".after circle").all())
    assert abs(one["x"] - other["x"]) > other["width"]


def test_a_run_and_a_plain_plan_have_maps_too(opened, tmp_path):
    given = written(tmp_path, [(0, 0, 1), (5, 0, 2)])
    cochannel.run(**given, protocol="mif-local", virtual=True, out=tmp_path / "run")
    page = opened(tmp_path / "run")
    assert [page.locator(f".{side} line").count() for side in ("before", "after")] == [1, 0]
    cochannel.plan("philadelphia:5", "span", "chain", out=tmp_path / "plan")
    assert opened(tmp_path / "plan").locator("figure .ap").count() == 21


def test_a_runs_page_counts_the_channels_of_its_own_aps_at_the_end(opened, tmp_path):
    given = written(tmp_path, [(0, 0, 2), (5, 0, 3), (50, 0, 13, "yes")], channels="1,6")
    cochannel.run(**given, protocol="least-congested", virtual=True, out=tmp_path / "run")
    page = opened(tmp_path / "run")
    assert "Channels in use: 2." in page.locator("#now").inner_text()
    assert "2 \N{RIGHTWARDS ARROW} 2" in page.locator("body").inner_text()
