"""The view of a live run, through its routes, and `watch` joining that run."""

import asyncio
import json
import re
import shlex

from tornado.websocket import websocket_connect

from live.rig import ROUND, wait_for
from view.rig import View, struck


def test_watch_joins_a_settled_run_by_the_line_that_it_printed(command):
    run = View(command("run", "line:cells=3", "--round", ROUND, "--view", "--json"))
    held = run.wait_until_silent()
    line = re.search(r"cochannel (watch .*)", run.command.stderr)[1]
    watch = View(command(*shlex.split(line), "--view", "--json"))
    wait_for(lambda: watch.state["assignment"] == held, "the watch to know the channels")
    assert run.request("POST", "/api/pace", '{"paused": true}')[0] == 409
    run.post("faults", kind="broker-down")
    run.post("faults", kind="crash", cells=["1"])  # The watch can learn of this only afterwards.
    run.wait_until_silent("1")
    run.post("faults", kind="broker-up")
    watch.wait_until_silent("1")
    assert watch.stop()["malformed"] == 0
    result = run.stop()
    assert struck(result) == [("broker-down", []), ("crash", ["1"]), ("broker-up", [])]
    assert result["complete"] and "malformed" not in result["messages_by_kind"]


async def test_a_large_run_traces_only_around_the_chosen_cell(command):
    words = ("--protocol", "dha", "--t-max", 1, "--cells-per-process", 26, "--no-central")
    view = View(command("run", "line:cells=52,range=1", *words, "--view", "--json"))
    page = await websocket_connect(f"ws://127.0.0.1:{view.port}/api/news?token={view.token}")

    async def rows_until(cell, event):
        rows = []
        while not any(row[1] == event and row[2] == cell for row in rows):
            await page.write_message(str(cell))
            rows += json.loads(await page.read_message())["messages"]
        return rows

    async with asyncio.timeout(120):
        assert {row[3] for row in await rows_until(10, "heard")} <= {9, 10, 11}
        chosen_at = view.post("faults", kind="partition", cells=["40"])["at_s"]
        rows = await rows_until(40, "lost")
    assert min(row[0] for row in rows) > chosen_at - 1
    assert {row[6] for row in rows if row[1] == "lost"} == {"partition"}
    page.close()
    assert view.stop()["complete"]
