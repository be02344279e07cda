"""Brokers, observers and commands for live tests. All of them stay on loopback."""

import asyncio
import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import paho.mqtt.client as paho
import psutil
import pytest

import cochannel
import forked
from cochannel.launchers.brokers import find_mosquitto, free_port

LOCAL_CONF = Path(__file__).parents[2] / "broker_config" / "local.conf"
PATIENCE_S = 60
ROUND = 0.4
"""Longer than a busy machine's stalls."""
EIGHT = "random:cells=8,range=0.4,seed=2"
TEN = "random:cells=10,range=0.5,seed=1"


def wait_for(condition, what, timeout=PATIENCE_S):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.02)
    return value


async def until(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():
            await asyncio.sleep(0.01)


def need_mosquitto():
    program = find_mosquitto()
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Mosquitto is not installed")
    return program


def run(network=EIGHT, protocol="dlf", **options):
    return cochannel.run(network, protocol, **{"round": ROUND, **options})


def assert_sound(result):
    """The run has converged with every cell served, and its record is whole."""
    assert result["converged_s"] is not None, result["warnings"]
    assert result["complete"], result["warnings"]
    assert result["stuck"] == result["silent"] == result["absent"] == []
    if result["objective"] == "count":
        assert result["conflicts"] == 0


def faults_file(folder, *events):
    """Each event is (time, kind, cell, cell, ...)."""
    tables = [
        f'[[event]]\nat = {at}\nkind = "{kind}"\n' + f"cells = {json.dumps(cells)}\n" * bool(cells)
        for at, kind, *cells in events
    ]
    path = folder / "faults.toml"
    path.write_text("\n".join(tables))
    return path


def once(condition, action):
    """A watcher of a run that calls `action` when its progress first meets `condition`."""

    def watch(progress):
        if not watch.done and condition(progress):
            watch.done = True
            action()

    watch.done = False
    return watch


def begun(progress):
    return progress.stage == "settled"


def agent_processes(parent=None):
    """The children of the fork server that `parent`, or this process, has started."""
    for child in psutil.Process(parent).children():
        with contextlib.suppress(psutil.Error):
            if "cochannel_agents.runtime.launching.forkserver" in child.cmdline():
                return child.children()
    return []


def running(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def our_processes():
    return set(running(psutil.Process().children(recursive=True)))


class Mosquitto:
    """The project's local set-up, on a free port."""

    def __init__(self, folder):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None
        self._program = need_mosquitto()
        self._conf = folder / "mosquitto.conf"

    def start(self, *extra):
        text = LOCAL_CONF.read_text()
        assert "listener 1883 127.0.0.1" in text
        text = text.replace("listener 1883", f"listener {self.port}")
        self._conf.write_text("\n".join([text, *extra, ""]))
        return self.launch()

    def launch(self):
        """With the configuration that is in its folder."""
        folder = self._conf.parent
        with (folder / "mosquitto.log").open("w") as log:
            command = [self._program, "-c", self._conf.name]
            self.process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        wait_for(self._listening, "Mosquitto to listen")
        return self

    @property
    def log(self):
        return self._conf.with_name("mosquitto.log").read_text()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def _listening(self):
        assert self.process.poll() is None, "Mosquitto has exited"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Observer:
    """A plain paho client, which counts the bytes on its own socket."""

    def __init__(self, port, *filters, address=None):
        self.messages = []
        self.bytes_out = 0
        self.bytes_in = 0
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self._send, client._sock_send = client._sock_send, self._count_out
        self._receive, client._sock_recv = client._sock_recv, self._count_in
        subscribed = threading.Event()
        client.on_connect = lambda *_: client.subscribe([(each, 0) for each in filters])
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = self._on_message
        if address:
            client.username_pw_set(address.login.username, address.login.password)
            client.tls_set_context(address.tls_context())
        client.connect("127.0.0.1", port, keepalive=600)
        client.loop_start()
        assert subscribed.wait(PATIENCE_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, topic, payload):
        self.client.publish(topic, payload).wait_for_publish(PATIENCE_S)

    def values(self, topic):
        return [int(m.payload) for m in list(self.messages) if m.topic == topic]

    def _on_message(self, _client, _data, message):
        self.messages.append(message)

    def _count_out(self, data):
        sent = self._send(data)
        self.bytes_out += sent
        return sent

    def _count_in(self, size):
        data = self._receive(size)
        self.bytes_in += len(data)
        return data


class Command:
    """`cochannel` in a process group of its own, as a shell would start it.

    With `clock_ahead` it is as on another host. Only a `fresh` one starts an interpreter.
    """

    def __init__(self, stem, *args, env=None, clock_ahead=0, fresh=False):
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")
        if not fresh:
            self.process = forked.start(
                args, self._out, self._err, env=env, clock_ahead=clock_ahead
            )
            return
        assert not clock_ahead, "only a forked command can have another clock"
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "cochannel", *map(str, args)],
                env=os.environ | (env or {}),
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def signal(self, number):
        os.killpg(self.process.pid, number)

    def wait(self):
        return self.process.wait(PATIENCE_S)

    def result(self):
        assert self.wait() == 0, self.stderr
        return json.loads(self.stdout)

    def stop(self):
        self.signal(signal.SIGTERM)
        return self.result()

    def wait_to_say(self, text, times=1):
        wait_for(lambda: self.stderr.count(text) >= times, f"{text!r} in {self._err}")
