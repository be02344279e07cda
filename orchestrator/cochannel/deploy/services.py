"""A deployment as containers and the files that each is given, whatever will run them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

from cochannel.deploy import mosquitto
from cochannel.deploy.config_bundle import ConfigBundle
from cochannel.deploy.files import File, Files
from cochannel.deploy.mosquitto import CREDENTIALS, FOLDERS, BrokerSite
from cochannel.errors import InputError
from cochannel.inputs.toml_text import value_text
from cochannel.inputs.wording import counted
from cochannel.networks import Network
from cochannel.options.deploying import Layout
from cochannel.setup import roster
from cochannel.setup.access import CA_FILE, account_name
from cochannel.setup.config import FORMAT
from cochannel.setup.model import Setup
from cochannel.setup.roster import Roster
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.emulation.routing import Site

USER = 10001
"""The id of the user that the images run as."""
MOST_CONTAINERS = 200
"""Unless told otherwise, a larger network has several cells in each."""
RUNS = "/runs"
STOP_S = 20
"""What the central agent needs on SIGTERM to write the run, beside its solver's time."""

Role = Literal["broker", "central", "cell"]


def mounted_name(path: str) -> str:
    """Turn a file's path in the project into its path in a container's folder."""
    return path.partition("/")[2]


class Service(NamedTuple):
    name: str
    role: Role
    site: int
    files: list[str]
    """The container gets these files in one folder. The first is its configuration."""
    shared: Sequence[str] = ()
    """The files that all the agents get beside those."""

    def arguments(self, folder: str) -> list[str]:
        config = f"{folder}/{mounted_name(self.files[0])}"
        if self.role == "broker":
            return ["mosquitto", "-c", config]
        if self.role == "central":
            return ["central", "--config", config, "--runs", RUNS]
        return ["agent", "--config", config]


@dataclass(frozen=True)
class Deployment:
    services: list[Service]
    files: Files
    images: Mapping[str, str]
    """The image for each role."""
    port: int
    secured: bool
    stop_seconds: int


def lay_out(setup: Setup, run: str, bundle: ConfigBundle, layout: Layout) -> Deployment:
    network, everyone = setup.network, roster.roster_of(setup.network)
    per_container, sites, security = layout.cells_per_container, layout.sites, layout.security
    if per_container is None:
        per_container = math.ceil(len(everyone) / MOST_CONTAINERS)
    if per_container < 1:
        raise InputError(f"--cells-per-container must be at least 1, not {per_container}")
    if sites not in (1, 2) or sites > len(everyone):
        raise InputError(f"--sites must be 1 or 2, and there are {counted(len(everyone), 'cell')}")
    port, secured = mosquitto.default_port(security), security != "none"
    halves = zip(FOLDERS, roster.split(everyone, sites), strict=False)
    places = [BrokerSite([name], port, cells) for name, cells in halves]
    widest = max(setup.protocols, key=lambda each: (each.network_wide, each.direct))
    files = mosquitto.broker_files(network, places, security, None, layout.days, widest)
    shipped = {f"agents/{name}": file for name, file in bundle.files.items()}
    files |= shipped
    services = []

    def add(
        name: str, site: int, agents: Sequence[str], own: Mapping[str, Any], cells: Roster
    ) -> None:
        address = str(mosquitto.address_of(places[site], security))
        top = {"format": FORMAT, "broker": address, "run": run}
        top |= {"credentials": "."} if secured else {}
        if "network" not in own:
            text = _with_cells({**top, **own}, cells, network)
        else:
            text = _keys({**top, **own, "id": None if CENTRAL in agents else list(cells)})
        files[config := f"agents/{name}.toml"] = File(text)
        ends = ("password", "crt", "key")
        keys = [CA_FILE, *(f"{account_name(agent)}.{end}" for agent in agents for end in ends)]
        given = [path for key in keys if (path := f"{CREDENTIALS}/{key}") in files]
        role: Role = "central" if CENTRAL in agents else "cell"
        services.append(Service(name, role, site, [config, *given], list(shipped)))

    for site, name in enumerate(FOLDERS[:sites]):
        config = f"{name}/{mosquitto.CONFIG}"
        rest = [path for path in files if path.startswith(f"{name}/") and path != config]
        services.append(Service(name, "broker", site, [config, *rest]))
    add("central", 0, [CENTRAL], bundle.central, everyone)
    groups = [
        (site, group)
        for site, place in enumerate(places)
        for group in roster.split(
            {cell: everyone[cell] for cell in place.cells},
            math.ceil(len(place.cells) / per_container),
        )
    ]
    for number, (site, group) in enumerate(groups, start=1):
        name = f"cells-{number:0{len(str(len(groups)))}}"
        add(name, site, group, bundle.cells, {cell: everyone[cell] for cell in group})
    stop_seconds = STOP_S + math.ceil(setup.settings.time_limit)
    images = {role: getattr(layout, f"{role}_image") for role in get_args(Role)}
    return Deployment(services, files, images, port, secured, stop_seconds)


def _keys(top: Mapping[str, Any]) -> str:
    return "".join(
        f"{key} = {value_text(value)}\n" for key, value in top.items() if value is not None
    )


def _with_cells(top: Mapping[str, Any], cells: Roster, network: Network) -> str:
    if isinstance(next(iter(cells.values())), Site):
        top = {**top, "range": network.range or "inf"}
    top = {**top, "geographic": network.geographic or None}
    lines = []
    for cell, antenna in cells.items():
        lines += ["", "[[cell]]", f"id = {value_text(cell)}"]
        if position := network.cells[network.index[cell]].position:
            lines.append(f"position = {value_text(position)}")
            if area := network.cells[network.index[cell]].area:
                lines.append(f"area = {value_text(area)}")
        if isinstance(antenna, Site):
            continue
        weighted = position or network.gains
        lines.append(f"hears = {value_text(antenna if weighted else list(antenna))}")
        measured = network.gains_of[network.index[cell]].items() if network.gains else ()
        if faint := {network.ids[i]: g for i, g in measured if network.ids[i] not in antenna}:
            lines.append(f"faint = {value_text(faint)}")
    return _keys(top) + "\n".join(lines) + "\n"
