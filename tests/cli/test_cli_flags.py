"""The flags and the API's keywords stay in step."""

import inspect

import pytest
import typer

import cochannel
from cochannel.cli import groups
from cochannel.cli.commands import agent, watch
from cochannel.cli.spreading import spread
from cochannel.setup.config import KEYS
from harness import SMALL


def parameters(function):
    return set(inspect.signature(function).parameters)


def test_each_flag_of_run_reaches_the_api_and_no_keyword_lacks_a_flag(cli, monkeypatch):
    given = {}

    def run(network, protocol, **options):
        given.update(options, network=network, protocol=protocol)
        raise typer.Exit

    keywords = parameters(cochannel.run) - {"range", "demand"}  # These two go to load_network.
    monkeypatch.setattr(cochannel, "run", run, raising=False)
    assert cli("run", SMALL, "--no-sticky", "--jitter", "3ms", "--username", "me").status == 0
    assert set(given) == keywords
    chosen = [given[key] for key in ("sticky", "central", "jitter", "username")]
    assert chosen == [False, True, "3ms", "me"]


def test_each_keyword_of_load_network_has_a_flag():
    assert set(groups.Reading().keywords()) == parameters(cochannel.load_network) - {"source"}


@pytest.mark.parametrize("command", [agent.agent, agent.central, watch.watch])
def test_each_flag_of_a_deployed_command_can_also_come_from_a_file(command):
    flags = parameters(spread(command)) - {"context", "config", "as_json", "messages"}
    assert flags - set(KEYS) == set()


def test_run_takes_its_first_two_arguments_by_place_or_by_name_and_refuses_others():
    named = cochannel.run(protocol="dha", network=SMALL, virtual=True, central=False)
    assert named == cochannel.run(SMALL, "dha", virtual=True, central=False)
    with pytest.raises(TypeError, match="los"):
        cochannel.run(SMALL, los=0.1)
    with pytest.raises(TypeError, match="positional"):
        cochannel.run(SMALL, "dlf", True)
