"""The commands that write the files of a deployment."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cochannel.cli import flags, groups, shell
from cochannel.cli.spreading import without
from cochannel.systems import require_unix

if TYPE_CHECKING:
    from cochannel.deploy.commands import Written

Reading = Annotated[groups.Reading, without("radio")]
Out = Annotated[Path, flags.option("--out", "DIR", "A new or empty folder.")]
Security = Annotated[
    str,
    flags.option("--security", "KIND", "none, or TLS and an ACL with passwords or certificates."),
]
Days = Annotated[int, flags.option("--days", "N", "How long the certificates are valid.")]


def deploy(
    network: flags.NetworkSource,
    target: Annotated[
        str, flags.option("--target", "KIND", "compose (also for Swarm) or kubernetes.")
    ],
    out: Out,
    *,
    reading: Reading,
    protocol: flags.Protocol = "dlf",
    run: Annotated[str, flags.option("--run", "NAME", "The run's name on the broker.")] = "deploy",
    settings: groups.Settings,
    cells_per_container: Annotated[
        int | None, flags.option("--cells-per-container", "N", "Default: 1, up to 200 containers.")
    ] = None,
    sites: Annotated[int, flags.option("--sites", "N", "1, or 2 with a bridged broker each.")] = 1,
    security: Security = "none",
    days: Days = 365,
    cell_image: Annotated[
        str, flags.option("--cell-image", "NAME", "For the cells.")
    ] = "cochannel-cell",
    central_image: Annotated[
        str, flags.option("--central-image", "NAME", "For the central agent.")
    ] = "cochannel-central",
    broker_image: Annotated[
        str, flags.option("--broker-image", "NAME", "Any with Mosquitto 2.")
    ] = "eclipse-mosquitto:2",
) -> None:
    """Write a Compose project or Kubernetes manifests that run a network."""
    require_unix("deploy")
    from cochannel.deploy import commands

    told = settings.keywords()
    written = commands.deploy(
        shell.load(network, reading),
        target,
        out,
        run=run,
        protocol=protocol,
        duration=told.pop("duration"),
        settings=told,
        images={"cell": cell_image, "central": central_image, "broker": broker_image},
        per_container=cells_per_container,
        sites=sites,
        security=security,
        days=days,
    )
    _show(written)


def broker_config(
    network: flags.NetworkSource,
    out: Out,
    *,
    reading: Reading,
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
    days: Days = 365,
    second_site: Annotated[
        str | None,
        flags.option("--second-site", "HOST[:PORT]", "Add a broker there, bridged to the first."),
    ] = None,
    second_cell: Annotated[
        list[str] | None,
        flags.option("--second-cell", "ID", "Each cell there. Default: share 2/2."),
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
    )
    _show(written)


def _show(written: "Written") -> None:
    print("\n".join(written.lines))
    for warning in written.warnings:
        shell.say(f"warning: {warning}")
