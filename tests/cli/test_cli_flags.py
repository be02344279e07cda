"""One declaration gives a flag, a keyword and a key, and one table describes the protocols."""

import inspect

import pytest
import typer

import cochannel
from cochannel.cli.main import app
from cochannel.setup.config import KEYS
from cochannel.setup.protocols import TABLE, central_class
from harness import SMALL

COMMANDS = typer.main.get_command(app).commands


def flags(command):
    return {each.name for each in COMMANDS[command].params} - {"as_json"}


@pytest.mark.parametrize("name", ["run", "plan", "info", "check"])
def test_each_flag_is_a_keyword_and_each_keyword_a_flag(name):
    keywords = inspect.signature(getattr(cochannel, name)).parameters
    assert flags(name) == {key for key in keywords if not key.startswith("_")}


def test_only_the_flags_that_were_typed_reach_the_api(cli, monkeypatch):
    given = {}

    def run(network, _watch, _say, **options):
        given.update(options)
        raise typer.Exit

    monkeypatch.setattr(cochannel, "run", run, raising=False)
    assert cli("run", SMALL, "--no-sticky", "--jitter", "3ms", "--seed", 0, "--trace").status == 0
    assert given == {"sticky": False, "jitter": "3ms", "seed": 0, "trace": True}


@pytest.mark.parametrize("command", ["agent", "central", "watch"])
def test_each_flag_of_a_deployed_command_can_also_come_from_a_file(command):
    assert flags(command) - {"config", "messages"} <= set(KEYS)


@pytest.mark.parametrize("command", ["agent", "deploy"])
def test_a_deployment_has_every_flag_that_describes_a_run(command):
    here = {"virtual", "central", "cells_per_process", "out", "export", "trace", "watchdog"}
    here |= {"tables"}
    here |= {"on", "ssh_config", "remote_python", "cell_image", "base_image", "view", "view_port"}
    assert flags("run") - flags(command) - flags("watch") <= here


@pytest.mark.parametrize("name", TABLE)
def test_the_table_agrees_with_each_protocols_class(name):
    entry = TABLE[name]
    for form in filter(None, (entry.plain, entry.with_needs)):
        cell = form.cell_class
        assert cell.looks_ahead == entry.has_use_for("horizon")
        assert cell.planned == (form.central is not None)
        if cell.planned:
            assert central_class(name, cell) is form.central_class


def test_the_api_reads_a_network_as_the_flags_do(tmp_path):
    (tmp_path / "a.csv").write_text("id,p,q\na,0,0\nb,0,1\n")
    reading = {"range": 2, "columns": {"x": "p", "y": "q"}}
    assert cochannel.run(tmp_path / "a.csv", virtual=True, **reading)["channels_used"] == 2
    with pytest.raises(cochannel.InputError, match="give columns to load_network"):
        cochannel.plan(cochannel.load_network(SMALL), columns=reading["columns"])


def test_run_takes_its_first_two_arguments_by_place_or_by_name_and_refuses_others():
    named = cochannel.run(protocol="dha", network=SMALL, virtual=True, central=False)
    assert named == cochannel.run(SMALL, "dha", virtual=True, central=False)
    with pytest.raises(TypeError, match="los"):
        cochannel.run(SMALL, los=0.1)
    with pytest.raises(TypeError, match="positional"):
        cochannel.run(SMALL, "dlf", True)
