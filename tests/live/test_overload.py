"""A live run that is too much for the machine says so."""

import errno
import io
import os
import resource
import subprocess
import sys
import tempfile
import tracemalloc

import pytest

import cochannel
from cochannel.launchers import capacity
from cochannel.measure.record import Record
from cochannel.recording.merging import merge
from cochannel.recording.recorder import Recorder
from cochannel.recording.spool import Spool
from cochannel.results.overload import overload_warning
from cochannel_agents.core.protocol import Fact
from cochannel_agents.mqtt.address import Address
from cochannel_agents.runtime.facts.logbook import Entry
from cochannel_agents.runtime.facts.pages import Page, encode_page
from cochannel_agents.runtime.lag import Lag, Postmarks
from harness import graph, head, make_setup
from live.rig import EIGHT, PATIENCE_S, faults_file, run

HOG = """\
import time
from dataclasses import dataclass
from cochannel_agents.api import Message, Protocol, To

@dataclass(frozen=True)
class Word(Message):
    code = 1

class Hog(Protocol):
    '''Its 17th message, which is not in the sample of latency, waits behind another's.'''
    messages = (Word,)

    def on_start(self):
        self.tune(1)
        for _ in range(16):
            self.send(To.AIR, Word())
        self.set_timer("last", 0.2)

    def on_timer(self, name):
        self.send(To.AIR, Word())

    def on_message(self, packet, signal):
        if packet.seq == 17:
            time.sleep(0.3)
"""


def warning(protocol="dlf", lag=None, collisions=0, latency=None, **options):
    setup = make_setup(cochannel.load_network(EIGHT), protocol, round=0.4, **options)
    hopping = {"overstays": 0, "blind_hops": 0} if setup.protocol.hops else None
    summary = {"collisions": collisions, "stuck": [], "hopping": hopping, "latency_s": latency}
    record = Record(duration=10, lag=lag)
    return overload_warning(setup, record, summary)


@pytest.mark.parametrize(
    ("protocol", "collisions", "options", "tolerated"),
    [
        ("dlf", 0, {}, 0.8),
        ("dlf", 1, {}, 0.2),
        ("mif", 1, {}, 0.8),
        ("dha", 0, {}, 0.8),
        ("dha", 1, {}, 0.05),
        ("dha", 1, {"jitter": 0.09}, 0.01),
        ("dha", 1, {"jitter": 0.5}, 0.05),
    ],
)
def test_collisions_are_held_to_the_margin_of_the_timers(protocol, collisions, options, tolerated):
    for share, warned in ((0.45, False), (0.55, True)):
        lag = Lag(timers=share * tolerated, transit=share * tolerated)
        assert bool(warning(protocol, lag, collisions, **options)) == warned


def test_a_lost_broker_is_overload_unless_it_was_a_fault(tmp_path):
    assert "lost the broker 2 times" in warning(lag=Lag(disconnects=2))
    assert "3 messages never arrived" in warning(lag=Lag(undelivered=3))
    faults = faults_file(tmp_path, (1, "broker-down"))
    assert warning(lag=Lag(disconnects=2, undelivered=3), faults=faults) is None


def test_a_deployment_is_judged_by_its_sample_and_is_not_told_to_pack():
    found = warning(latency={"max": 0.9}, cells_per_process=8)
    assert "900 ms" in found
    assert "--round 1.8" in found
    assert "--cells-per-process" not in found


def test_a_stall_that_the_latency_sample_misses_is_not_blamed_on_the_protocol(tmp_path):
    (tmp_path / "hog.py").write_text(HOG)
    options = {"cells_per_process": 2, "duration": 1, "central": False}
    result = run("random:cells=2,range=2", f"{tmp_path / 'hog.py'}:Hog", **options)
    assert (result["collisions"], result["overloaded"]) == (1, True)
    assert any("fell behind" in each for each in result["warnings"])


def test_a_postmark_that_was_taken_over_understates():
    marks, place = Postmarks(), Postmarks.place("a")
    assert marks.age(place, 1, 50.0) == 0
    marks.stamp(place, 1, 50.0)
    assert marks.age(place, 1, 53.0) == 3
    for seq in range(2, 100):
        marks.stamp(place, seq, 52.0)
    assert marks.age(place, 1, 53.0) == 1


def test_too_few_open_files_name_the_ways_out():
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200))

    command = [sys.executable, "-m", "cochannel", "run", "line:cells=100,range=1"]
    done = subprocess.run(
        command, preexec_fn=limit, capture_output=True, text=True, timeout=PATIENCE_S, check=False
    )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert all(words in line for words in ("limit is 200", "ulimit -n", "--cells-per-process"))


def test_too_little_memory_is_refused_before_any_process_starts(monkeypatch):
    monkeypatch.setattr(capacity, "free_memory", lambda: 100 * 2**20)
    with pytest.raises(cochannel.CochannelError, match=r"only 100 MiB .*--cells-per-process"):
        cochannel.run("line:cells=100,range=1")


def test_free_memory_keeps_to_a_containers_limit(tmp_path):
    assert capacity.free_memory(tmp_path) is None
    group = tmp_path / "sys/fs/cgroup"
    group.mkdir(parents=True)
    (tmp_path / "proc").mkdir()
    (tmp_path / "proc/meminfo").write_text("MemTotal: 90 kB\nMemAvailable: 50 kB\n")
    (group / "memory.stat").write_text("anon 1000\nfile 7000\n")
    for limit, free in (("max\n", 51_200), ("9000\n", 8_000)):
        (group / "memory.max").write_text(limit)
        assert capacity.free_memory(tmp_path) == free


def test_the_recorder_keeps_a_long_run_on_disk_and_loses_none_of_it():
    recorder = Recorder("run", Address("127.0.0.1", 0))
    log = recorder.expect("a", 1)

    def feed(numbers):
        for first in numbers:
            facts = [Entry(float(n), Fact.TUNED, (n,)) for n in range(first, first + 100)]
            facts[0] = facts[0] if first else Entry(0.0, Fact.POWER, 0)
            recorder.take("a", encode_page(Page(head(1e6, first, first + 100), None, facts, ())))

    feed(range(0, 30_000, 100))
    tracemalloc.start()
    feed(range(30_000, 50_000, 100))
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 20_000 * 5
    record, _ = merge(recorder, [log], 0, 1e6, make_setup(graph("ab")))
    assert [event.value for event in record.events[1:]] == [(n,) for n in range(1, 50_000)]
    recorder.spool.close()


def test_a_full_disk_loses_no_fact(monkeypatch):
    class Filling(io.FileIO):
        def write(self, data):
            if self.tell() >= 300_001:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[: 300_001 - self.tell()])

    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: Filling(os.memfd_create("d"), "w+"))
    spool, rows = Spool(), [("a", 0, ((0.5, Fact.TUNED, (n,)),)) for n in range(50_000)]
    for row in rows:
        spool.add(*row)
    assert list(spool.read()) == rows
    spool.close()
