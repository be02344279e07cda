"""A protocol that is given as a class, and the files that go with a protocol."""

import base64
import importlib
import json
import pickle
import shutil
import sys

import numpy as np
import pytest
import yaml

import cochannel
from cochannel import InputError
from cochannel.deploy.commands import deploy
from cochannel.experiments.file import read_experiment
from cochannel.options.deploying import DeployOptions, Layout
from cochannel.setup.config import Config
from cochannel.setup.user_protocol import own_protocol
from cochannel_agents.api import Discovering, Protocol
from cochannel_agents.user_protocols.guard import code_digest

PAIR = "line:cells=2"
TRAINED = """
import functools
from dataclasses import dataclass
from pathlib import Path

from cochannel_agents.api import Message, Protocol, To

WEIGHTS = Path(__file__).with_name("weights.bin").read_bytes()


@dataclass(frozen=True)
class Hello(Message):
    code = 1


@functools.cache
def chosen(cell):
    return WEIGHTS[int(cell)]


class Trained(Protocol):
    files = ("weights.bin",)
    messages = (Hello,)
    shift = 0

    def on_start(self):
        self.send(To.AIR, Hello())
        self.tune(chosen(self.id) + self.shift)
        self.settle()
"""


@pytest.fixture
def trained(tmp_path, monkeypatch):
    """The module, as a user imports it. Its weights are no text."""
    (tmp_path / "trained.py").write_text(TRAINED)
    (tmp_path / "weights.bin").write_bytes(bytes([3, 200, 0, 13, 10]))
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("trained")
    del sys.modules["trained"]


def in_a_notebook(**members):
    def on_start(self):
        self.tune(np.int64(self.id) + self.first, at=np.float32(0))
        self.radio.set_power(np.float32(14))
        self.settle()

    members = {"__module__": "__main__", "on_start": on_start, "first": 1} | members
    return type("Mine", (members.pop("base", Protocol),), members)


def test_a_class_runs_as_its_file_does(trained):
    by_name = cochannel.run(PAIR, f"{trained.__file__}:Trained", virtual=True)
    assert cochannel.run(PAIR, trained.Trained, virtual=True) == by_name
    live = cochannel.run(PAIR, trained.Trained, central=False)
    assert live["assignment"] == by_name["assignment"] == {"0": [3], "1": [200]}


@pytest.mark.parametrize(
    ("change", "part", "channel"),
    [("Trained.shift = 1", "shift", 4), ("WEIGHTS = bytes([7, 8])", "WEIGHTS", 7)],
)
def test_a_class_that_was_changed_never_runs_as_its_file(trained, change, part, channel):
    exec(change, vars(trained))
    assert cochannel.run(PAIR, trained.Trained, virtual=True)["assignment"]["0"] == [channel]
    with pytest.raises(InputError, match=f"`{part}` of the class Trained is not as its file"):
        cochannel.run(PAIR, trained.Trained)


def test_a_class_of_a_notebook_runs_here_and_is_told_to_move_for_more():
    mine = in_a_notebook(default_channels=np.arange(1, 4))
    table = cochannel.compare(PAIR, [mine, "dlf"], virtual=True)
    result = json.loads(json.dumps(table))["runs"]["__main__:Mine"]
    assert result["assignment"] == {"0": [1], "1": [2]}
    assert pickle.loads(pickle.dumps(table)) == table
    for elsewhere in (
        lambda: cochannel.run(PAIR, mine),
        lambda: cochannel.hunt(PAIR, mine, workers=2),
    ):
        with pytest.raises(InputError, match="move it into a file"):
            elsewhere()
    with pytest.raises(InputError, match="two classes are called __main__:Mine"):
        cochannel.compare(PAIR, [mine, in_a_notebook(first=5)], virtual=True)


def test_numpys_numbers_travel_as_pythons():
    def on_start(self):
        self.share(np.int64(self.id) + 1)

    def on_neighbour(self, neighbour):
        assert type(neighbour.state) is int
        self.tune(neighbour.state)
        self.settle()

    mine = in_a_notebook(base=Discovering, on_start=on_start, on_neighbour=on_neighbour)
    assert cochannel.run(PAIR, mine, virtual=True)["assignment"] == {"0": [2], "1": [1]}


def test_an_infinite_float32_is_no_metric():
    mine = in_a_notebook(on_start=lambda self: self.measure("gain", np.float32("inf")))
    with pytest.raises(cochannel.CochannelError, match="must be given a finite number"):
        cochannel.run(PAIR, mine, virtual=True)


def test_a_hunt_finds_the_line_of_a_slip_in_such_a_class(tmp_path):
    found = cochannel.hunt(PAIR, in_a_notebook(first=0.5), runs=1, out=tmp_path / "case")
    assert "test_classes.py:" in found["why"] and "a channel must be an int" in found["why"]
    assert "FILE.py:Mine" in found["command"] and "move it into a file" in found["warnings"][-1]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("default_channels", each) for each in (4, "1,6", (1, 1), (1.5,), (-1,), (True,))),
        *(("files", each) for each in ("weights.npy", 4, (4,), ("gone.npy",), ("../up.npy",))),
        ("hops", "no"),
        ("hops", None),
        ("planned", None),
        ("exclusive", (False,)),
        ("messages", None),
        ("objective", 3),
        ("state_type", 4),
    ],
)
def test_a_wrong_class_attribute_is_named(name, value):
    with pytest.raises(InputError, match=f"`{name}` (must|names)"):
        cochannel.run(PAIR, in_a_notebook(base=Discovering, **{name: value}), virtual=True)


