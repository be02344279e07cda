"""However a run ends, it says why and leaves no process behind."""

import json
import signal
import socket
import subprocess
import sys

import psutil
import pytest

import cochannel
from cochannel.launchers.brokers import free_port
from cochannel_agents.mqtt import connection
from live.rig import (
    EIGHT,
    PATIENCE_S,
    Observer,
    agent_processes,
    assert_sound,
    our_processes,
    run,
    running,
    wait_for,
)


def under_way(command, broker, *flags):
    """A long run whose agents have begun to signal, and all of its processes."""
    started = command("run", EIGHT, "--broker", broker, "--duration", 120, "--json", *flags)
    pid = started.process.pid
    wait_for(lambda: len(agent_processes(pid)) == 8, "the agents")
    processes = psutil.Process(pid).children(recursive=True)
    port = next(p.cmdline()[4] for p in processes if "broker_process" in " ".join(p.cmdline()))
    with Observer(int(port), "cc/#") as observer:
        wait_for(lambda: any("/c/" in m.topic for m in list(observer.messages)), "signalling")
    assert len(processes) == (11 if broker == "mosquitto" else 10)
    return started, processes


@pytest.mark.parametrize("number", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_stopped_run_is_readable(number, own_broker, command, tmp_path):
    out = tmp_path / "run"
    started, processes = under_way(command, own_broker, "--out", out)
    started.signal(getattr(signal, number))
    assert started.wait() == 130
    wait_for(lambda: not running(processes), "the processes to go", 10)
    assert "Traceback" not in started.stderr
    result = json.loads(started.stdout)
    assert result == json.loads((out / "summary.json").read_text())
    assert result["interrupted"]
    assert result["complete"]
    assert result["messages"]["published"] >= 16
    assert cochannel.check(EIGHT, out)["cells"] == 8


def test_nothing_outlives_a_killed_orchestrator_or_blocks_its_folder(own_broker, command, tmp_path):
    out = tmp_path / "run"
    started, processes = under_way(command, own_broker, "--out", out)
    with pytest.raises(cochannel.InputError, match="another run is writing here"):
        cochannel.run(EIGHT, virtual=True, out=out)
    started.process.kill()
    wait_for(lambda: not running(processes), "the processes to go", 10)
    cochannel.run(EIGHT, virtual=True, out=out)
    assert cochannel.check(EIGHT, out)["valid"]


def test_ctrl_c_while_connecting_leaves_no_folder(command, tmp_path):
    out = tmp_path / "run"
    with socket.create_server(("127.0.0.1", 0)) as mute:
        mute.settimeout(PATIENCE_S)
        url = f"mqtt://127.0.0.1:{mute.getsockname()[1]}"
        started = command("run", EIGHT, "--broker", url, "--out", out)
        with mute.accept()[0]:
            processes = psutil.Process(started.process.pid).children(recursive=True)
            started.signal(signal.SIGINT)
            assert started.wait() == 130
    assert "Traceback" not in started.stderr
    assert running(processes) == []
    assert not out.exists()


def assert_one_error(started, *words):
    assert started.wait() == 1
    assert started.stdout == ""
    (line,) = started.stderr.splitlines()
    assert line.startswith("error: ")
    assert all(word in line for word in words), line


def test_an_unreachable_broker(command):
    url = f"mqtt://127.0.0.1:{free_port()}"
    assert_one_error(command("run", EIGHT, "--broker", url, "--json"), "cannot reach", url)


def test_a_broker_that_refuses(idle_mosquitto, command):
    url = idle_mosquitto.start("allow_anonymous false").url
    assert_one_error(command("run", EIGHT, "--broker", url), url, "refused", "authorized")


def test_a_listener_that_never_answers(monkeypatch):
    before = our_processes()
    monkeypatch.setattr(connection, "TIMEOUT_S", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"mqtt://127.0.0.1:{mute.getsockname()[1]}"
        with pytest.raises(cochannel.CochannelError, match=f"cannot reach {url}.*timed") as raised:
            run(broker=url)
    assert raised.value.exit_status == 1
    assert our_processes() <= before


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import cochannel\n"
        "print('started')\n"
        "print(cochannel.run('random:cells=4,range=2', round=0.4)['channels_used'])\n"
    )
    done = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, timeout=PATIENCE_S, check=False
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "started\n4\n", "")


async def test_a_run_can_start_inside_an_event_loop():
    before = our_processes()
    assert_sound(run())
    assert our_processes() <= before
