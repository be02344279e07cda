"""Every released command, flag, variable and key of a config file is still taken."""

import json
import re
from collections import defaultdict

import pytest

from promises.rig import RELEASES, broken_keys

CELL = {"id": "a", "position": "0,0", "range": "1"}
NETWORK = {"network": "line:cells=2"}
WIFI = NETWORK | {"band": "2.4"}
# For each key: a value that is refused, a word of the refusal, and the flags that lead up to it. A
# key that is no longer read would draw no refusal, or another. Those not listed refuse "odd".
REFUSED = {
    "broker": ("odd://x", "odd://x", CELL),
    "run": ("x" * 2_000, "characters", CELL),
    "horizon": ("odd", "odd", CELL | {"protocol": "drh"}),
    "health_file": ("odd/odd", "odd", CELL),
    "username": ("x" * 2_000, "characters", CELL),
    "password_file": ("odd", "odd", CELL | {"username": "me"}),
    "objective": ("odd", "--objective", NETWORK),
    "method": ("odd", "odd", NETWORK | {"protocol": "central"}),
    "weights": ("odd", "odd", NETWORK | {"protocol": "lease"}),
    "demands": ("odd", "odd", NETWORK | {"protocol": "lease"}),
    "radio": ("odd", "odd", {"network": "links:count=2,seed=0"}),
    **dict.fromkeys(("position", "geographic"), ("odd", "odd", CELL)),
    **dict.fromkeys(("width", "overlap", "path_loss"), ("odd", "odd", WIFI)),
    **dict.fromkeys(("credentials", "ca_file", "cert_file", "key_file"), ("odd", "TLS", CELL)),
    **dict.fromkeys(("out", "runs"), ("taken/odd", "taken", {})),
}
ONLY_FLAGS = {"help", "json", "config", "messages"}


def flags_in(text):
    """Each flag, and whether it takes a value."""
    found = re.findall(r"^ {2}(--[a-z-]+)( \S)?", text, re.MULTILINE)
    return {(flag, bool(value)) for flag, value in found}


def test_every_command_keeps_its_flags(released, today, tmp_path):
    (top,) = released.outputs(tmp_path, ["--help"])
    names = re.findall(r"^ {2}([a-z][a-z-]+) {2}", top, re.MULTILINE)
    assert len(names) >= 12
    asked = [["--help"], *([name, "--help"] for name in names)]
    helps = (code.outputs(tmp_path, *asked) for code in (released, today))
    for words, old, new in zip(asked, *helps, strict=True):
        assert len(flags_in(old)) > 1
        assert flags_in(old) - flags_in(new) == set(), words


def configured_keys(code, folder):
    """For each command that takes a config file, the keys that stand for its flags."""
    commands = ("agent", "central", "watch", "deploy")
    helps = code.outputs(folder, *([command, "--help"] for command in commands))
    found = {}
    for command, text in zip(commands, helps, strict=True):
        keys = {flag[2:].removeprefix("no-").replace("-", "_") for flag, _ in flags_in(text)}
        if "config" in keys:
            found[command] = keys - ONLY_FLAGS
    if "deploy" in found:  # Its other flags come only from the command line.
        found["deploy"] &= found["agent"]
    return found


def refusal(command, key, keys, broker):
    """A command line, a value of the key that it refuses, and a word of the refusal."""
    value, word, others = REFUSED.get(key, ("odd", "odd", NETWORK))
    if (command, key) == ("central", "protocol"):
        value = "odd.py:Odd"
    given = {"broker": broker, "run": "keys", "duration": "0.1"} | others
    line = [command, *(f"--{k}={v}" for k, v in given.items() if k != key and k in keys)]
    if command == "deploy":
        line += [given.get("network", NETWORK["network"]), "--target=compose", "--out=project"]
    return line, value, word


@pytest.mark.parametrize("name", [*RELEASES, "today"])
def test_every_variable_and_config_key_is_read(name, codes, broker, tmp_path):
    """Today's code is held to the keys of all releases. Each release confirms its own."""
    (tmp_path / "taken").touch()
    wanted = defaultdict(set)
    for release in RELEASES if name == "today" else [name]:
        for command, keys in configured_keys(codes[release], tmp_path).items():
            wanted[command] |= keys
    assert {"broker", "t_max"} < wanted["agent"]
    commands, words = [], []
    for command, keys in wanted.items():
        for key in sorted(keys):
            line, value, word = refusal(command, key, keys, broker)
            file = f"{len(commands)}.toml"
            (tmp_path / file).write_text(f'format = 1\n{key} = "{value}"\n')
            commands += [(line, {f"COCHANNEL_{key.upper()}": value})]
            commands += [([*line, "--config", file], {}), (line, {"COCHANNEL_CONFIG": file})]
            words += [(command, key, word)] * 3
    line = ["agent", f"--broker={broker}", "--run=keys", "--network=line:cells=2", "--duration=0.1"]
    commands += [(line, {"COCHANNEL_PASSWORD": "secret"})]
    words += [("agent", "password", "a password needs")]
    ends = codes[name].commands(tmp_path, commands)
    unread = {
        (command, key): errors
        for (command, key, word), (status, _, errors) in zip(words, ends, strict=True)
        if status == 0 or word not in errors or "unknown key" in errors
    }
    assert unread == {}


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


@pytest.mark.parametrize("released", list(RELEASES)[1:], indirect=True)
def test_later_commands_keep_their_json_and_exit_statuses(released, today, tmp_path):
    hunt = ["hunt", "line:cells=2", "--workers=0", "--runs=5", "--patience=10", "--kinds=loss"]
    lines = [["protocols"], hunt, [*hunt, "--protocol=random", "--channels=1"]]
    lines[-1] += ["--expect=no-collisions"]
    ends = []
    for code in (released, today):
        asked = [[*line, "--json"] for line in lines]
        asked[-1] += [f"--out={code.name}"]
        ends.append(code.commands(tmp_path, [(words, {}) for words in asked]))
        assert [end[0] for end in ends[-1]] == [0, 0, 1], ends[-1]
    for (_, was, _), (_, now, _) in zip(*ends, strict=True):
        assert broken_keys(json.loads(was), json.loads(now)) == []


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
