"""The commands that run on the containers or machines of a deployment."""

from typing import TYPE_CHECKING, Annotated

from cochannel.cli import flags, shell
from cochannel.cli.flags import Given, Of
from cochannel.options.declaring import keywords
from cochannel.options.deploying import AgentOptions, CentralOptions, Serving
from cochannel.options.reading import Reading
from cochannel.systems import require_unix

if TYPE_CHECKING:
    from cochannel.networks import Network
    from cochannel.setup.config import Config


def agent(options: Annotated[Given, Of(AgentOptions)], as_json: flags.Json = False) -> None:
    """Run one cell, or a share of a network's cells, against a broker, with no orchestrator.

    An option such as --t-max can also be COCHANNEL_T_MAX, or t_max in the --config file.
    """
    require_unix("an agent")
    from cochannel.cli import tables
    from cochannel.runners.agent import run_agent
    from cochannel.setup.config import Config
    from cochannel.setup.deployment import agent_order

    config = Config(AgentOptions, options)
    order = agent_order(config, named_network(config))
    shell.report(lambda: run_agent(order, shell.say), as_json, tables.show_agent)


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


def named_network(config: "Config[Serving]") -> "Network | None":
    if config.options.network is None:
        return None
    with config.traced():
        return shell.load(config.options.network, keywords(config.options, Reading))
