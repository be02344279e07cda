"""The command that gathers scans."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

import cochannel
from cochannel.cli import flags, shell
from cochannel.cli.flags import Given, Of
from cochannel.options.surveying import SurveyOptions


def survey(
    hosts: Annotated[str, typer.Argument(metavar="HOSTS", help="ssh://[USER@]HOST[:PORT],...")],
    options: Annotated[Given, Of(SurveyOptions)],
    as_json: flags.Json = False,
) -> None:
    """Gather what your access points hear, over ssh."""

    def work() -> Mapping[str, Any]:
        return cochannel.survey(hosts, **options, _say=shell.say)

    def show(result: dict[str, Any]) -> None:
        for file in result["files"].values():
            print(file)

    shell.report(work, as_json, show)
