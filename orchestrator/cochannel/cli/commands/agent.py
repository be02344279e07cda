"""The commands that run on the containers or machines of a deployment."""

from typing import Annotated

from cochannel.cli import cell, flags, shell
from cochannel.cli.cell import named_network
from cochannel.cli.flags import Given, Of
from cochannel.options.deploying import AgentOptions, CentralOptions
from cochannel.systems import require_unix


def agent(options: Annotated[Given, Of(AgentOptions)], as_json: flags.Json = False) -> None:
    """Run one cell, or a share of a network's cells, against a broker, with no orchestrator.

    An option such as --t-max can also be COCHANNEL_T_MAX, or t_max in the --config file.
    """
    cell.agent(options, as_json)


def central(options: Annotated[Given, Of(CentralOptions)], as_json: flags.Json = False) -> None:
    """Join the agents of a run at any time: record it from its start, and plan if they ask.

    An option such as --out can also be COCHANNEL_OUT, or out in the --config file.
    """
    require_unix("the central agent")
    from cochannel.cli import tables
    from cochannel.runners.central import run_central
    from cochannel.setup.config import Config
    from cochannel.setup.deployment import central_order

    config = Config(CentralOptions, options)
    loaded = named_network(config)
    order = central_order(config, loaded)
    shell.report(lambda: run_central(order, shell.say), as_json, tables.show_run, loaded)
