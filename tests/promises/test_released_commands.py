"""Every released command, flag, variable and key of a config file is still taken."""

import json
import re

import pytest

from promises.rig import broken_keys

pytestmark = pytest.mark.xdist_group("promises")

CELL = {"id": "a", "position": "0,0", "range": "1"}
NETWORK = {"network": "line:cells=2"}
# A key, a value that is refused, a word of the refusal, and the flags that lead up to it. A key
# that is no longer read would draw no refusal, or another.
AGENT = [
    ("broker", "odd://x", "odd://x", CELL),
    ("run", "x" * 2_000, "characters", CELL),
    *[(key, "odd", "odd", CELL) for key in ("protocol", "seed", "duration", "t_max", "t_sense")],
    *[(key, "odd", "odd", CELL) for key in ("channels", "round", "position", "range")],
    ("horizon", "odd", "odd", CELL | {"protocol": "drh"}),
    ("geographic", "odd", "odd", CELL),
    *[(key, "odd", "odd", NETWORK) for key in ("id", "network", "columns", "demand", "share")],
    ("min_signal", "odd", "odd", NETWORK),
    ("health_file", "odd/odd", "odd", CELL),
    ("username", "x" * 2_000, "characters", CELL),
    ("password_file", "odd", "odd", CELL | {"username": "me"}),
    *[(key, "odd", "TLS", CELL) for key in ("credentials", "ca_file", "cert_file", "key_file")],
]
CENTRAL = [
    ("time_limit", "odd", "odd", {}),
    *[(key, "taken/odd", "taken", {}) for key in ("out", "runs")],
]


def flags_in(text):
    """Each flag, and whether it takes a value."""
    found = re.findall(r"^ {2}(--[a-z-]+)( \S)?", text, re.MULTILINE)
    return {(flag, bool(value)) for flag, value in found}


def test_every_command_keeps_its_flags(released, today, tmp_path):
    (top,) = released.outputs(tmp_path, ["--help"])
    names = re.findall(r"^ {2}([a-z][a-z-]+) {2}", top, re.MULTILINE)
    assert len(names) == 12
    asked = [["--help"], *([name, "--help"] for name in names)]
    helps = (code.outputs(tmp_path, *asked) for code in (released, today))
    for words, old, new in zip(asked, *helps, strict=True):
        assert len(flags_in(old)) > 1
        assert flags_in(old) - flags_in(new) == set(), words


@pytest.mark.parametrize("code", ["released", "today"])
def test_every_variable_and_config_key_is_read(code, request, broker, tmp_path):
    (tmp_path / "taken").touch()
    commands, words = [], []
    for command, cases in (("agent", AGENT), ("central", CENTRAL)):
        for key, value, word, others in cases:
            given = {"broker": broker, "run": "keys", "duration": "0.1"} | others
            line = [command, *(f"--{k}={v}" for k, v in given.items() if k != key)]
            file = f"{len(commands)}.toml"
            (tmp_path / file).write_text(f'format = 1\n{key} = "{value}"\n')
            commands += [(line, {f"COCHANNEL_{key.upper()}": value})]
            commands += [([*line, "--config", file], {}), (line, {"COCHANNEL_CONFIG": file})]
            words += [(key, word)] * 3
    line = ["agent", f"--broker={broker}", "--run=keys", "--network=line:cells=2", "--duration=0.1"]
    commands += [(line, {"COCHANNEL_PASSWORD": "secret"})]
    words += [("password", "a password needs")]
    ends = request.getfixturevalue(code).commands(tmp_path, commands)
    for (key, word), (status, _, errors) in zip(words, ends, strict=True):
        assert status != 0 and word in errors and "unknown key" not in errors, (key, errors)


def test_a_compose_project_keeps_its_variables(released, today, tmp_path):
    found = []
    for out, code in (("old", released), ("new", today)):
        code.outputs(tmp_path, ["deploy", "line:cells=2", "--target=compose", "--out", out])
        found.append(set(re.findall(r"\$\{(\w+)", (tmp_path / out / "compose.yaml").read_text())))
    assert {"COCHANNEL_USER", "COCHANNEL_CELL_IMAGE"} <= found[0] <= found[1]


def test_commands_keep_their_json_and_exit_statuses(released, today, tmp_path):
    (tmp_path / "bad.json").write_text('{"assignment": {"0": [1], "1": [1]}}')
    lines = ["run --virtual", "compare --virtual --protocols dlf", "plan", "info"]
    lines += ["plan --channels 1", "run --loss 2"]
    commands = [([*line.split(), "line:cells=2", "--json"], {}) for line in lines]
    commands += [(["check", "line:cells=2", "bad.json", "--json"], {})]
    old, new = (code.commands(tmp_path, commands) for code in (released, today))
    assert [end[0] for end in old] == [end[0] for end in new] == [0, 0, 0, 0, 1, 2, 1]
    for (_, was, _), (_, now, _) in zip(old, new, strict=True):
        assert broken_keys(json.loads(was or "null"), json.loads(now or "null")) == []


@pytest.mark.parametrize("debug", ["", "1"])
def test_the_debug_variable_gives_a_traceback(today, tmp_path, debug):
    script = f"""
import os, runpy, sys
class Broken:
    def write(self, text): raise RuntimeError
    def flush(self): pass
os.environ["COCHANNEL_DEBUG"] = {debug!r}
sys.argv, sys.stdout = ["cochannel", "--version"], Broken()
try:
    runpy.run_module("cochannel", run_name="__main__")
except (RuntimeError, SystemExit) as end:
    print(type(end).__name__, file=sys.__stdout__)
"""
    with today.python(tmp_path, "-c", script) as process:
        assert process.output().strip() == ("RuntimeError" if debug else "SystemExit")
