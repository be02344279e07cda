"""From the options of `deploy` and `broker-config` to their folders. Each gives lines to print."""

import pwd
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cochannel.deploy import compose, kubernetes, mosquitto
from cochannel.deploy.config_bundle import bundle_of
from cochannel.deploy.files import write_files
from cochannel.deploy.mosquitto import CONFIG, CREDENTIALS, FOLDERS, BrokerSite, host_name
from cochannel.deploy.services import lay_out
from cochannel.errors import InputError
from cochannel.inputs.wording import counted, listed, quoted, suggestion
from cochannel.networks import Network
from cochannel.options.deploying import DeployOptions, Layout
from cochannel.setup import roster
from cochannel.setup.building import deployed_setup
from cochannel.setup.config import Config
from cochannel.setup.protocols import entry_of
from cochannel_agents.core.protocol import Protocol

TARGETS = ("compose", "kubernetes")
LOOPBACK = ("localhost", "127.0.0.1")


class Written(NamedTuple):
    lines: list[str]
    warnings: list[str]


def deploy(
    network: Network, target: str, out: Path, config: Config[DeployOptions], layout: Layout
) -> Written:
    if target not in TARGETS:
        hint = suggestion(target, TARGETS)
        raise InputError(f"--target must be compose or kubernetes, not {quoted(target)}{hint}")
    with config.traced():
        setup = deployed_setup(network, config.options.protocol, config.options)
        bundle = bundle_of(setup, config)
    deployment = lay_out(setup, config.options.run, bundle, layout)
    warnings = [*setup.scenario.warnings, *(setup.leasing.warnings if setup.leasing else ())]
    warnings += bundle.warnings
    if target == "compose":
        write_files(out, compose.project(deployment), lambda _: compose.owner())
        start = "docker compose up --exit-code-from central"
        largest = max(len(file.data) for file in deployment.files.values())
        if largest > compose.MAX_SWARM_FILE_BYTES:
            warnings.append("a file is over Swarm's limit of 500 kB, so only Compose can run this")
    else:
        write_files(out, kubernetes.manifests(deployment), lambda _: None)
        start = " && ".join(kubernetes.START)
    containers = sum(service.role == "cell" for service in deployment.services)
    size = f"{counted(len(network.own), 'cell')} in {counted(containers, 'container')}"
    return Written([f"Wrote {out}: {size}. In that folder:", f"  {start}"], warnings)


def broker_config(
    network: Network,
    out: Path,
    *,
    hosts: Sequence[str],
    listen: str,
    port: int | None,
    security: str,
    days: int,
    second_site: str | None,
    second_cells: Sequence[str],
    protocol: str | None = None,
) -> Written:
    names = [host_name(host, "--host") for host in hosts] or list(LOOPBACK)
    listen = host_name(listen, "--listen")
    port = _port(mosquitto.default_port(security) if port is None else port, "--port")
    network = network.without(network.fixed)
    far = _far_cells(network, second_site, second_cells)
    sites = [BrokerSite(names, port, [cell for cell in network.ids if cell not in far])]
    if second_site is not None:
        host, colon, number = second_site.rpartition(":")
        with_port = colon and number.isdecimal() and len(number) < 9 and ":" not in host
        far_host = host_name(host if with_port else second_site, "--second-site")
        far_port = _port(int(number), "--second-site's port") if with_port else port
        sites.append(BrokerSite([far_host], far_port, list(far)))
    kind = entry_of(protocol).plain.cell_class if protocol else Protocol
    files = mosquitto.broker_files(network, sites, security, listen, days, kind)
    write_files(out, files, _mosquitto)
    lines = [f"Wrote {out}."]
    for folder, site in zip(FOLDERS, sites, strict=False):
        lines.append(f"In {out / folder}: mosquitto -c {CONFIG}")
        login = "" if security == "none" else f" --credentials {out / CREDENTIALS}"
        lines.append(f"  its agents: --broker {mosquitto.address_of(site, security)}{login}")
        if len(sites) > 1:
            share = "" if second_cells else f" (--share {FOLDERS.index(folder) + 1}/2)"
            lines.append(f"  its cells{share}: {listed(site.cells)}")
    warnings = []
    if listen in LOOPBACK and not {site.hosts[0] for site in sites} <= set(LOOPBACK):
        warnings.append("the broker listens on loopback only; for other hosts give --listen")
    if listen not in LOOPBACK and security == "none":
        warnings.append(f"anyone who can reach {listen} may read and publish anything")
    return Written(lines, warnings)


def _far_cells(network: Network, site: str | None, named: Sequence[str]) -> dict[str, None]:
    if site is None:
        if named:
            raise InputError("--second-cell needs --second-site")
        return {}
    for cell in named:
        if cell not in network.index:
            hint = suggestion(cell, network.ids)
            raise InputError(f"--second-cell {quoted(cell)} is not a cell of the network{hint}")
    return dict.fromkeys(named or roster.split(roster.roster_of(network), 2)[1])


def _port(port: int, name: str) -> int:
    if not 0 < port < 65_536:
        raise InputError(f"{name} must be from 1 to 65535, not {port}")
    return port


def _mosquitto(path: str) -> tuple[int, int] | None:
    """Started by root, Mosquitto becomes this user before it reads its key."""
    if path.startswith(CREDENTIALS):
        return None
    for name in ("mosquitto", "nobody"):
        try:
            return pwd.getpwnam(name).pw_uid, pwd.getpwnam(name).pw_gid
        except KeyError:
            continue
    return None
