"""Leaving, pauses, timed links, one-way partitions and clock steps, in virtual time."""

from dataclasses import replace

import pytest

import cochannel
from cochannel.faults.file import read_scenario, scenario_text
from cochannel.faults.model import Fault, Kind, Scenario
from cochannel.results.shared_keys import fault_target
from cochannel_agents.core.protocol import Fact
from cochannel_agents.emulation import backlog
from cochannel_agents.emulation.impairments import PERFECT, Link, LinkRule
from faults.traced import SIX, TIMED, WITNESS, Traced, assert_each_fault_acted
from faults.witness import Witness
from harness import clique, fault, play


def witness(*faults, duration=5, **options):
    return play(clique(2), faults=faults, cls=Witness, duration=duration, trace=True, **options)


def times(result, cell, fact):
    return [e.time for e in result.record.events if (e.cell, e.fact) == (cell, fact)]


def test_when_and_where_each_acts(tmp_path):
    out = tmp_path / "out"
    result = cochannel.run(
        SIX, WITNESS, virtual=True, faults=TIMED, duration=5, trace=True, out=out
    )
    assert_each_fault_acted(out, 0.002)
    assert cochannel.check(SIX, out)["valid"]
    assert result["warnings"] == []
    assert result["settings"]["round"] == cochannel.run(SIX, virtual=True)["settings"]["round"]
    assert Traced(out).heard("0", "1", "bye") == {("0", 6): 3}


def test_they_are_written_back(tmp_path):
    scenario = read_scenario(TIMED, clique(6))
    (tmp_path / "f.toml").write_text(scenario_text(scenario, clique(6)))
    assert read_scenario(tmp_path / "f.toml", clique(6)) == scenario


@pytest.mark.parametrize(
    ("kind", "heard", "absent"), [("crash", 0, ["0"]), ("leave", 5, ["0"]), ("restart", 0, [])]
)
def test_what_ends_a_pause(kind, heard, absent):
    result = witness(fault(1, "pause", "0"), fault(2, kind, "0"), fault(3, "resume", "0"))
    told = times(result, "0", Fact.TOLD)
    assert (told.count(2), told.count(3), result.summary["absent"]) == (heard, 0, absent)
    assert (max(told) > 4) == (kind == "restart")


def test_a_cell_that_is_paused_from_the_start_is_stuck_until_it_resumes():
    assert play(clique(3), faults=[fault(0, "pause", "0")]).summary["stuck"] == ["0"]
    summary = play(clique(3), faults=[fault(0, "pause", "0"), fault(90, "resume", "0")]).summary
    assert (summary["converged_s"] > 90, summary["conflicts"]) == (True, 0)


def test_a_paused_cell_cannot_reconnect():
    outage = fault(2, "broker-down"), fault(2.2, "broker-up")
    result = witness(fault(1, "pause", "0"), *outage, fault(4, "resume", "0"))
    assert times(result, "0", Fact.TOLD).count(4) == 5
    assert max(times(result, "0", Fact.TOLD)) > 4.8


def test_only_so_many_messages_wait(monkeypatch):
    monkeypatch.setattr(backlog, "MAX_MESSAGES", 3)
    result = witness(fault(1, "pause", "0"), fault(3, "resume", "0"))
    assert (times(result, "0", Fact.TOLD).count(3), result.summary["air"]["dropped"]) == (3, 7)


def test_a_clock_stays_stepped_across_a_restart():
    result = witness(Fault(1, Kind.CLOCK, ("0",), step=100), fault(2, "restart", "0"))
    last = [e for e in result.record.events if (e.cell, e.fact) == ("0", Fact.SAID)][-1]
    assert float(last.value[3][11:-1]) == pytest.approx(last.time + 100)
    assert (3.5, "0", (2,)) in result.timeline


