"""Viewing changes no result, and stopping flatters none. The page is played by a stand-in."""

import contextlib
import os
import random

import pytest

import cochannel
from cochannel.api import viewing
from cochannel.setup.protocols import TABLE
from cochannel.view.feed import Cursor
from cochannel.view.viewer import FASTEST, Viewer
from digests.recorded_runs import FORMS, draw_events, draw_network, draw_options

PROTOCOLS = FORMS | {
    "thompson": ("thompson", "", {"channels": 3}),
    "exp3": ("exp3", "", {"channels": 3, "watchdog": 60}),
    "a mix": ("dlf", "", {"mix": {"least-congested": 0.4}}),
    "csma": ("dlf", "", {"mac": "csma", "bitrate": 50_000}),
    "aloha": ("dha", "", {"mac": "aloha", "bitrate": 50_000}),
}
SEEDS = range(int(os.environ.get("COCHANNEL_TEST_SEEDS", 1)))
LINE = "line:cells=3"


@pytest.fixture
def viewed(monkeypatch):
    """Gives a run that is viewed for `seconds`, and then struck with the events and stopped."""

    def run(seconds, *args, events=(), **options):
        class Visited(Viewer):
            def obey(self, run, until=0.0):
                """The page chooses another cell at each tick, and never waits."""
                page, ids = Cursor(), self.feed.network.ids
                self.choose(page, None if rng.random() < 0.2 else rng.choice(ids))
                self.news(self.feed, page, 0)
                self.speed = min(FASTEST, 10 * (seconds - run.now), rng.uniform(1, 30))
                if run.now >= seconds and not run.over:
                    for event in events:
                        self.order("faults", event)
                    self.order("stop", {})
                super().obey(run)

        rng = random.Random(0)
        monkeypatch.setattr(viewing, "Viewer", Visited)
        monkeypatch.setattr(viewing, "serving", lambda *_: contextlib.nullcontext())
        return cochannel.run(*args, virtual=True, view=True, **options)

    return run


def test_every_protocol_is_among_the_cases():
    assert TABLE.keys() <= {protocol for protocol, _, _ in PROTOCOLS.values()}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", PROTOCOLS)
def test_a_viewed_run_is_the_unviewed_one(viewed, monkeypatch, tmp_path, form, seed):
    """The forms take turns at having a --duration, and at being traced as large networks are."""
    protocol, kind, own = PROTOCOLS[form]
    rng, turn = random.Random(f"viewed {form} {seed}"), seed + list(PROTOCOLS).index(form)
    network, reading, cells = draw_network(rng, kind, seed, tmp_path)
    faults = draw_events(rng, protocol, cells)
    for fault in faults:
        fault |= {key: fault[key] / 8 for key in ("at", "until") if key in fault}
    options = reading | draw_options(rng, protocol) | own | {"faults": faults, "seed": seed}
    options |= {"central": protocol in ("central", "ch", "lease"), "duration": 10}
    if turn // 2 % 2:
        monkeypatch.setattr(viewing, "ALL_TRACED_UP_TO", 0)
    seen, unseen = tmp_path / "seen", tmp_path / "unseen"
    ending = {"duration": None} if turn % 2 else {}
    result = viewed(10, network, protocol, out=seen, **options | ending)
    plain = cochannel.run(network, protocol, virtual=True, out=unseen, **options)
    for each, of_its_end in ((result, "was stopped at"), (plain, "after --duration")):
        each["warnings"] = [w for w in each["warnings"] if not (ending and of_its_end in w)]
    assert result == plain
    files = [{f.name: f.read_text() for f in out.glob("*.[ct]*")} for out in (seen, unseen)]
    assert files[0] == files[1] and "timeline.csv" in files[0]


@pytest.mark.parametrize("protocol", ["central", "mif"])
def test_a_large_run_shows_what_a_cell_hears_from_beyond_its_neighbours(monkeypatch, protocol):
    rows = []

    class Visited(Viewer):
        def __init__(self, *args):
            super().__init__(*args)
            self.speed = FASTEST
            self.choose(Cursor(), "0")

        def end(self):
            rows.extend(self.feed.messages.around(0, 0)[0])
            super().end()

    monkeypatch.setattr(viewing, "Viewer", Visited)
    monkeypatch.setattr(viewing, "ALL_TRACED_UP_TO", 0)
    cochannel.run("line:cells=4,range=1", protocol, virtual=True, view=True, duration=5)
    heard = {row[3:6] for row in rows if row[1:3] == ("heard", 0) and row[0] > 0}
    assert {sender for sender, _, _ in heard} - {1}
    assert heard <= {row[3:6] for row in rows if row[1] == "sent"}


def test_a_run_that_is_stopped_before_its_own_end_says_so(viewed):
    crash = {"kind": "crash", "cells": ["1"]}
    [warning] = viewed(5, LINE, faults=[crash | {"at": 8}])["warnings"]
    assert warning.startswith("the run was stopped at 5.00 s, with 1 fault still to come, ")
    [warning] = viewed(5, LINE, events=[crash])["warnings"]
    assert warning.startswith("the run was stopped at 5.00 s, before it was at rest, ")
    assert viewed(5, LINE)["warnings"] == []
    with pytest.raises(cochannel.Interrupted):
        viewed(5, LINE, duration=6)


def test_a_protocol_that_fails_as_it_is_struck_leaves_its_result(viewed, tmp_path):
    (file := tmp_path / "sore.py").write_text(
        "from cochannel_agents.api import Protocol\n"
        "class Sore(Protocol):\n"
        "    def on_start(self): self.tune(1)\n"
        "    def on_leave(self): 1 / 0\n"
    )
    leave = {"kind": "leave", "cells": ["1"]}
    with pytest.raises(cochannel.CochannelError, match="ZeroDivisionError"):
        viewed(1, LINE, f"{file}:Sore", events=[leave], out=tmp_path / "run")
    assert 'kind = "leave"' in (tmp_path / "run/faults.toml").read_text()
