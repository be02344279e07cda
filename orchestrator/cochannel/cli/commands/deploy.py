"""The commands that write the files of a deployment."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cochannel.cli import flags, shell
from cochannel.cli.flags import Given, Of
from cochannel.options.declaring import declared, keywords
from cochannel.options.deploying import DeployOptions, Layout
from cochannel.options.reading import Reading
from cochannel.systems import require_unix

if TYPE_CHECKING:
    from cochannel.deploy.commands import Written

Out = Annotated[Path, flags.option("--out", "DIR", "A new or empty folder.")]
Security = Annotated[str, flags.option("--security", "KIND", declared(Layout)["security"].help)]
Days = Annotated[int, flags.option("--days", "N", declared(Layout)["days"].help)]


def deploy(
    network: flags.NetworkSource,
    target: Annotated[
        str, flags.option("--target", "KIND", "compose (also for Swarm) or kubernetes.")
    ],
    out: Out,
    options: Annotated[Given, Of(DeployOptions)],
    layout: Annotated[Given, Of(Layout)],
) -> None:
    """Write a Compose project or Kubernetes manifests that run a network.

    An option that agent has too can also be a variable, or a key of the --config file.
    """
    require_unix("deploy")
    from cochannel.deploy import commands
    from cochannel.setup.config import Config

    config = Config(DeployOptions, options)
    with config.traced():
        loaded = shell.load(network, keywords(config.options, Reading))
    _show(commands.deploy(loaded, target, out, config, Layout(**layout)))


def broker_config(
    network: flags.NetworkSource,
    out: Out,
    *,
    reading: flags.HowToRead,
    host: Annotated[
        list[str] | None,
        flags.option("--host", "NAME", "Each name of the broker. Default: localhost."),
    ] = None,
    listen: Annotated[
        str, flags.option("--listen", "ADDRESS", "0.0.0.0 for every one.")
    ] = "127.0.0.1",
    port: Annotated[
        int | None, flags.option("--port", "N", "Default: 8883, or 1883 without TLS.")
    ] = None,
    security: Security = "passwords",
    days: Days = Layout.days,
    second_site: Annotated[
        str | None,
        flags.option("--second-site", "HOST[:PORT]", "Add a broker there, bridged to the first."),
    ] = None,
    second_cell: Annotated[
        list[str] | None,
        flags.option("--second-cell", "ID", "Each cell there. Default: share 2/2."),
    ] = None,
    protocol: Annotated[
        str | None,
        flags.option("--protocol", "P", "Bridge its direct messages, if they pass neighbours."),
    ] = None,
) -> None:
    """Write Mosquitto's set-up for a network: certificates, an account per agent, and the ACL."""
    require_unix("broker-config")
    from cochannel.deploy import commands

    written = commands.broker_config(
        shell.load(network, reading),
        out,
        hosts=host or (),
        listen=listen,
        port=port,
        security=security,
        days=days,
        second_site=second_site,
        second_cells=second_cell or (),
        protocol=protocol,
    )
    _show(written)


def _show(written: "Written") -> None:
    print("\n".join(written.lines))
    for warning in written.warnings:
        shell.say(f"warning: {warning}")