def test_one_way_partitions_combine_with_others():
    mute = Fault(1, Kind.PARTITION, ("a", "b"), one_way=True)
    faults = mute, fault(2, "partition", "b", "c"), fault(3, "heal", "b"), fault(4, "heal")
    parted = Scenario(faults).impairments(PERFECT).parted
    passing = [
        {a + b for a in "abc" for b in "abc" if a != b and not parted(a, b, time)}
        for time in range(5)
    ]
    everyone = {"ab", "ac", "ba", "bc", "ca", "cb"}
    assert passing == [everyone, {"ab", "ba", "ca", "cb"}, {"cb"}, {"ba"}, everyone]


def test_a_message_on_the_other_side_of_a_timed_links_edge_shifts_no_draw():
    timed = Fault(10, Kind.LINK, link=LinkRule(None, None, {"loss": 0.5}), until=20)
    usual = Link(loss=0.2, latency=1, jitter=0.5)

    def outcomes(faults, early):
        model = Scenario(faults).impairments(usual).model("a", "b", 0)
        return [model.delays((n + early) / 100) for n in range(3000)]

    plain, virtual, live = outcomes((), 0), outcomes((timed,), 0), outcomes((timed,), 1)
    assert virtual[:1000] + virtual[2000:] == plain[:1000] + plain[2000:]
    assert virtual[1000:1999] == live[1000:1999]
    assert virtual[1000:2000].count(()) == pytest.approx(500, abs=50)


def test_a_run_lasts_until_a_timed_link_is_over():
    dead = Fault(0, Kind.LINK, link=LinkRule(None, None, {"loss": 1.0}), until=40)
    summary = play(clique(3), faults=[dead], latency=0.01).summary
    assert (summary["converged_s"] > 40, summary["conflicts"]) == (True, 0)
    assert play(clique(3), faults=[replace(dead, until=None)]).summary["conflicts"] == 3


@pytest.mark.parametrize(
    "own",
    [
        "def on_leave(self, who):\n        return who\n\n"
        "    def on_start(self):\n        self.tune(self.on_leave(who=int(self.id) + 1))",
        "on_leave = 1\n\n    def _on_leave(self): ...\n\n"
        "    def on_start(self):\n        self.tune(int(self.id) + self.on_leave)",
    ],
)
def test_a_protocol_may_use_the_name_on_leave_for_something_else(tmp_path, own):
    head = "from cochannel_agents.api import Protocol\n\nclass Old(Protocol):\n    "
    (tmp_path / "old.py").write_text(head + own)
    result = cochannel.run(SIX, f"{tmp_path}/old.py:Old", virtual=True, faults=TIMED)
    assert result["assignment"]["2"] == [3]


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ('kind = "clock"\ncells = ["0"]', ":1: step is missing"),
        ('kind = "clock"\nstep = "soon"\ncells = ["0"]', ":4: step must be a time"),
        ('kind = "pause"\ncells = ["7"]', ":4: the network has no cell '7'"),
        ('kind = "pause"\nuntil = 9\ncells = ["0"]', ":4: unknown key 'until'"),
        ('kind = "link"\nuntil = 5\nloss = 1', r":4: until \(5 s\) must be later than at"),
        ('kind = "link"\nuntil = 9', ":1: this link table sets none of loss"),
        ('kind = "link"\ncells = ["0"]\nloss = 1', ":4: a link names its cells in from and to"),
        ('kind = "partition"\none_way = "yes"\ncells = ["0"]', ":4: one_way must be true or false"),
    ],
)
def test_a_bad_event_is_refused_with_its_line(tmp_path, keys, error):
    (tmp_path / "f.toml").write_text(f"[[event]]\nat = 5\n{keys}\n")
    with pytest.raises(cochannel.InputError, match=f"f.toml{error}"):
        read_scenario(tmp_path / "f.toml", clique(2))


def test_tables_say_whom_each_struck_and_how():
    faults = cochannel.run(SIX, virtual=True, faults=TIMED)["faults"]
    assert {fault_target(each, 3) for each in faults} == {
        *("", "0", "1", "2 (one way)", "4 (by -1 s)", "5 (by +3 s)"),
        *("3 to 4 (latency 0.7, until 2 s)", "3 with 5 (loss 1, until 4 s)"),
    }
