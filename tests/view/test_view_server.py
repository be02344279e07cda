"""The view's routes and guards, on virtual runs."""

import base64
import contextlib
import json
import signal
import socket

import psutil
import pytest

import cochannel
from cochannel.errors import CochannelError, InputError
from view.rig import View, struck

NETWORK = "random:cells=8,range=0.5,seed=2"
VIEWED = ("run", NETWORK, "--virtual", "--view", "--json")
CRASH = json.dumps({"kind": "crash", "cells": ["1"]})


def stalled_page(view):
    """It asks for news again and again, and reads none."""
    line = socket.create_connection(("127.0.0.1", view.port))
    key = base64.b64encode(bytes(16)).decode()
    request = (
        f"GET /api/news?token={view.token} HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\n"
        f"Connection: Upgrade\r\nSec-WebSocket-Key: {key}\r\nSec-WebSocket-Version: 13\r\n\r\n"
    )
    line.sendall(request.encode())
    assert line.recv(12) == b"HTTP/1.1 101"
    line.sendall(b"".join(b"\x81\x81\0\0\0\0%d" % (n % 8) for n in range(500)))
    return line


@pytest.mark.parametrize(
    ("network", "options"),
    [
        (NETWORK, {"protocol": "dha", "loss": 0.1, "jitter": 0.01, "random_faults": 2}),
        ("random:cells=60,range=0.15", {"protocol": "ch", "latency": 0.02}),
    ],
)
def test_a_viewed_run_gives_the_result_and_folder_of_an_unviewed_one(
    command, tmp_path, network, options
):
    flags = [
        word for key, value in options.items() for word in (f"--{key.replace('_', '-')}", value)
    ]
    seen, unseen = tmp_path / "seen", tmp_path / "unseen"
    view = View(command("run", network, *VIEWED[2:], *flags, "--duration", 12, "--out", seen))
    with stalled_page(view):
        view.post("pace", step=True)
        view.post("pace", paused=False, speed=30)
        result = view.command.result()
    plain = cochannel.run(network, **options, virtual=True, duration=12, out=unseen)
    for each in (result, plain):
        each["optimum"].pop("seconds", None)
    assert result == plain
    files = [{f.name: f.read_text() for f in out.glob("*.[ct]*")} for out in (seen, unseen)]
    assert files[0] == files[1] and "timeline.csv" in files[0]


def test_faults_by_hand_replay_exactly_and_a_paused_run_stands_still(command, tmp_path):
    (file := tmp_path / "f.toml").write_text('[[event]]\nat = 0.1\nkind = "restart"\ncells = ["3"]')
    view = View(command(*VIEWED, "--faults", file, "--out", tmp_path / "run"))
    view.post("pace", speed=50)
    view.wait_until(5)
    view.post("pace", paused=True)
    at = view.post("faults", kind="crash", cells=["1", "2"])["at_s"]
    assert view.post("faults", kind="link", loss="20%")["warnings"] == []
    [warning] = view.post("faults", kind="heal")["warnings"]
    assert warning.endswith("this heal changes nothing")
    view.wait_until_silent("1", "2")
    assert view.state["time_s"] == at
    view.post("faults", kind="restart", cells=["2"])
    view.post("pace", paused=False)
    view.wait_until(at + 100)  # With no view, the run would have ended long before.
    result = view.stop()
    by_hand = [("crash", ["1", "2"]), ("link", []), ("heal", []), ("restart", ["2"])]
    assert struck(result) == [("restart", ["3"]), *by_hand]
    assert (result["absent"], result["interrupted"]) == (["1"], False)
    faults, duration = tmp_path / "run/faults.toml", result["settings"]["duration"]
    replay = cochannel.run(NETWORK, virtual=True, faults=faults, duration=duration)
    assert replay | {"warnings": []} == result | {"warnings": []}