@pytest.mark.parametrize("value", [3, True, "logs", ["a.log"], {"a"}, ("../up.csv", 4)])
def test_a_protocol_that_has_its_own_use_for_the_name_files_still_runs(value, tmp_path):
    (tmp_path / "older.py").write_text(
        "from cochannel_agents.api import Protocol\n"
        "class Older(Protocol):\n"
        f"    files = {value!r}\n"
        f"    def on_start(self): self.tune(1 + (self.files == {value!r})); self.settle()\n"
    )
    name = f"{tmp_path}/older.py:Older"
    result = cochannel.run("line:cells=1", name, virtual=True, central=False)
    assert result["assignment"] == {"0": [2]}
    before = code_digest(own_protocol(name))
    (tmp_path / "a.log").write_text("It is a file now, and so counts where it is named.")
    assert (code_digest(own_protocol(name)) != before) == (value == ["a.log"])


def test_a_protocol_that_imports_its_own_package_by_name_is_shipped_in_it(tmp_path):
    (inner := tmp_path / "project/shipped_lab/inner").mkdir(parents=True)
    (inner.parent / "__init__.py").write_text("SHIFT = 1")
    (inner / "__init__.py").touch()
    (inner / "weights.bin").write_bytes(bytes([3, 5]))
    code = TRAINED.replace("shift = 0", "from shipped_lab import SHIFT as shift")
    (inner / "trained.py").write_text(code)
    config = Config(DeployOptions, {"protocol": f"{inner}/trained.py:Trained", "duration": "5"})
    deploy(cochannel.load_network(PAIR), "compose", tmp_path / "out", config, Layout())
    shutil.rmtree(tmp_path / "project")
    shipped = "protocol/shipped_lab/inner/trained.py:Trained"
    assert shipped in (tmp_path / "out/agents/central.toml").read_text()
    result = cochannel.run(PAIR, f"{tmp_path}/out/agents/{shipped}", virtual=True, central=False)
    assert result["assignment"] == {"0": [4], "1": [6]}


def test_its_files_are_deployed_byte_for_byte(trained, tmp_path):
    weights = (tmp_path / "weights.bin").read_bytes()
    config = Config(DeployOptions, {"protocol": f"{trained.__file__}:Trained", "duration": "5"})
    for target in ("compose", "kubernetes"):
        deploy(cochannel.load_network(PAIR), target, tmp_path / target, config, Layout())
    assert (tmp_path / "compose/agents/protocol/weights.bin").read_bytes() == weights
    objects = list(yaml.safe_load_all((tmp_path / "kubernetes/cochannel.yaml").read_text()))
    [(key, packed)] = (pair for each in objects for pair in each.get("binaryData", {}).items())
    assert base64.b64decode(packed) == weights
    assert json.dumps({"key": key, "path": "protocol/weights.bin"}) in json.dumps(objects)


def test_a_resumed_sweep_never_mixes_two_weights_files(trained, tmp_path):
    experiment = {"network": PAIR, "protocols": [trained.Trained], "settings": {"central": False}}
    experiment |= {"figure": [{"y": "metrics_none"}]}  # It has no value, so nothing is drawn.
    assert cochannel.sweep(experiment, tmp_path / "a", workers=1)["rows"][0]["span"] == 198
    (tmp_path / "weights.bin").write_bytes(bytes([1, 2]))
    with pytest.raises(InputError, match=r"weights\.bin has changed"):
        cochannel.sweep(tmp_path / "a" / "experiment.toml", tmp_path / "a")
    with pytest.raises(InputError, match="another experiment"):  # It still has the old weights.
        cochannel.sweep(experiment, tmp_path / "a")


def test_a_class_brings_its_package_and_a_sweep_watches_all_its_code(tmp_path, monkeypatch):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/__init__.py").write_text("def pick(cell):\n    return int(cell) + 1\n")
    (tmp_path / "lab/inner.py").write_text(
        TRAINED.replace("WEIGHTS[int(cell)]", "pick(cell)") + "from lab import pick"
    )
    (tmp_path / "lab/weights.bin").touch()
    (tmp_path / "far").mkdir()
    (tmp_path / "far/outer.py").write_text(
        "from lab.inner import Trained\nclass Outer(Trained): files = ()"
    )
    for folder in (tmp_path, tmp_path / "far"):
        monkeypatch.syspath_prepend(folder)
    inner, outer = map(importlib.import_module, ("lab.inner", "outer"))
    assert cochannel.run(PAIR, inner.Trained, central=False)["assignment"] == {"0": [1], "1": [2]}
    design = read_experiment({"network": PAIR, "protocols": [outer.Outer]})
    assert str(tmp_path / "lab/__init__.py") in design.imported


def test_its_files_count_in_the_digest_that_deployed_agents_compare(trained, tmp_path):
    def digest():
        return code_digest(own_protocol(f"{trained.__file__}:Trained"))

    before = digest()
    assert digest() == before
    (tmp_path / "weights.bin").write_bytes(bytes([3, 201]))
    assert digest() != before
