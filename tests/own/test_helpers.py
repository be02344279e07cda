"""An edit to what a user's protocol imports counts from the next run, in the same session."""

import csv
import importlib
import os
import py_compile
import shutil
import sys

import pytest

import cochannel
import forked
from cochannel.setup.access import make_access

PROTOCOL = """\
from cochannel_agents.api import Protocol
{top}

class Mine(Protocol):
    def on_start(self):
        {inside}
        self.tune({channel})
        self.settle()
"""
ONE = "line:cells=1"
ELSEWHERE = "import os, sys; sys.path.insert(0, os.path.dirname(__file__) + '/lib')"
DATA = "import pkgutil; N = int(pkgutil.get_data(__name__, 'n.txt').split()[-1])"
# The import, the channel, the file that has the number, and any other files.
FORMS = {
    "module": ("import aid", "aid.N", "aid.py", {}),
    "name": ("from aid import N", "N", "aid.py", {}),
    "nested": ("from aid import *", "N", "deep.py", {"aid.py": "from deep import N"}),
    "package": ("import aid", "aid.N", "aid/b.py", {"aid/__init__.py": "from .b import N"}),
    "dotted": ("import aid.b", "aid.b.N", "aid/b.py", {"aid/__init__.py": "import aid.b"}),
    "bare folders": ("import aid.a.b as b", "b.N", "aid/a/b.py", {}),
    "submodule": ("from aid import b", "b.N", "aid/b.py", {"aid/__init__.py": ""}),
    "by name": ("import importlib; a = importlib.import_module('aid')", "a.N", "aid.py", {}),
    "data": ("import aid", "aid.N", "aid/n.txt", {"aid/__init__.py": DATA}),
    "added path": (f"{ELSEWHERE}; import aid", "aid.N", "lib/aid.py", {}),
}


@pytest.fixture(autouse=True)
def session(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("aid", None)


def number(file, value):
    """With a `.pyc` of the text before, which Python would take for that of this text."""
    file.parent.mkdir(parents=True, exist_ok=True)
    if file.exists():
        py_compile.compile(str(file), invalidation_mode=py_compile.PycInvalidationMode.TIMESTAMP)
    file.write_text(f"N = {value}\n")
    os.utime(file, (1e9, 1e9))


def protocol(folder, form="module", late=False):
    statement, channel, file, others = FORMS[form]
    number(folder / file, 3)
    for name, text in others.items():
        (folder / name).write_text(text)
    places = {"top": "", "inside": statement} if late else {"top": statement, "inside": ""}
    (folder / "mine.py").write_text(PROTOCOL.format(channel=channel, **places))
    return f"{folder}/mine.py:Mine", folder / file


def channel(name, virtual=True, **options):
    return cochannel.run(ONE, name, virtual=virtual, central=False, **options)["assignment"]["0"][0]


@pytest.mark.parametrize(
    ("form", "late"),
    [(form, late) for form in FORMS for late in (False, True) if (form, late) != ("nested", True)],
)
def test_an_edit_counts_from_the_next_run(tmp_path, form, late):
    name, file = protocol(tmp_path, form, late)
    assert channel(name) == 3
    number(file, 4)
    assert channel(name) == 4


def test_live_agents_run_the_text_that_the_run_began_with(tmp_path):
    name, file = protocol(tmp_path, "package", late=True)
    assert channel(name, virtual=False) == 3
    number(file, 4)
    (tmp_path / "f.toml").write_text('[[event]]\nat = 0.3\nkind = "restart"\ncells = ["0"]\n')
    options = {"faults": tmp_path / "f.toml", "_watch": lambda _: file.write_text("N = 5\n")}
    assert channel(name, virtual=False, **options) == 4


def test_the_sessions_own_import_is_left_alone(tmp_path):
    name, file = protocol(tmp_path)
    sys.path.insert(0, str(tmp_path))
    ours = importlib.import_module("aid")
    number(file, 4)
    assert channel(name) == 4
    assert sys.modules["aid"] is ours and ours.N == 3


@pytest.mark.parametrize("installed", [True, False])
def test_a_library_is_loaded_once(tmp_path, installed):
    name, file = protocol(tmp_path, "added path")
    file.write_text("import itertools\nCOUNT = itertools.count(1)\n")
    (tmp_path / "mine.py").write_text(
        PROTOCOL.format(top="import aid", inside="", channel="next(aid.COUNT)")
    )
    sys.path.append(str(file.parent))
    if installed:
        (file.parent / "aid-1.0.dist-info").mkdir()
    else:
        importlib.import_module("aid")
    assert [channel(name), channel(name)] == [1, 2]


def test_a_helper_is_not_taken_from_another_protocols_folder(tmp_path):
    (first, _), (second, file) = protocol(tmp_path / "a"), protocol(tmp_path / "b")
    number(file, 4)
    assert [channel(first), channel(second), channel(first)] == [3, 4, 3]
    file.unlink()
    with pytest.raises(cochannel.InputError, match=r"mine\.py:2: .*No module named 'aid'"):
        channel(second)


def test_a_helper_may_declare_the_messages(tmp_path):
    example = os.path.join(os.path.dirname(__file__), "../../examples/polite.py")
    with open(example) as file:
        text = "from __future__ import annotations\n" + file.read().split('"""', 2)[2]
    (tmp_path / "aid.py").write_text(text)
    (tmp_path / "mine.py").write_text("from aid import Polite\n")
    for _ in range(2):
        result = cochannel.run("line:cells=2", f"{tmp_path}/mine.py:Polite", virtual=True)
        assert (result["channels_used"], result["conflicts"]) == (2, 0)


def test_a_sweep_keeps_helpers_apart_and_does_not_resume_after_an_edit(tmp_path):
    for folder in "ab":
        _, file = protocol(tmp_path / folder, "package", late=True)
        text = (tmp_path / folder / "mine.py").read_text()
        (tmp_path / folder / "mine.py").write_text(
            text.replace("aid.N", "1 + aid.N * int(self.id)")
        )
    number(file, 4)
    series = "".join(f'[[series]]\nlabel = "{x}"\nprotocol = "{x}/mine.py:Mine"\n' for x in "ab")
    experiment = tmp_path / "e.toml"
    experiment.write_text(f'network = "line:cells=2"\nseeds = 2\n{series}[[figure]]\ny = "span"')
    cochannel.sweep(experiment, tmp_path / "out", workers=1)
    with open(tmp_path / "out/results.csv") as rows:
        assert [row["span"] for row in csv.DictReader(rows)] == ["4", "5", "4", "5"]
    number(file, 5)
    with pytest.raises(cochannel.InputError, match=r"b/aid/b\.py has changed"):
        cochannel.sweep(experiment, tmp_path / "out")


def test_a_renewed_certificate_is_read(tmp_path):
    found = []
    for _ in range(2):
        shutil.rmtree(tmp_path / "lab", ignore_errors=True)
        assert forked.run("broker-config", ONE, "--out", "lab", cwd=tmp_path).returncode == 0
        access = make_access(
            "mqtts://localhost", {"ca_file": tmp_path / "lab/credentials/ca.crt"}, []
        )
        found.append(access.address.tls_context().get_ca_certs(True))
    assert found[0] != found[1]