def test_strangers_and_bad_requests_are_refused_and_the_run_goes_on(command):
    came_by = {"SSH_CONNECTION": "192.0.2.1 50000 192.0.2.7 2222"}  # It is only printed.
    view = View(command(*VIEWED, env=came_by))
    listening = psutil.Process(view.command.process.pid).net_connections()
    assert {each.laddr.ip for each in listening} == {"127.0.0.1"}
    routes = [("GET", path) for path in ("/", "/api/state", "/api/news", "/other")]
    routes += [("POST", f"/api/{what}") for what in ("faults", "stop", "pace")]
    strangers = [
        *({"token": token} for token in ("", "?token=", "?token=%ff", f"?token={view.token}x")),
        *({"headers": {"Host": host}} for host in ("example.org", "localhost.example.org")),
        *({"headers": {"Origin": origin}} for origin in ("http://127.0.0.1:1", "null")),
    ]
    for method, path in routes:
        for stranger in strangers:
            status, text = view.request(method, path, CRASH * (method == "POST"), **stranger)
            assert status == 403 and "assignment" not in text, (path, stranger)
    for what, body, cause in [
        *(("faults", body, "one JSON object") for body in ("{", "[]", b"\xff", "[" * 100_000)),
        ("faults", "{}", "kind"),
        ("faults", '{"kind": "crash", "cells": ["nobody"]}', "nobody"),
        ("faults", '{"kind": "crash", "cells": [{}]}', "cells"),
        ("faults", '{"kind": "crash", "cells": ["1"], "at": 1}', "at"),
        ("faults", '{"kind": "link", "loss": NaN}', "loss"),
        ("faults", '{"kind": "link", "latency": 1e999}', "latency"),
        ("pace", '{"speed": NaN}', "speed"),
        ("pace", '{"paused": 1}', "true or false"),
        ("pace", '{"faster": true}', "keys"),
    ]:
        status, text = view.request("POST", f"/api/{what}", body)
        assert status == 400 and cause in json.loads(text)["error"], body
    head = f"POST /api/faults?token={view.token} HTTP/1.1\r\nHost: localhost\r\nContent-Length: "
    for raw, status in ((f"{head}2000000", 413), (f"{head}-1", 400), ("nonsense", 400)):
        with socket.create_connection(("127.0.0.1", view.port), timeout=120) as line:
            line.sendall(f"{raw}\r\n\r\n".encode())
            assert line.recv(12) == b"HTTP/1.1 %d" % status
    status, text = view.request("POST", "/api/faults", CRASH + " " * 20_000_000)
    assert status == 413 and "at most 1,048,576 bytes" in json.loads(text)["error"]
    with socket.create_connection(("127.0.0.1", view.port)) as unfinished:
        unfinished.sendall(f"{head}100\r\n\r\n{CRASH}".encode())
        assert view.request("GET", "/", headers={"Host": "localhost:1"})[0] == 200  # A tunnel's.
        view.wait_until_silent()
        view.command.signal(signal.SIGINT)
        assert view.command.wait() == 130
    result, said = json.loads(view.command.stdout), view.command.stderr
    assert result["faults"] == [] and "Traceback" not in said
    assert f"ssh -L {view.port}:127.0.0.1:{view.port} -p 2222 " in said and "192.0.2.7\n" in said


def test_a_port_in_use_is_named(tmp_path):
    with contextlib.closing(socket.create_server(("127.0.0.1", 0))) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(CochannelError, match=f"port {port}: it is in use"):
            cochannel.run(NETWORK, virtual=True, view=True, view_port=port, out=tmp_path / "run")
    assert not list(tmp_path.glob("run/*"))


def test_what_has_no_view_says_why(command, tmp_path):
    (experiment := tmp_path / "e.toml").write_text(
        f'format = 1\nnetwork = "{NETWORK}"\nprotocols = ["dlf"]\n[settings]\nview = true\n'
    )
    for cause, call in [
        ("shows one run", lambda: cochannel.sweep(experiment, tmp_path / "out")),
        ("give view to run", lambda: cochannel.Simulation(NETWORK, view=True)),
        ("needs --view", lambda: cochannel.run(NETWORK, virtual=True, view_port=8000)),
        ("must be a port", lambda: cochannel.run(NETWORK, view=True, view_port=70_000)),
    ]:
        with pytest.raises(InputError, match=cause):
            call()
    hunt = command("hunt", "--view")
    assert hunt.wait() == 2 and "shows one run" in hunt.stderr
