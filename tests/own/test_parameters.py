"""Protocols' parameters: declared once, read strictly, and the same wherever a run goes."""

import csv
import json
import tomllib
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pytest
from typer.testing import CliRunner

import cochannel
from cochannel.cli.main import app
from cochannel.experiments.file import read_experiment
from cochannel.options.deploying import AgentOptions
from cochannel.setup.config import Config
from cochannel.setup.parameters import listing
from cochannel.setup.protocols import TABLE
from cochannel_agents.api import Protocol
from cochannel_agents.core.parameters import ParameterError, changes_of, declared
from cochannel_agents.core.settings import Settings
from harness import SMALL

TUNED = '''
from __future__ import annotations
from dataclasses import dataclass
from cochannel_agents.api import Protocol

class Tuned(Protocol):
    """Takes the channel that it is told to."""

    exclusive = False

    @dataclass(frozen=True)
    class Parameters:
        channel: int = 1  # Where every cell goes.
        wait: float = 0.5
        """How long it waits first."""
        note: str | None = None

        def __post_init__(self):
            if self.wait < 0:
                raise ValueError("wait cannot be negative")

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.wanted = self.parameters.channel

    def on_start(self):
        self.set_timer("go", self.now + self.parameters.wait)

    def on_timer(self, name):
        self.tune(self.wanted)
        self.settle()
        if self.wanted == 3:
            self.tally("thirds")
            self.measure("level", 2)
'''


@pytest.fixture
def tuned(tmp_path):
    (tmp_path / "tuned.py").write_text(TUNED)
    return f"{tmp_path}/tuned.py:Tuned"


class Base(Protocol):
    @dataclass(frozen=True)
    class Parameters:
        real: float = 4
        whole: int = 1


class Every(Base):
    @dataclass(frozen=True)
    class Parameters(Base.Parameters):
        eager: bool = field(default=False, metadata={"help": "At once."})
        rule: Literal["low", "high"] = "low"
        limit: int | None = 3
        steps: tuple[float, ...] = ()
        text: str = ""


@pytest.mark.parametrize(
    ("name", "given", "read"),
    [
        *[("real", each, 2.0) for each in (2, "2", " 2e0 ", np.float32(2))],
        *[("whole", each, -7) for each in (-7, "-7", np.int64(-7))],
        *[("eager", each, True) for each in (True, "True", "yes", "1")],
        *[("limit", each, None) for each in (None, "none")],
        *[("steps", each, (1.0, 2.5)) for each in ("1,2.5", [1, 2.5])],
        ("rule", "high", "high"),
        ("text", "=a, b", "=a, b"),
    ],
)
def test_a_value_takes_the_declared_type(name, given, read):
    cell = Every("a", 0, Settings(set=changes_of(Every, {name: given})))
    assert repr(getattr(cell.parameters, name)) == repr(read)


@pytest.mark.parametrize(
    ("name", "given"),
    [
        *[("real", each) for each in ("nan", "inf", "1e999", 10**400, "", True, None, [1], "two")],
        *[("whole", each) for each in (2.5, "2.5", True, 10**18, "1" * 5000)],
        *[("eager", each) for each in ("maybe", 2, None)],
        *[("text", each) for each in (5, "a\nb", "\ud800", "x" * 1001)],
        *[("steps", each) for each in (1, "1,x", [[1]])],
        ("rule", "middle"),
    ],
    ids=lambda value: ascii(value)[:12],
)
def test_a_value_of_another_type_is_refused(name, given):
    with pytest.raises(ParameterError, match=f"^{name} must be .{{1,160}}$"):
        changes_of(Every, {name: given})


