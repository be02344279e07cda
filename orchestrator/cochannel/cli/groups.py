"""Flags that go together, each declared once for all the commands that take its group.

A field is named after the API's keyword, and a flag `--no-x` is the keyword `x=False`.
"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from cochannel.cli import flags
from cochannel.cli.flags import option
from cochannel.cli.spreading import Group
from cochannel.errors import InputError

_fault = partial(option, panel="Faults and impairments")
_lease = partial(option, panel="Leases")
_login = partial(option, panel="A secured broker")


@dataclass
class Reading(Group):
    """How a network is read: the keywords of `load_network`."""

    range: Annotated[
        float | None,
        option("--range", "R", "Cells this close interfere. Metres for latitude and longitude."),
    ] = None
    columns: Annotated[
        str | None,
        option(
            "--columns",
            "ROLE=NAME,...",
            "Name the id, lat, lon, x, y, demand, max_demand, provider, group or area column; "
            "for measured signals, tx, rx, and signal or loss.",
        ),
    ] = None
    demand: Annotated[
        int | None, option("--demand", "N", "Every cell needs this many channels.")
    ] = None
    radio: Annotated[
        Path | None,
        option("--radio", "FILE", "The antennas, masks and band of fixed links (TOML)."),
    ] = None
    min_signal: Annotated[
        float | None,
        option("--min-signal", "DBM", "Measured signals this strong are links. Default: all are."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        return super().keywords() | {"columns": _named_columns(self.columns)}


@dataclass
class Driving(Group):
    """What carries a run out on this machine."""

    virtual: Annotated[bool, typer.Option("--virtual", help="Run in virtual time.")] = False
    no_central: Annotated[
        bool, typer.Option("--no-central", help="Leave out the central agent and its optimum.")
    ] = False
    broker: Annotated[
        str | None,
        option(
            "--broker", "URL", "mqtt(s):// or ws(s)://HOST:PORT, or mosquitto. Default: embedded."
        ),
    ] = None
    cells_per_process: Annotated[
        int | None,
        option(
            "--cells-per-process", "N", "Cells that share a process and a connection. Default: 1."
        ),
    ] = None


@dataclass
class Settings(Group):
    """What the agents are told."""

    seed: flags.Seed = 0
    duration: Annotated[
        str | None,
        option("--duration", "T", "Such as 20s. Without it a run ends once it has settled."),
    ] = None
    t_max: Annotated[str, option("--t-max", "T", "A hopping cell's longest stay.")] = "2s"
    t_sense: Annotated[
        str, option("--t-sense", "T", "The time that it takes to sense a channel.")
    ] = "0.1s"
    channels: flags.Channels = None
    round: flags.Round = None
    time_limit: flags.TimeLimit = "10s"
    horizon: flags.Horizon = None


@dataclass
class Faults(Group):
    loss: Annotated[str, _fault("--loss", "P", "The share of messages lost on each link.")] = "0"
    burst: Annotated[str, _fault("--burst", "N", "Lose them in runs of this mean length.")] = "1"
    latency: Annotated[str, _fault("--latency", "T", "Added to each message.")] = "0"
    jitter: Annotated[str, _fault("--jitter", "T", "The latency varies by this, either way.")] = "0"
    duplicate: Annotated[str, _fault("--duplicate", "P", "The share that arrives twice.")] = "0"
    reorder: Annotated[str, _fault("--reorder", "P", "The share held back for up to 1 s.")] = "0"
    clock_offset: Annotated[
        str, _fault("--clock-offset", "T", "Each clock is off by up to this.")
    ] = "0"
    clock_drift: Annotated[str, _fault("--clock-drift", "PPM", "And drifts by up to this.")] = "0"
    faults: Annotated[
        Path | None, _fault("--faults", "FILE", "Timed faults, links and clocks.")
    ] = None
    random_faults: Annotated[
        int, _fault("--random-faults", "N", "Outages drawn from the seed.")
    ] = 0
    random_primaries: Annotated[
        int, _fault("--random-primaries", "N", "Primary users drawn from the seed.")
    ] = 0


@dataclass
class Leases(Group):
    window: Annotated[
        str | None,
        _lease("--window", "T", "Requests are batched over this. Default: 1s, or to fit."),
    ] = None
    lease_term: Annotated[str | None, _lease("--lease-term", "T", "Default: 6 windows.")] = None
    lease_drift: Annotated[
        str | None, _lease("--lease-drift", "PPM", "The clock drift that leases allow for: 1000.")
    ] = None
    demands: Annotated[
        Path | None, _lease("--demands", "FILE", "Timed changes of demand (CSV).")
    ] = None
    churn: Annotated[
        str | None, _lease("--churn", "P", "The share of the demands that change in each window.")
    ] = None
    weights: flags.Weights = None
    no_sticky: Annotated[
        bool, typer.Option("--no-sticky", help="Plan each window afresh.", rich_help_panel="Leases")
    ] = False


@dataclass
class Login(Group):
    credentials: Annotated[
        Path | None, _login("--credentials", "DIR", "An account per agent, from broker-config.")
    ] = None
    username: Annotated[str | None, _login("--username", "NAME", "One account for all.")] = None
    password_file: Annotated[
        Path | None, _login("--password-file", "FILE", "Or set COCHANNEL_PASSWORD.")
    ] = None
    ca_file: Annotated[
        Path | None, _login("--ca-file", "FILE", "Whom to trust. Default: as the system does.")
    ] = None
    cert_file: Annotated[Path | None, _login("--cert-file", "FILE", "A client certificate.")] = None
    key_file: Annotated[Path | None, _login("--key-file", "FILE", "Its private key.")] = None


def _named_columns(text: str | None) -> dict[str, str] | None:
    if text is None:
        return None
    pairs = [part.partition("=") for part in text.split(",")]
    if not all(sign for _, sign, _ in pairs):
        raise InputError(f"--columns must look like id=NAME,lat=NAME,lon=NAME, not {text!r}")
    return {role.strip(): name for role, _, name in pairs}
