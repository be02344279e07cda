"""Users' own protocols: the example, and what each slip in one is answered with."""

from pathlib import Path

import pytest

import cochannel
from harness import SMALL

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "polite.py"
POLITE = f"{EXAMPLE}:Polite"


def altered(folder, old, new):
    """The example with one change, and the number of the change's first line."""
    text = EXAMPLE.read_text()
    assert text.count(old) == 1
    (folder / "mine.py").write_text(text.replace(old, new))
    return f"{folder}/mine.py:Polite", text[: text.index(old)].count("\n") + 1


def test_it_runs_live_through_a_restart(tmp_path):
    network = "random:cells=8,range=0.5"
    (tmp_path / "f.toml").write_text('[[event]]\nat = 0.5\nkind = "restart"\ncells = ["1"]\n')
    result = cochannel.run(network, POLITE, faults=tmp_path / "f.toml")
    assert (result["conflicts"], result["silent"], result["malformed"]) == (0, [], 0)
    assert result["converged_s"] > 0.5
    assert result["messages_by_kind"]["claim"]["delivered"] > 0


def test_it_recovers_from_faults_and_repeats_from_its_seed():
    options = {"virtual": True, "loss": 0.3, "faults": ROOT / "examples" / "outages.toml"}
    result = cochannel.run("random:cells=20,range=0.35", POLITE, **options)
    assert (result["conflicts"], result["stuck"]) == (0, [])
    assert result["gap"] >= 0 and result["messages"]["lost"] > 0
    assert result == cochannel.run("random:cells=20,range=0.35", POLITE, **options)


def test_the_checker_sees_the_collisions_that_latency_brings(tmp_path):
    network, out = "random:cells=50,range=0.35", tmp_path / "both"
    table = cochannel.compare(network, ["dlf", POLITE], virtual=True, latency=0.2, out=out)
    assert [run["collisions"] > 0 for run in table["runs"].values()] == [False, True]
    assert not cochannel.check(network, out / "Polite")["valid"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("self.tune(self.channel)", "self.tune(1 // 0)", "ZeroDivisionError"),
        ("self.tune(self.channel)", "raise SystemExit", "SystemExit"),
        ("self.tune(self.channel)", "self.tune(0)", "channel 0 is not in the run's band"),
        ("self.tune(self.channel)", "self.tune([1])", "must be an int"),
        ("self.tune(self.channel)", "self.tune(1, 2)", "one channel at a time"),
        ("Claim(self.channel)", "Claim('1')", "does not fit its fields' types"),
        ("Claim(self.channel)", "'hello'", "str is not listed"),
        ("send(To.AIR", "send('3'", "direct = True"),
        ('"claim", self.now)', '"claim", float("nan"))', "finite number"),
        ("def on_message(self, packet: Packet, ", "def on_message(self, ", "TypeError"),
        ("def on_start", "async def on_start", "plain function"),
    ],
)
def test_a_slip_at_run_time_names_its_line(tmp_path, old, new, cause):
    name, line = altered(tmp_path, old, new)
    with pytest.raises(cochannel.CochannelError, match=rf"mine\.py:{line}: .*{cause}.*cell '"):
        cochannel.run(SMALL, name, virtual=True)


def test_a_slip_names_its_line_live_too(tmp_path):
    name, line = altered(tmp_path, "Claim(self.channel)", "Claim(1 // 0)")
    with pytest.raises(cochannel.CochannelError, match=rf"mine\.py:{line}: ZeroDivisionError"):
        cochannel.run("line:cells=2", name)


def test_a_timer_that_stops_virtual_time_is_an_error(tmp_path):
    name, _ = altered(tmp_path, "self.now + self.settings.round * self.random.uniform(2, 4)", "0")
    with pytest.raises(cochannel.CochannelError, match=r"mine\.py:\d+: more than 10,000"):
        cochannel.run("line:cells=2", name, virtual=True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("code = 1", "code = = 1", "15: SyntaxError"),
        ("import dataclass", "import dataclas", "6: ImportError"),
        ("code = 1", "pass", "12: Claim needs a number"),
        (
            "code = 1\n    channel: int | None",
            "code: int = 1\n    channel: int = 0",
            "called code",
        ),
        ("@dataclass(frozen=True)", "", "12: Claim needs @dataclass"),
        ("    channel: int | None\n", "    channel: int | str\n", "12: each field of Claim"),
        ("(Claim,)", "Claim", "19: `messages` must be a tuple"),
        ("(Claim,)", "(Claim, Claim)", "12: Claim has the same code"),
        ("(Claim,)", "(type('Clock', (Claim,), {}),)", "keep the name Clock"),
        ("def on_message", "def on_mesage", "19: .*did you mean on_message"),
        ("Polite(Protocol)", "Polite", "19: Polite must be a subclass"),
        ("Polite(Protocol)", "Rude(Protocol)", "the file has Rude"),
    ],
)
def test_a_bad_declaration_is_refused_before_the_run(tmp_path, old, new, cause):
    with pytest.raises(cochannel.InputError, match=rf"mine\.py:.*{cause}"):
        cochannel.run(SMALL, altered(tmp_path, old, new)[0], virtual=True)


@pytest.mark.parametrize(
    ("name", "cause"), [("gone.py:A", "gone.py: cannot read"), (str(EXAMPLE), "file.py:Class")]
)
def test_a_bad_name_is_refused(name, cause):
    with pytest.raises(cochannel.InputError, match=cause):
        cochannel.run(SMALL, name, virtual=True)


def test_what_it_prints_stays_out_of_the_result(tmp_path, capsys):
    name, _ = altered(tmp_path, "self.settle()", "self.settle(); print('chosen')")
    cochannel.run("line:cells=2", name, virtual=True)
    out, err = capsys.readouterr()
    assert (out, err.count(": chosen\n")) == ("", 2)
