"""`cochannel agent`, with no library for the command line, since an AP has little memory."""

import importlib.util
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from cochannel.cli import shell
from cochannel.errors import InputError
from cochannel.inputs.wording import listed, quoted, suggestion
from cochannel.options.declaring import declared, keywords
from cochannel.options.deploying import AgentOptions, Serving
from cochannel.options.reading import Reading
from cochannel.systems import require_unix

if TYPE_CHECKING:
    from cochannel.networks import Network
    from cochannel.setup.config import Config


def main(words: Sequence[str]) -> None:
    """The words come after `agent`. Typer gives the help and the errors, if it is installed."""
    try:
        given = _flags(words)
    except InputError:
        if importlib.util.find_spec("typer"):
            from cochannel.cli.main import app

            app(prog_name="cochannel")
        elif "--help" in words:
            print("Usage: cochannel agent [--json] [FLAGS]. The manual explains each flag.")
            for option in declared(AgentOptions).values():
                print(f"  {option.flag} {option.metavar}".rstrip())
        else:
            raise
    else:
        agent(given, given.pop("json", False))


def _flags(words: Sequence[str]) -> dict[str, Any]:
    options = {option.flag: option for option in declared(AgentOptions).values()}
    given: dict[str, Any] = {}
    left = iter(words)
    for word in left:
        flag, joined, attached = word.partition("=")
        if word == "--json":
            given["json"] = True
        elif (option := options.get(flag)) is None:
            hint = (
                suggestion(flag, options) or f"; its flags are {listed([*options], len(options))}"
            )
            raise InputError(f"cochannel agent has no flag {quoted(flag)}{hint}")
        elif option.kinds == {bool}:
            if joined:
                raise InputError(f"{flag} takes no value")
            given[option.key] = option.default is not True
        elif (value := attached if joined else next(left, None)) is None:
            raise InputError(f"{flag} needs a value")
        elif option.key in given and not option.repeats:
            raise InputError(f"{flag} is given twice")
        else:
            given[option.key] = [*given.get(option.key, ()), value] if option.repeats else value
    return given


def agent(given: Mapping[str, Any], as_json: bool) -> None:
    require_unix("an agent")
    from cochannel.runners.agent import run_agent, run_on_radio
    from cochannel.setup.config import Config
    from cochannel.setup.deployment import agent_order

    config = Config(AgentOptions, given)
    if config.options.hostapd is not None:
        shell.report(lambda: run_on_radio(config, shell.say), as_json, _show)
    else:
        order = agent_order(config, named_network(config))
        shell.report(lambda: run_agent(order, shell.say), as_json, _show)


def named_network(config: "Config[Serving]") -> "Network | None":
    if config.options.network is None:
        return None
    with config.traced():
        return shell.load(config.options.network, keywords(config.options, Reading))


def _show(result: dict[str, Any]) -> None:
    from cochannel.results.own_figures import metric_rows

    messages, clock = result["messages"], result["clock"]
    rows = [
        *(
            (f"Cell {cell}", f"channel {' '.join(map(str, channels))}" if channels else "silent")
            for cell, channels in result["assignment"].items()
        ),
        ("Neighbours", listed(result["neighbours"]) or "none"),
        ("On the air", f"{result['air']['bytes']:,} bytes"),
        ("Messages", f"{messages['published']:,} published, {messages['delivered']:,} delivered"),
        ("Wire bytes", f"{messages['wire_bytes']:,}"),
    ]
    if clock:
        ahead, error = clock["offset_s"], clock["uncertainty_s"] * 1000
        rows.append(("Host's clock", f"{ahead:+z.3f} s against the run's, within {error:.1f} ms"))
    rows += metric_rows(result)
    width = max(len(name) for name, _ in rows)
    print("\n".join(f"  {name:{width}}   {value}" for name, value in rows), flush=True)
