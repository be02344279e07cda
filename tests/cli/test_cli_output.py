"""What the commands print and write."""

import json
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
import typer

from cochannel.cli.main import app
from harness import SMALL

MARKUP = ["[red]", "[/bold]", ":smile:"]


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def marked_up(cli):
    rows = "".join(f"{cell},{x},0\n" for x, cell in enumerate(MARKUP))
    Path("[b]sites.csv").write_text(f"id,x,y\n{rows}")
    return "[b]sites.csv", "--range", 5


@pytest.mark.parametrize("protocol", ["dlf", "dha", "mif", "central", "ch"])
def test_a_run_prints_one_object_and_writes_the_same(cli, protocol):
    status, stdout, _ = cli(
        "run", SMALL, "--virtual", "--protocol", protocol, "--json", "--out", "o"
    )
    result = strict_json(stdout)
    assert (status, result["format"], result["cells"]) == (0, 1, 10)
    assert result == strict_json(Path("o/summary.json").read_text())
    assert Path("o/timeline.csv").read_text().startswith("time_s,cell,channels\n")
    status, stdout, _ = cli("check", SMALL, "o", "--json")
    assert (status, strict_json(stdout)["valid"]) == (0, True)


@pytest.mark.parametrize("command", ["info", "plan"])
def test_other_commands_print_one_object(cli, command):
    status, stdout, stderr = cli(command, "random:cells=5,range=2", "--json")
    assert (status, strict_json(stdout)["links"], stderr) == (0, 10, "")


def test_a_run_that_found_conflicts_has_finished_and_warns_beside_its_json(cli):
    status, stdout, stderr = cli("run", SMALL, "--virtual", "--loss", 1, "--json")
    assert status == 0
    assert strict_json(stdout)["conflicts"] > 0
    assert stderr.startswith("warning: the run did not converge")


@pytest.mark.parametrize("protocol", ["dlf", "dha", "mif"])
def test_the_table_has_the_figures_of_the_json_in_80_columns(cli, protocol):
    args = ("run", SMALL, "--virtual", "--protocol", protocol, "--random-faults", 3)
    result, table = json.loads(cli(*args, "--json").stdout), cli(*args).stdout
    names = ("published", "delivered", "payload_bytes", "wire_bytes")
    figures = " +".join(f"{result['messages'][name]:,}" for name in names)
    assert re.search(f"all signalling +{figures}", table)
    assert re.search(rf"Channels used +{result['channels_used']}\b", table)
    assert f"after {result['converged_s']:.2f} s" in table
    assert "Recovered in" in table
    assert max(map(len, table.splitlines())) <= 80
    assert "…" not in table


def test_a_plan_shows_markup_as_text(cli, marked_up):
    status, stdout, _ = cli("plan", *marked_up)
    assert status == 0
    assert all(text in stdout for text in [*MARKUP, "[b]sites.csv"])


def test_a_run_shows_markup_as_text(cli, marked_up):
    events = (f'[[event]]\nat = 5\nkind = "crash"\ncells = ["{cell}"]\n' for cell in MARKUP)
    Path("faults.toml").write_text("".join(events))
    status, stdout, _ = cli("run", *marked_up, "--virtual", "--faults", "faults.toml")
    assert status == 0
    assert all(text in stdout for text in [*MARKUP, "[b]sites.csv"])


def test_a_failed_check_shows_markup_as_text(cli, marked_up):
    Path("result.json").write_text(json.dumps({"assignment": {cell: [1] for cell in MARKUP}}))
    status, stdout, _ = cli("check", *marked_up, "result.json")
    assert status == 1
    assert stdout.startswith("Not valid")
    assert all(cell in stdout for cell in MARKUP)


SHOW_HELP = """
import sys
from cochannel.cli.main import app
for line in sys.argv[1:]:
    app(line.split(), prog_name="cochannel", standalone_mode=False)
print(*sys.modules, file=sys.stderr)
"""


def test_help_and_version_import_nothing_heavy():
    commands = typer.main.get_command(app).commands
    lines = ["--help", "--version", *(f"{name} --help" for name in commands)]
    done = subprocess.run(
        [sys.executable, "-c", SHOW_HELP, *lines], capture_output=True, text=True, check=True
    )
    assert f"cochannel {version('cochannel')}\n" in done.stdout
    assert all(f"Usage: cochannel {name} " in done.stdout for name in commands)
    imported = set(done.stderr.split())
    heavy = {"numpy", "scipy", "networkx", "ortools", "paho", "asyncio", "ssl", "pydantic"}
    assert imported & {*heavy, "rich.markdown"} == set()
    ours = {name for name in imported if name.startswith("cochannel")}
    assert {name for name in ours if not re.search(r"\.(cli|options|inputs)", name)} == {
        "cochannel",
        "cochannel.errors",
        "cochannel.setup",
        "cochannel.setup.protocols",
        "cochannel.systems",
        "cochannel_agents",
        "cochannel_agents.core",
        "cochannel_agents.core.air",
        "cochannel_agents.core.requirements",
        "cochannel_agents.core.settings",
        "cochannel_agents.core.spectrum",
        "cochannel_agents.stderr",
        "cochannel_agents.user_protocols",
        "cochannel_agents.user_protocols.blame",
    }


def test_help_has_sections_and_cuts_nothing_off(cli):
    assert "...\n  " not in cli("--help").stdout.partition("Commands:")[2]
    _, leases = cli("run", "--help").stdout.split("\nLeases:\n")
    assert leases.split()[0] == "--window"


def test_a_sweep_with_many_series_prints_each_number_on_one_line(cli):
    series = "".join(
        f'[[series]]\nlabel = "late {n}"\nprotocol = "dlf"\nlatency = "{n}0ms"\n' for n in range(6)
    )
    Path("wide.toml").write_text(
        'format = 1\nnetwork = "random:cells=6,range=0.5,seed={seed}"\nseeds = 2\n'
        f'{series}[[figure]]\nx = "wire_bytes"\ny = "channels_used"\n'
    )
    printed = cli("sweep", "wide.toml", "--out", "wide", "--workers", 1).stdout
    number = r"[\d,.]+ \[[\d,.]+, [\d,.]+\]"
    assert len(re.findall(f"{number} at {number}", printed)) == 6
    assert all(f"late {n}" in printed for n in range(6))


def test_the_best_plan_within_a_limit_is_not_called_the_optimum(cli, tmp_path):
    (tmp_path / "aps.csv").write_text("id,x,y,channel\na,0,0,1\nb,1,0,1\nc,0,1,1\n")
    wifi = ("--band", "2.4", "--range", 5, "--columns", "channel=channel")
    shown = cli("plan", "aps.csv", *wifi, "--max-changes", 1).stdout
    assert "Best in 1 change" in shown
    assert "Static optimum" not in shown
