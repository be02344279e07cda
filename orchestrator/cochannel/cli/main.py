"""The command line."""

from typing import Annotated

import typer

from cochannel import __version__
from cochannel.cli.commands import agent, deploy, hunt, plan, protocols, run, survey, sweep, watch
from cochannel.cli.ending import carry_out
from cochannel.cli.flags import spread
from cochannel.cli.help import Commands, Sectioned

app = typer.Typer(
    help="Emulate decentralised radio channel assignment with real agents over MQTT.",
    cls=Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cochannel {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    pass


for _command in (
    run.run,
    run.compare,
    protocols.protocols,
    hunt.hunt,
    sweep.sweep,
    sweep.report,
    survey.survey,
    plan.plan,
    plan.info,
    plan.check,
    agent.agent,
    agent.central,
    watch.watch,
    deploy.deploy,
    deploy.broker_config,
):
    app.command(cls=Sectioned)(spread(_command))


def main() -> None:
    carry_out(lambda: app(prog_name="cochannel"))
