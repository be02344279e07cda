"""The commands that run on the containers or machines of a deployment."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cochannel.cli import flags, groups, shell
from cochannel.cli.spreading import without
from cochannel.systems import require_unix

if TYPE_CHECKING:
    from cochannel.networks import Network
    from cochannel.setup.config import Choices


# No flag here has a default, so that one that is left out can come from elsewhere.
Broker = Annotated[str | None, flags.option("--broker", "URL", "Such as mqtt://localhost:1883.")]
Run = Annotated[str | None, flags.option("--run", "NAME", "Agents of one run find each other.")]
Config = Annotated[Path | None, flags.option("--config", "FILE", "A TOML file of these options.")]
Source = Annotated[str | None, flags.option("--network", "NETWORK", flags.NETWORK_HELP)]
Health = Annotated[
    Path | None, flags.option("--health-file", "FILE", "Rewritten every 2 s while alive.")
]
Reach = Annotated[str | None, flags.option("--range", "R", "The same for all agents of the run.")]
Reading = Annotated[groups.Reading, without("range", "radio")]


def agent(
    context: typer.Context,
    *,
    broker: Broker = None,
    run: Run = None,
    id: Annotated[
        list[str] | None,
        flags.option("--id", "ID", "Unique in the run. With a network, one or more."),
    ] = None,
    position: Annotated[str | None, flags.option("--position", "X,Y", "Where the cell is.")] = None,
    range: Reach = None,
    geographic: Annotated[
        bool | None, typer.Option("--geographic", help="X,Y is longitude,latitude; R is metres.")
    ] = None,
    network: Source = None,
    reading: Reading,
    share: Annotated[
        str | None, flags.option("--share", "I/N", "The Ith of N parts of it.")
    ] = None,
    config: Config = None,
    protocol: Annotated[
        str | None, flags.option("--protocol", "P", "As for run. Default: dlf.")
    ] = None,
    duration: Annotated[
        str | None, flags.option("--duration", "T", "Default: until stopped.")
    ] = None,
    seed: Annotated[str | None, flags.option("--seed", "N", "Default: 0.")] = None,
    t_max: Annotated[str | None, flags.option("--t-max", "T", "Default: 2s.")] = None,
    t_sense: Annotated[str | None, flags.option("--t-sense", "T", "Default: 0.1s.")] = None,
    channels: flags.Channels = None,
    round: flags.Round = None,
    horizon: flags.Horizon = None,
    health_file: Health = None,
    as_json: flags.Json = False,
    login: groups.Login,
) -> None:
    """Run one cell, or a share of a network's cells, against a broker, with no orchestrator.

    An option such as --t-max can also be COCHANNEL_T_MAX, or t_max in the --config file.
    """
    require_unix("an agent")
    from cochannel.cli import tables
    from cochannel.runners.agent import run_agent
    from cochannel.setup.deployment import agent_order

    order = agent_order(*_choose(context))
    shell.report(lambda: run_agent(order, shell.say), as_json, tables.show_agent)


def central(
    context: typer.Context,
    *,
    broker: Broker = None,
    run: Run = None,
    duration: Annotated[
        str | None,
        flags.option(
            "--duration", "T", "Default: until stopped or, given the network, until it settles."
        ),
    ] = None,
    out: flags.Out = None,
    runs: Annotated[
        Path | None,
        flags.option("--runs", "DIR", "Without --out: write it to a new folder in this one."),
    ] = None,
    network: Source = None,
    range: Reach = None,
    reading: Reading,
    config: Config = None,
    time_limit: Annotated[str | None, flags.option("--time-limit", "T", "For the solver.")] = None,
    health_file: Health = None,
    as_json: flags.Json = False,
    login: groups.Login,
) -> None:
    """Join the agents of a run at any time: record it from its start, and plan if they ask.

    An option such as --out can also be COCHANNEL_OUT, or out in the --config file.
    """
    require_unix("the central agent")
    from cochannel.cli import tables
    from cochannel.runners.central import run_central
    from cochannel.setup.deployment import central_order

    choices, loaded = _choose(context)
    order = central_order(choices, loaded)
    shell.report(lambda: run_central(order, shell.say), as_json, tables.show_run, loaded)


def _choose(context: typer.Context) -> tuple["Choices", "Network | None"]:
    from cochannel.setup.config import Choices

    choices = Choices(context.params)
    if (source := choices.text("network")) is None:
        return choices, None
    with choices.traced():
        reach = None if choices.text("range") is None else choices.reach()
        given: dict[str, Any] = {key.name: choices.text(key.name) for key in fields(groups.Reading)}
        given |= {"range": reach, "demand": choices.whole("demand")}
        return choices, shell.load(source, groups.Reading(**given))
