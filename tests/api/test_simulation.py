"""A stepped run with struck faults is the run with those faults scheduled."""

import json
import os
import random

import pytest

import cochannel
from cochannel import CochannelError, InputError, Simulation
from cochannel.faults.model import Kind
from digests.recorded_runs import FORMS, draw_events, draw_network, draw_options

NETWORK = "random:cells=10,range=0.45,seed=1"
PROTOCOLS = FORMS | {
    "thompson": ("thompson", "", {"channels": 3, "watchdog": 60}),
    "a mix": ("dlf", "", {"mix": {"least-congested": 0.4}}),
    "a shared channel": ("dlf", "", {"mac": "csma", "bitrate": 50_000}),
}
CASES = [
    (form, seed)
    for form in PROTOCOLS
    for seed in range(int(os.environ.get("COCHANNEL_TEST_SEEDS", 1)))
]


def faults_file(path, events):
    rows = (["[[event]]", *(f"{k} = {json.dumps(v)}" for k, v in e.items())] for e in events)
    path.write_text("\n".join(line for row in rows for line in row))
    return path


def drawn(form, seed, folder):
    """A network, a protocol, options, the events that are scheduled, and those that are struck."""
    protocol, kind, options = PROTOCOLS[form]
    rng = random.Random(f"struck {form} {seed}")
    network, reading, cells = draw_network(rng, kind, seed, folder)
    events = draw_events(rng, protocol, cells)
    events.append({"at": rng.choice([0, 0.3, 2]), "kind": "link", "latency": 0.4, "until": 6})
    events.append({"at": 1, "kind": rng.choice(["primary-on", "primary-off"]), "channel": 1})
    for event in rng.sample(events, len(events) // 2):  # Timers too fall on round times.
        event["at"] = min(event["at"], round(event["at"] // 0.5 * 0.5, 1))
    scheduled = [e for e in events if e["kind"] == "join" or rng.random() < 0.2]
    struck = sorted((e for e in events if e not in scheduled), key=lambda e: e["at"])
    options = reading | draw_options(rng, protocol) | options | {"seed": seed, "trace": True}
    options["central"] = protocol in ("central", "ch", "lease")
    return network, protocol, options, scheduled, struck


def outcome(call, out):
    """The result, the record's events, and the folder's tables."""
    events = []
    result = call(out=out, _recorded=lambda _, record: events.extend(record.events))
    said = [w for w in result.pop("warnings") if ".toml" not in w and "struck" not in w]
    files = {path.name: path.read_text() for path in (*out.glob("*.csv"), out / "faults.toml")}
    return result, said, events, files


@pytest.mark.parametrize(("form", "seed"), CASES)
def test_struck_faults_give_the_events_of_scheduled_ones(form, seed, tmp_path):
    network, protocol, options, scheduled, struck = drawn(form, seed, tmp_path)
    end = options["duration"] or 1000
    struck = [event for event in struck if event["at"] < end]

    def stepped(**more):
        file = faults_file(tmp_path / "some.toml", scheduled)
        sim = Simulation(network, protocol, faults=file, **options, **more)
        for event in struck:
            sim.advance(round(event["at"] - sim.now, 6))
            sim.strike({key: value for key, value in event.items() if key != "at"})
        sim.advance()
        result = sim.result()
        assert (sim.assignment, round(sim.now, 6)) == (result["assignment"], result["duration_s"])
        return result

    def at_once(**more):
        file = faults_file(tmp_path / "all.toml", scheduled + struck)
        return cochannel.run(network, protocol, virtual=True, faults=file, **options, **more)

    assert outcome(stepped, tmp_path / "stepped") == outcome(at_once, tmp_path / "run")


def test_the_cases_strike_every_kind_but_join(tmp_path):
    kinds = {event["kind"] for case in CASES for event in drawn(*case, tmp_path)[-1]}
    assert kinds == set(Kind) - {Kind.JOIN}


@pytest.mark.parametrize("protocol", ["dlf", "drh", "ch", "dha"])
@pytest.mark.parametrize("latency", [0, 0.02])
def test_stepping_and_looking_change_nothing(protocol, latency):
    options = {"latency": latency, "seed": 3, "central": protocol == "ch"}
    sim = Simulation(NETWORK, protocol, **options)
    for duration in (0.3, 6.0):
        while sim.now < duration:
            sim.advance(0.1)
        plain = cochannel.run(NETWORK, protocol, virtual=True, duration=duration, **options)
        assert sim.result() == plain
        assert (sim.now, sim.assignment) == (duration, plain["assignment"])


def test_a_crash_shows_at_once_and_is_judged():
    sim = Simulation(NETWORK, "dlf", central=False)
    sim.advance(5.0)
    assert sim.assignment["3"]
    sim.strike(kind="crash", cells=["3"])
    assert sim.assignment["3"] == []
    sim.strike(kind="crash", cells=["3"])
    sim.advance("30s")
    result = sim.result()
    assert (result["duration_s"], result["absent"]) == (35, ["3"])
    assert [(fault["at_s"], fault["kind"]) for fault in result["faults"]] == [(5, "crash")] * 2
    assert result["warnings"] == ["the fault struck at 5 s: this crash changes nothing"]


def test_a_fault_after_a_result_comes_after_the_events_that_it_counted(tmp_path):
    options = {"duration": 3, "central": False}
    sim = Simulation(NETWORK, "dlf", **options)
    sim.result()  # The cells have now started, at time 0.
    sim.strike(kind="partition", cells=["3"])
    sim.advance(10)
    file = faults_file(tmp_path / "f.toml", [{"at": 1e-6, "kind": "partition", "cells": ["3"]}])
    assert sim.result() == cochannel.run(NETWORK, "dlf", virtual=True, faults=file, **options)
    with pytest.raises(InputError, match="has ended at its duration, 3 s"):
        sim.strike(kind="heal")


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ({"kind": "crush", "cells": ["3"]}, "unknown kind 'crush'"),
        ({"kind": "crash", "cells": ["x"]}, "no cell 'x'"),
        ({"kind": "crash"}, "cells is missing"),
        ({"kind": "crash", "cells": ["3"], "at": 9}, "leave out at"),
        ({"kind": "join", "cells": ["3"]}, "use restart"),
        ({"kind": "restart", "cells": ["4"]}, "absent until it joins"),
        ({"kind": "link", "loss": 0.5, "until": 1}, "must be later"),
        ({"kind": "crash", "cells": ["central"]}, "takes no part"),
        ("crash", "event"),
    ],
)
def test_a_refused_fault_leaves_the_run_as_it_was(event, cause, tmp_path):
    file = faults_file(tmp_path / "f.toml", [{"at": 3, "kind": "join", "cells": ["4"]}])
    options = {"faults": file, "central": False}
    sim = Simulation(NETWORK, "dlf", **options)
    sim.advance(2)
    with pytest.raises(InputError, match=cause):
        sim.strike(event)
    sim.advance()
    assert sim.result() == cochannel.run(NETWORK, "dlf", virtual=True, **options)


@pytest.mark.parametrize("seconds", [-1, "soon", float("nan"), 1e300, [1]])
def test_a_bad_step_is_named(seconds):
    with pytest.raises(InputError, match="seconds"):
        Simulation(NETWORK, "dlf").advance(seconds)


def test_a_saved_simulation_is_over(tmp_path):
    sim = Simulation(NETWORK, "dlf", out=tmp_path / "run", central=False)
    sim.advance(1)
    assert sim.result() == sim.result() == json.loads((tmp_path / "run/summary.json").read_text())
    with pytest.raises(InputError, match="its result has been saved"):
        sim.advance(1)


def test_a_failed_simulation_keeps_its_result(tmp_path):
    (tmp_path / "late.py").write_text(
        "from cochannel_agents.api import Protocol\n"
        "class Late(Protocol):\n"
        "    def on_start(self): self.tune(1); self.set_timer('t', 2)\n"
        "    def on_timer(self, name): 1 / 0\n"
    )
    sim = Simulation(NETWORK, f"{tmp_path / 'late.py'}:Late", central=False)
    sim.advance(1)
    with pytest.raises(CochannelError, match="ZeroDivisionError") as failure:
        sim.advance(5)
    assert sim.result() == failure.value.result
    assert (sim.now, sim.result()["complete"]) == (2, False)
    with pytest.raises(InputError, match="it has failed"):
        sim.advance(1)


def test_a_planner_that_fails_ends_the_simulation_as_it_ends_a_run():
    def all_on_one(graph, channels):
        return dict.fromkeys(graph, 1)

    sim = Simulation(NETWORK, "central", method=all_on_one)
    with pytest.raises(CochannelError, match="gave no valid plan"):
        sim.advance(10)
    assert not sim.result()["complete"]
    with pytest.raises(InputError, match="it has failed"):
        sim.advance(1)


def test_a_struck_fault_lengthens_a_run_of_lease_as_a_scheduled_one_does():
    network = "random:cells=6,range=0.45,providers=2,demand=0-2,max_demand=2-4"
    crash = {"kind": "crash", "cells": ["3"]}
    sim = Simulation(network, "lease")
    sim.advance(12)  # With no fault it would have ended at 10.5 s.
    sim.strike(crash)
    sim.advance()
    scheduled = cochannel.run(network, "lease", virtual=True, faults=[crash | {"at": 12}])
    assert (sim.now, sim.result()) == (22.5, scheduled)
    with pytest.raises(InputError, match="give a duration"):
        Simulation(network, "lease", churn=0.1).strike(crash)


def test_a_crash_at_the_start_and_a_restart_do_what_a_join_does():
    sim = Simulation(NETWORK, "dlf", central=False)
    sim.strike(kind="crash", cells=["3"])
    sim.advance(5)
    sim.strike(kind="restart", cells=["3"])
    sim.advance()
    join = {"at": 5, "kind": "join", "cells": ["3"]}
    joined = cochannel.run(NETWORK, "dlf", virtual=True, central=False, faults=[join])
    assert sim.result() | {"faults": None} == joined | {"faults": None}
