"""Reads the folder of a run of the witness, and checks it against the sample of timed faults."""

import csv
from pathlib import Path

import pytest

WITNESS = f"{Path(__file__).with_name('witness.py')}:Witness"
TIMED = Path(__file__).parents[1] / "samples" / "faults-1-timed.toml"
SIX = "random:cells=6,range=2"


class Traced:
    def __init__(self, folder):
        with open(folder / "trace.csv") as trace, open(folder / "timeline.csv") as timeline:
            self.rows, self._timeline = list(csv.DictReader(trace)), list(csv.DictReader(timeline))

    def sent(self, cell, kind="tick"):
        """The time of each, by its life and number."""
        return self._times("sent", cell, cell, kind)

    def heard(self, sender, receiver, kind="tick"):
        return self._times("heard", sender, receiver, kind)

    def delays(self, sender, receiver, start=0, end=1e9):
        """Of what was sent between those times. None for one that never came."""
        heard = self.heard(sender, receiver)
        chosen = {key: time for key, time in self.sent(sender).items() if start < time < end}
        assert chosen
        return [heard[key] - time if key in heard else None for key, time in chosen.items()]

    def clock_errors(self, cell, start, end):
        rows = (
            r for r in self.rows if (r["event"], r["cell"], r["kind"]) == ("sent", cell, "tick")
        )
        shown = ((float(r["time_s"]), float(r["content"][11:-1])) for r in rows)
        return [clock - time for time, clock in shown if start < time < end]

    def hops(self, cell):
        return {r["channels"]: float(r["time_s"]) for r in self._timeline if r["cell"] == cell}

    def _times(self, event, sender, cell, kind):
        return {
            (row["life"], int(row["seq"])): float(row["time_s"])
            for row in self.rows
            if (row["event"], row["sender"], row["cell"], row["kind"])
            == (event, sender, cell, kind)
        }


def assert_each_fault_acted(folder, slack=0.25):
    """`slack` is by how much a time may be off."""
    run = Traced(folder)

    def near(time):
        return pytest.approx(time, abs=slack)

    def all_near(values, time):
        return values and values == [near(time)] * len(values)

    def lost(*which):
        return {delay is None for delay in run.delays(*which)}

    # Cell 0 says goodbye, is off, and comes back.
    assert [*run.heard("0", "3", "bye").values()] == [near(1)]
    assert run.hops("0")[""] == near(1)
    assert not [time for time in run.sent("0").values() if 1 + slack < time < 3 - slack]
    assert max(run.sent("0").values()) > 4
    assert not run.sent("3", "bye")

    # Cell 1 does nothing while paused, though its radio hops. What waited comes in order.
    own = [float(row["time_s"]) for row in run.rows if row["cell"] == "1" and not row["why"]]
    assert not [time for time in own if 1 + slack < time < 3 - slack]
    assert run.hops("1")["12"] - run.hops("1")["11"] == near(1.5)
    waited = [key for key, time in run.sent("3").items() if 1 + slack < time < 3 - slack]
    heard = run.heard("3", "1")
    assert all_near([heard[key] for key in waited], 3)
    assert list(heard) == sorted(heard)
    assert all_near(run.clock_errors("1", 2.9, 4), run.clock_errors("1", 0, 1)[0])

    # Cell 2 hears, and is not heard: not even later, by the cell that was paused.
    assert lost("2", "3", 1.4 + slack, 2.4 - slack) == {True}
    assert lost("2", "1", 1.4 + slack, 2.4 - slack) == {True}
    assert lost("3", "2", 0, 4.5) == lost("2", "3", 0, 1.4 - slack) == {False}
    assert lost("2", "3", 2.4 + slack, 4.5) == lost("2", "1", 2.4 + slack, 4.5) == {False}

    # One link is slow in one direction, and another is dead in both.
    assert all_near(run.delays("3", "4", 1 + slack, 2 - slack), 0.7)
    assert all_near(run.delays("3", "4", 0, 1 - slack) + run.delays("3", "4", 2 + slack, 4.5), 0)
    assert all_near(run.delays("4", "3", 0, 4.5), 0)
    for ends in ("35", "53"):
        assert lost(*ends, 3 + slack, 4 - slack) == {True}
        assert lost(*ends, 0, 3 - slack) == lost(*ends, 4 + slack, 4.7) == {False}

    # Timers and hops follow the clocks of cells 4 and 5.
    for cell, at, step in (("4", 1, -1), ("5", 4, 3)):
        before = run.clock_errors(cell, 0, at - slack)[0]
        assert all_near(run.clock_errors(cell, at + slack, 5), before + step)
    assert not [time for time in run.sent("4").values() if 1 + slack < time < 2 - slack]
    assert run.hops("4")["42"] - run.hops("4")["41"] == near(2.5)
    assert run.hops("5")["53"] == near(4)
    assert "33" not in run.hops("3")
