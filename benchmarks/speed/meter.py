"""Measures a worker and all its descendants from outside, in one way for both sides."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

import paho.mqtt.client as paho
import psutil

from cochannel.launchers import broker_process
from cochannel.launchers.brokers import find_mosquitto, free_port

HERE = Path(__file__).parent
PATIENCE_S = 600


class BenchmarkError(Exception):
    """A part cannot be measured."""


class Reading(NamedTuple):
    seconds: float
    """Since the worker's launch."""
    cpu: dict[int, float]
    """By process id."""
    worker: int
    pss: float
    """In MiB, as the next two are."""
    rss: float
    heap: dict[str, float]
    """PSS without files, whose share moves with other programs. By the role of the process."""


def cpu_seconds(pid):
    """Of all its threads, to the nanosecond. The counts in /proc come in steps of 10 ms.

    The number is the one that clock_getcpuclockid(3) gives on Linux.
    """
    return time.clock_gettime(~pid << 3 | 2)


def role(process, worker):
    if process.pid == worker.pid:
        return "launcher"
    serves = process.name() == "mosquitto" or broker_process.__name__ in process.cmdline()
    return "broker" if serves else "agents"


def read(worker, launched, others, memory):
    seconds = time.perf_counter() - launched
    processes = [psutil.Process(worker.pid), *psutil.Process(worker.pid).children(recursive=True)]
    cpu = {pid: cpu_seconds(pid) for pid in [*(each.pid for each in processes), *others]}
    pss, rss, heap = 0.0, 0.0, dict.fromkeys(("launcher", "agents", "broker"), 0.0)
    for process in processes if memory else ():
        lines = Path(f"/proc/{process.pid}/smaps_rollup").read_text().splitlines()[1:]
        sizes = {name: int(kib) / 1024 for name, kib, _ in map(str.split, lines)}
        pss, rss = pss + sizes["Pss:"], rss + sizes["Rss:"]
        heap[role(process, worker)] += sizes["Pss_Anon:"]
    return Reading(seconds, cpu, worker.pid, pss, rss, heap)


def measure(python, script, *arguments, environment=None, others=(), duration=0):
    """Gives a reading for each mark of the worker, and the figures with which it ends.

    The processor time of the processes in `others` is read too.
    """
    readings, figures = {}, None
    launched = time.perf_counter()
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(
            [python, HERE / script, *map(str, arguments)],
            env=os.environ | (environment or {}),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            start_new_session=True,
        ) as worker,
    ):

        def end():
            with contextlib.suppress(ProcessLookupError):
                os.killpg(worker.pid, signal.SIGKILL)

        watchdog = threading.Timer(duration + PATIENCE_S, end)
        watchdog.start()
        try:
            for said in map(json.loads, worker.stdout):
                if (mark := said.pop("mark")) == "done":
                    figures = said
                    break
                readings[mark] = read(worker, launched, others, mark not in ("ready", "begin"))
                if mark == "end":
                    print(file=worker.stdin, flush=True)
        except (OSError, psutil.Error):
            raise BenchmarkError(f"{script} ended before it could be measured") from None
        finally:
            watchdog.cancel()
            end()
        if figures is None:
            errors.seek(0)
            cause = errors.read().strip().rpartition("\n")[2] or "it did not finish"
            raise BenchmarkError(f"{script}: {cause}")
    return readings, figures


def measure_ours(job, options, **more):
    more["duration"] = 0 if options.get("virtual") else options.get("duration", 0)
    return measure(sys.executable, "our_side.py", job, json.dumps(options), **more)


class Mosquitto(contextlib.ExitStack):
    """A new one for each measurement, set up as `cochannel run --broker mosquitto` sets it up."""

    def __enter__(self):
        if (program := find_mosquitto()) is None:
            raise BenchmarkError("Mosquitto is not installed")
        self.port = free_port()
        settings = Path(self.enter_context(tempfile.TemporaryDirectory()), "mosquitto.conf")
        text = broker_process.MOSQUITTO_SETTINGS.format(port=self.port)
        settings.write_text(f"{text}sys_interval 1\n")
        process = self.enter_context(subprocess.Popen([program, "-c", settings]))
        self.callback(process.kill)
        self.pid = process.pid
        while process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.01)
        self.close()
        raise BenchmarkError("Mosquitto did not start")

    def wire_bytes(self):
        """In and out since its start, by its own count. It publishes its uptime with each count."""
        topics = [f"$SYS/broker/{each}" for each in ("bytes/sent", "bytes/received", "uptime")]
        heard = []
        client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, message: heard.append(message)
        client.connect("127.0.0.1", self.port)
        client.subscribe([(topic, 0) for topic in topics])
        while sum(each.topic == topics[2] and not each.retain for each in heard) < 2:
            if client.loop():
                raise BenchmarkError("Mosquitto has died")
        client.disconnect()
        latest = {each.topic: each.payload for each in heard}
        return int(latest[topics[0]]) + int(latest[topics[1]])
