"""The view's page in Chromium, on a live run, a virtual one and a deployment."""

import json

import pytest

import cochannel
from live.rig import ROUND, wait_for
from view.rig import View, struck

HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture
def opened(browser):
    """Opens a view. Afterwards there must have been no error, dialog or request to elsewhere."""
    context = browser.new_context(viewport={"width": 1280, "height": 720})
    context.set_default_timeout(120_000)
    page, complaints, requests, views = context.new_page(), [], [], []
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("console", lambda said: "status of 400" in said.text or complaints.append(said.text))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))

    def open_view(view):
        views.append(f"http://127.0.0.1:{view.port}/")
        page.goto(view.url)
        return page

    yield open_view
    context.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith(("data:", *views))] == []


def shows(page, where, text):
    page.locator(where).filter(has_text=text).wait_for()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def click_cell(page, cell, **options):
    x, y = page.evaluate("(id) => spots[indexOf.get(id)]", cell)
    page.click("#map", position={"x": x, "y": y}, **options)


def test_a_live_run_is_broken_by_clicking_heals_and_replays(command, opened, tmp_path):
    """All four cells hear each other."""
    network, out = "random:cells=4,range=2,seed=1", tmp_path / "run"
    words = ("--view", "--round", ROUND, "--out", out, "--json")
    view = View(command("run", network, *words))
    page = opened(view)
    shows(page, "#now", "On the air: 4 of 4 cells. Channels in use: 4.")
    shows(page, "#sequence", "heard by 3")
    *_, cut, crashed = sorted((held := view.state["assignment"]), key=held.get)
    click_cell(page, crashed)
    press(page, "Crash")
    shows(page, "#about", f"{crashed} is switched off.")
    click_cell(page, cut, modifiers=["Shift"])
    press(page, "Cut off")
    shows(page, "#now", f"Cut off: {cut}.")
    press(page, "Restart")  # It now hears nobody, and takes channel 1, which a neighbour has.
    shows(page, "#now", "Pairs in collision: 1.")
    press(page, "Heal")
    shows(page, "#now", "On the air: 3 of 4 cells. Channels in use: 3. Pairs in collision: 0.")
    press(page, "Stop the run")
    shows(page, "#mode", "Ended")
    result = view.command.result()
    faults = [("crash", [crashed]), ("partition", [cut]), ("restart", [cut]), ("heal", [])]
    assert struck(result) == faults and result["collisions"] >= 1 and result["complete"]
    assert not (out / "trace.csv").exists()
    replay = cochannel.run(network, virtual=True, round=ROUND, faults=out / "faults.toml")
    assert struck(replay) == faults
    for each in (result, replay):
        assert [cell for cell, on in each["assignment"].items() if not on] == [crashed]


def test_all_is_done_by_keyboard_on_a_phone_and_ids_stay_text(command, opened, tmp_path):
    (sites := tmp_path / "sites.csv").write_text(f"id,x,y\n{HOSTILE},0,0\nb,1,0\nc,0,1\n")
    view = View(
        command("run", sites, "--range", 2, "--protocol", "dha", "--virtual", "--view", "--json")
    )
    page = opened(view)
    page.set_viewport_size({"width": 360, "height": 700})

    def tab_to(selector, *keys):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("(it) => document.activeElement.matches(it)", selector):
                return [page.keyboard.press(key) for key in keys]
        pytest.fail(f"Tab does not reach {selector}")

    shows(page, "#about", f"{HOSTILE} is on channel")
    tab_to("#pause", "Enter")
    shows(page, "#mode", "Paused")
    paused_at = view.state["time_s"]
    tab_to("#step", "Enter")
    wait_for(lambda: view.state["time_s"] > paused_at, "a step")
    tab_to("#map", "+", "Space")
    tab_to("#cell", "ArrowDown")
    tab_to("#pick", "Enter")
    tab_to("[value=partition]", "Enter")
    shows(page, "#now", f"Cut off: {HOSTILE}, b.")
    tab_to("#broker", "Enter")
    shows(page, "#broker", "Start the broker")
    tab_to("#loss", "2", "5", "Tab", "7", "Enter")
    shows(page, "#now", "All links: loss 25%, latency 7 ms.")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("img").count() == 0

    view.post("faults", kind="broker-up")
    view.post("pace", paused=False, speed=300)
    page.wait_for_function("() => run.duration > 200")
    view.post("pace", paused=True)
    shows(page, "#mode", "Paused")
    shown = "() => Object.fromEntries(run.ids.map((id, i) => [id, channelsAt(i, view.time)]))"
    assert page.evaluate(shown) == view.state["assignment"]
    kept = "() => [run.times[0].length, run.series.length, run.faults.length, run.collisions]"
    hops, steps, faults, _ = before = page.evaluate(kept)
    assert 25 < hops < 70 and steps <= 121 and faults == 4  # It has the last minute, and no more.
    page.reload()
    shows(page, "#mode", "Paused")
    assert page.evaluate(shown) == view.state["assignment"]
    assert page.evaluate(kept)[:3] == before[:3]
    assert (page.input_value("#loss"), page.input_value("#latency")) == ("25", "7")
    tab_to("#earlier", "Enter", "Enter")
    shows(page, "#clock", f"{view.state['time_s'] - 2:.3f} s")
    tab_to("[value=resume]", "Enter")
    shows(page, "#answer", "this resume changes nothing")
    tab_to("#stop", "Enter")
    result = view.command.result()
    assert struck(result)[:2] == [("partition", [HOSTILE, "b"]), ("broker-down", [])]
    assert result["faults"][2]["link"] == {"from": None, "to": None, "loss": 0.25, "latency": 0.007}


def test_watch_shows_a_deployment_as_it_grows_and_strikes_nothing(command, opened, mosquitto):
    where = ("--broker", mosquitto.url, "--run", "lab", "--json")
    view = View(command("watch", *where, "--view"))
    page = opened(view)
    shows(page, "body", "No cell has answered yet")
    agents = {}
    for cell in "ab":
        placed = ("--id", cell, "--position", f"{len(agents)},0", "--range", 2, "--round", ROUND)
        agents[cell] = command("agent", *where, *placed)
        count = len(agents)
        shows(page, "#now", f"On the air: {count} of {count} cells. Channels in use: {count}.")
    assert page.get_by_role("button", name="Crash").count() == 0
    crash = json.dumps({"kind": "crash", "cells": ["a"]})
    assert view.request("POST", "/api/faults", crash)[0] == 403
    held = view.state["assignment"]
    assert agents["b"].stop()["assignment"] == {"b": held["b"]}
    shows(page, "#now", "Switched off: b.")
    press(page, "Stop watching")
    assert view.command.result()["cells"] == 2
    assert agents["a"].stop()["assignment"] == {"a": held["a"]}