def test_defaults_are_inherited_and_spelling_them_out_changes_nothing():
    assert Every("a", 0, Settings()).parameters == Every.Parameters()
    assert changes_of(Every, {"real": "4", "eager": False}) == ()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"chanel": 2}, r"'chanel' \(did you mean 'channel'\?\); there are channel=1, wait=0.5"),
        ("wait=-1", "wait cannot be negative"),
        ("wait", "must be NAME=VALUE"),
        (["wait=1", "wait=2"], "gives 'wait' twice"),
        ({1: 2}, "by name"),
    ],
)
def test_a_slip_is_refused_before_the_run(tuned, tmp_path, given, cause):
    with pytest.raises(cochannel.InputError, match=cause):
        cochannel.run(SMALL, tuned, set=given, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("    @dataclass(frozen=True)\n", "", "needs @dataclass"),
        ("frozen=True", "", "needs @dataclass"),
        ("channel: int = 1", "channel: int", "channel needs a default"),
        ("channel: int = 1", "channel = 1", "channel needs a type"),
        ("channel: int = 1", "channel: int = 1.5", "default of channel must be a whole"),
        ("channel: int = 1", "channel: complex = 1", "must be bool, int"),
    ],
)
def test_a_wrong_declaration_is_explained(tmp_path, old, new, cause):
    (tmp_path / "t.py").write_text(TUNED.replace(old, new))
    with pytest.raises(cochannel.InputError, match=cause):
        cochannel.run(SMALL, f"{tmp_path}/t.py:Tuned", virtual=True, set={"wait": 1})
    with pytest.raises(cochannel.CochannelError, match=rf"t\.py:\d+: .*{cause}"):
        cochannel.run(SMALL, f"{tmp_path}/t.py:Tuned", virtual=True)


def test_the_values_reach_live_cells_and_the_run_folder(tuned, tmp_path):
    flags = ["--set", "channel=3,note=a,b", "--set", "wait=0", "--out", str(tmp_path / "out")]
    assert CliRunner().invoke(app, ["run", "random:cells=2", "--protocol", tuned, *flags])
    result = json.loads((tmp_path / "out/summary.json").read_text())
    assert result["assignment"] == {"0": [3], "1": [3]}
    assert result["settings"]["set"] == {"channel": 3, "wait": 0.0, "note": "a,b"}


def test_the_command_lists_defaults_and_help(tuned):
    for arguments in (["protocols", tuned], ["run", "--help", f"--protocol={tuned}"]):
        shown = " ".join(CliRunner().invoke(app, arguments).output.split())
        assert "channel=1 Where every cell goes. wait=0.5 How long it waits first." in shown


@pytest.mark.parametrize("name", TABLE)
def test_a_built_in_protocol_explains_its_parameters_and_shares_them_with_its_centre(name):
    listed = listing(TABLE[name])
    assert listed["summary"] and not listed["warnings"]
    assert all(each["help"] for each in listed["parameters"].values())
    for form in filter(None, TABLE[name][:2]):
        assert declared(form.cell_class).keys() == listed["parameters"].keys()
        if form.central:
            assert declared(form.central_class) == declared(form.cell_class)


@pytest.mark.parametrize(
    ("protocol", "given", "options"),
    [
        ("mif-local", {"sweeps": 0}, {}),
        ("mif", {"patience": 1}, {"loss": 0.3}),
        ("dha", {"notice": 9}, {}),
        ("lease", {"retry": 0.5}, {"loss": 0.3, "duration": 5}),
        ("lease", {"quiet": 1}, {"loss": 0.5, "duration": 20, "churn": 0.5}),
    ],
)
def test_a_built_in_parameter_has_an_effect(protocol, given, options):
    network = SMALL + ",providers=2,demand=1-2,max_demand=3-4" * (protocol == "lease")
    usual, tuned = (
        cochannel.run(network, protocol, virtual=True, time_limit=0.05, **options, set=values)
        for values in (None, given)
    )
    assert tuned["converged_s"] or protocol == "lease"
    assert usual | {"settings": None} != tuned | {"settings": None}


def test_compare_gives_a_parameter_to_those_that_have_it(tuned):
    runs = cochannel.compare(SMALL, ["dha", tuned], virtual=True, set={"channel": 3})["runs"]
    assert ["channel" in run["settings"]["set"] for run in runs.values()] == [False, True]
    assert runs[tuned]["assignment"]["0"] == [3]
    with pytest.raises(cochannel.InputError, match="did you mean 'channel'"):
        cochannel.compare(SMALL, ["dha", tuned], virtual=True, set={"chanel": 3})
    with pytest.raises(cochannel.InputError, match="sweeps must be"):
        cochannel.compare(SMALL, virtual=True, set={"sweeps": "x"})


