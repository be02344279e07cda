"""The options of `agent`, `central`, `watch` and `deploy`."""

from dataclasses import dataclass

from cochannel.errors import InputError
from cochannel.inputs import limits, values
from cochannel.options.declaring import File, NumberOrNone, Option, Plain
from cochannel.options.mixing import Shares, shares
from cochannel.options.reading import NETWORK_HELP, Reading
from cochannel.options.running import Choosing, Emulating, Login, Viewing, image_name, period


def _name(text: str, flag: str) -> str:
    if fault := limits.id_fault(text):
        raise InputError(f"{flag} {fault}")
    return text


def _ids(cells: list[str], flag: str) -> list[str]:
    return list(dict.fromkeys(_name(cell, flag) for cell in cells))


def _reach(reach: float, flag: str) -> float:
    if not reach >= limits.MIN_LENGTH:
        raise InputError(f"{flag} must be above 0, not {reach:g}")
    return reach


@dataclass(kw_only=True)
class Configured:
    """Each option of a group that inherits this can also be a variable, or a key of the file."""

    config: Plain[File | None] = Option(None, "FILE", "A TOML file of these options.")


@dataclass(kw_only=True)
class Connecting(Login, Configured):
    broker: Plain[str | None] = Option(None, "URL", "Such as mqtt://localhost:1883.")
    run: Plain[str | None] = Option(None, "NAME", "Agents of one run find each other.", _name)
    duration: NumberOrNone = Option(None, "T", "Default: until stopped.", period)


@dataclass(kw_only=True)
class Serving(Reading, Connecting):
    network: Plain[str | None] = Option(None, "NETWORK", NETWORK_HELP)
    range: Plain[float | None] = Option(None, "R", "The same for all agents of the run.", _reach)
    geographic: Plain[bool] = Option(False, "", "X,Y is longitude,latitude; R is metres.")
    health_file: Plain[File | None] = Option(None, "FILE", "Rewritten every 2 s while alive.")


@dataclass(kw_only=True)
class Tracing:
    trace: Plain[bool] = Option(False, "", "Keep every message, for the central agent's folder.")


@dataclass(kw_only=True)
class OnRadio:
    section = "A real access point"

    hostapd: Plain[str | None] = Option(
        None, "IFACE", "Steer this AP, or the one at this socket. The protocol is then anneal."
    )
    dry_run: Plain[bool] = Option(False, "", "Only log the switches, and change nothing.")
    switch_gap: NumberOrNone = Option(
        None, "T", "The least time between two switches. Default: 10s.", period
    )
    scan_gap: NumberOrNone = Option(
        None, "T", "Between two scans of the band. Default: 30s.", period
    )


@dataclass(kw_only=True)
class AgentOptions(OnRadio, Tracing, Serving, Emulating, Choosing):
    id: Plain[list[str] | None] = Option(
        None, "ID", "Unique in the run. With a network, one or more.", _ids
    )
    position: Plain[str | None] = Option(None, "X,Y", "Where the cell is.")
    share: Plain[str | None] = Option(None, "I/N", "The Ith of N parts of the network.")


@dataclass(kw_only=True)
class CentralOptions(Serving):
    duration: NumberOrNone = Option(
        None, "T", "Default: until stopped or, given the network, until it settles.", period
    )
    protocol: Plain[str | None] = Option(
        None, "P", "FILE.py:CLASS, if the agents run a protocol of your own."
    )
    mix: Option[Shares, dict[str, float] | None] = Option(
        None, "P=SHARE,...", "As the agents', if it has protocols of your own.", shares
    )
    method: Plain[str | None] = Option(
        None, "M", "FILE.py:FUNCTION, if the agents name a planner of your own."
    )
    out: Plain[File | None] = Option(None, "DIR", "Write the run to this new or empty folder.")
    runs: Plain[File | None] = Option(
        None, "DIR", "Without --out: write it to a new folder in this one."
    )
    time_limit: NumberOrNone = Option(None, "T", "For the solver.", values.seconds)


@dataclass(kw_only=True)
class WatchOptions(Viewing, Connecting):
    protocol: Plain[str | None] = Option(
        None, "P", "Decode as this. Default: try the built-in ones."
    )


@dataclass(kw_only=True)
class DeployOptions(Tracing, Emulating, Reading, Choosing, Configured):
    run: Plain[str] = Option("deploy", "NAME", "The run's name on the broker.", _name)


@dataclass(kw_only=True)
class Layout:
    """The containers of `deploy`."""

    section = "Containers"

    cells_per_container: Plain[int | None] = Option(None, "N", "Default: 1, up to 200 containers.")
    sites: Plain[int] = Option(1, "N", "1, or 2 with a bridged broker each.")
    security: Plain[str] = Option(
        "none", "KIND", "none, or TLS and an ACL with passwords or certificates."
    )
    days: Plain[int] = Option(365, "N", "How long the certificates are valid.")
    cell_image: Plain[str] = Option("cochannel-cell", "NAME", "For the cells.", image_name)
    central_image: Plain[str] = Option(
        "cochannel-central", "NAME", "For the central agent.", image_name
    )
    broker_image: Plain[str] = Option(
        "eclipse-mosquitto:2", "NAME", "Any with Mosquitto 2.", image_name
    )
