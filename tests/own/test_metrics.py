"""A protocol's own figures: `tally` and `measure`."""

import math

import numpy as np
import pytest
from typer.testing import CliRunner

import cochannel
from cochannel.cli.main import app
from cochannel_agents.api import Bench, Protocol
from cochannel_agents.core.meter import Reading
from cochannel_agents.core.protocol import Fact
from cochannel_agents.runtime.facts import pages
from cochannel_agents.runtime.facts.logbook import Entry
from harness import clique, head, play


class Idle(Protocol):
    pass


COUNTING = """
from dataclasses import dataclass
from cochannel_agents.api import Message, Protocol, To

@dataclass(frozen=True)
class Ping(Message):
    code = 1

class Counting(Protocol):
    messages = (Ping,)

    def on_start(self):
        self.tally("starts")
        self.measure("=<b>reborn", 0)
        self.measure("=<b>reborn", self.life > 0)
        self.on_timer("ping")

    def on_timer(self, name):
        self.send(To.AIR, Ping())
        self.set_timer(name, self.now + 0.02)

    def on_message(self, packet, signal):
        self.tally("heard")
"""
FAULTS = """event = [
    {at = 0.4, kind = "crash", cells = ["0"]},
    {at = 0.6, kind = "restart", cells = ["1"]},
]"""


@pytest.mark.parametrize("where", [{"virtual": True}, {}, {"cells_per_process": 4}], ids=str)
def test_they_count_every_life_of_every_cell(tmp_path, where):
    (tmp_path / "c.py").write_text(COUNTING)
    (tmp_path / "f.toml").write_text(FAULTS)
    options = {"faults": tmp_path / "f.toml", "duration": 1.7, "central": False}
    result = cochannel.run(clique(4), f"{tmp_path}/c.py:Counting", **options, **where)
    heard = result["air"]["receptions"]
    assert result["metrics"] == {"=<b>reborn": 0.25, "heard": heard, "starts": 5}
    assert heard > 0 and result["tallies"] == ["heard", "starts"]


def test_they_are_text_in_tables_and_pages(tmp_path):
    (tmp_path / "c.py").write_text(COUNTING)
    flags = ["--protocol", f"{tmp_path}/c.py:Counting", "--virtual", "--duration", "1"]
    shown = CliRunner().invoke(app, ["run", "random:cells=2", *flags, "--out", f"{tmp_path}/o"])
    assert "Mean =<b>reborn 0 * Total heard" in " ".join(shown.output.split())
    with open(cochannel.report(tmp_path / "o")["report"], encoding="utf-8") as file:
        page = file.read()
    assert "Mean =&lt;b&gt;reborn" in page and "<b>reborn" not in page


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        *[(name, 1, "name must be") for name in ("", " a", "a\nb", "x" * 65, 7, None, ["a"])],
        *[("a", value, "finite") for value in (math.nan, math.inf, 10**400, "1", None, 1j)],
    ],
    ids=lambda value: ascii(value)[:12],
)
def test_a_bad_name_or_value_is_refused_at_the_call(name, value, cause):
    cell = Bench(Idle)
    for call in (cell.protocol.tally, cell.protocol.measure):
        with pytest.raises(ValueError, match=cause):
            call(name, value)


def test_a_name_has_one_kind_and_the_names_are_bounded():
    protocol = Bench(Idle).protocol
    for number in range(64):
        protocol.tally(str(number), np.int64(number))
    with pytest.raises(ValueError, match="both tally and measure"):
        protocol.measure("0", 1)
    with pytest.raises(ValueError, match="one metric too many"):
        protocol.measure("more", 1)


class Sprawling(Protocol):
    def on_start(self):
        (self.tally if self.id == "0" else self.measure)("mixed", 1)
        for number in range(40):
            self.tally(f"{self.id} {number}")


def test_what_only_the_whole_run_shows_is_left_out_with_a_warning():
    result = play(clique(2), cls=Sprawling, duration=1).summary
    assert len(result["metrics"]) == 64 and "mixed" not in result["metrics"]
    assert sum("left out of the metrics" in each for each in result["warnings"]) == 2


def test_a_released_recorder_is_sent_no_reading():
    entries = (Entry(1.0, Fact.METERED, (Reading("a", True, 2.0),)),)
    page = pages.Page(head(1.0, 0, 1), None, entries, (), pages.NO_EXTRA)
    assert pages.decode_page(pages.encode_page(page)).entries == entries
    older = pages.decode_page(pages.encode_page(page._replace(extra=None)))
    assert [entry.fact for entry in older.entries] == [Fact.SENT]