def experiment(folder, text):
    head = f'network = "{SMALL}"\nprotocols = ["dha", "tuned.py:Tuned"]\nmethods = ["dsatur"]\n'
    (folder / "e.toml").write_text(head + text)
    return str(folder / "e.toml")


@pytest.mark.parametrize(
    "text",
    [
        '[vary]\n"set.channel" = [2, 3]\n[settings]\nset = { wait = 1 }',
        '[vary]\nset.channel = [2, 3]\n[settings]\n"set.wait" = 1',
        "[vary.set]\nchannel = [2, 3]\n[settings.set]\nwait = 1",
        '[vary]\n"set.channel, set.wait" = [[2, 1], [3, 1]]',
    ],
)
def test_a_sweep_gives_a_parameter_to_the_series_that_have_it(tuned, tmp_path, text):
    given = [job.options.get("set") for job in read_experiment(experiment(tmp_path, text)).jobs()]
    assert given == [None, {"channel": 2, "wait": 1}, None, None, {"channel": 3, "wait": 1}, None]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[vary]\nloss = [0]\n"set.chanel" = [2]', ":6: .*did you mean 'channel'"),
        ('[vary]\n"set.wait" = [1]\n"set.channel" = [1, 2.5]', ":6: .*channel must be a whole"),
        ('[vary]\n"set.wait" = [1]\n[settings]\nset = { wait = 2 }', r":7: set.wait is in \[vary"),
        ('[vary]\n"set.wait" = [2020-01-01]', ":5: set.wait must be a number"),
        ("[vary]\nset = [1]", ":5: vary each parameter by itself"),
        ('[[series]]\nlabel = "x"\nprotocol = "mif"\nset = { wait = 2 }', ":7: .*no parameter is"),
        ('[[series]]\nmethod = "auto"\nset.wait = 2', ":6: set.wait has no effect on a method"),
    ],
)
def test_a_slip_in_a_sweep_names_its_line(tuned, tmp_path, text, cause):
    with pytest.raises(cochannel.InputError, match=cause):
        read_experiment(experiment(tmp_path, text))


def test_a_tally_that_a_run_never_made_is_0_and_a_measure_is_unknown(tuned, tmp_path):
    text = '[vary]\n"set.channel" = [2, 3]\n[[figure]]\ny = "metrics_thirds"'
    swept = cochannel.sweep(experiment(tmp_path, text), tmp_path / "out", workers=1)
    assert {point["series"] for point in swept["figures"][0]["points"]} == {"Tuned"}
    with open(tmp_path / "out/results.csv") as file:
        rows = [
            (row["series"], row["set.channel"], row["metrics_thirds"], row["metrics_level"])
            for row in csv.DictReader(file)
        ]
    assert [row[1:] for row in rows if row[0] == "Tuned"] == [("2", "0", ""), ("3", "10", "2.0")]
    assert {row[2:] for row in rows if row[0] != "Tuned"} == {("", "")}


def test_a_deployment_ships_every_value_and_its_agents_read_them(tuned, tmp_path):
    flags = ["--protocol", tuned, "--set", 'note=a "b" \\', "--out", str(tmp_path / "d")]
    assert CliRunner().invoke(app, ["deploy", SMALL, "--target", "compose", *flags]).exit_code == 0
    file = min(tmp_path.glob("d/agents/cells-*.toml"))
    values = {"channel": 1, "wait": 0.5, "note": 'a "b" \\'}
    assert tomllib.loads(file.read_text())["set"] == values
    assert Config(AgentOptions, {"config": file}).options.set == values


def test_an_agent_reads_them_from_its_environment(monkeypatch):
    monkeypatch.setenv("COCHANNEL_SET", "wait=1,channel=2")
    assert Config(AgentOptions, {}).options.set == {"wait": "1", "channel": "2"}
