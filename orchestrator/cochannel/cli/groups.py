"""Flags that go together. A command takes a whole group as one parameter.

A field is named after the API's keyword, so a new option needs a field here and one in
`runners.options.RunOptions`. A flag `--no-x` is the keyword `x=False`.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, get_args, get_origin

from cochannel.cli import flags
from cochannel.errors import InputError


class Group:
    def keywords(self) -> dict[str, Any]:
        """As the API takes them."""
        return {
            name.removeprefix("no_"): not value if name.startswith("no_") else value
            for name, value in vars(self).items()
        }


@dataclass
class Reading(Group):
    """How a network is read: the keywords of `load_network`."""

    range: flags.Range = None
    columns: flags.Columns = None
    demand: flags.Demand = None
    radio: flags.Radio = None
    min_signal: flags.MinSignal = None

    def keywords(self) -> dict[str, Any]:
        return super().keywords() | {"columns": _named_columns(self.columns)}


@dataclass
class Driving(Group):
    """What carries a run out on this machine."""

    virtual: flags.Virtual = False
    no_central: flags.NoCentral = False
    broker: flags.Broker = None
    cells_per_process: flags.CellsPerProcess = None


@dataclass
class Settings(Group):
    """What the agents are told."""

    seed: flags.Seed = 0
    duration: flags.Duration = None
    t_max: flags.TMax = "2s"
    t_sense: flags.TSense = "0.1s"
    channels: flags.Channels = None
    round: flags.Round = None
    time_limit: flags.TimeLimit = "10s"
    horizon: flags.Horizon = None


@dataclass
class Faults(Group):
    loss: flags.Loss = "0"
    burst: flags.Burst = "1"
    latency: flags.Latency = "0"
    jitter: flags.Jitter = "0"
    duplicate: flags.Duplicate = "0"
    reorder: flags.Reorder = "0"
    clock_offset: flags.ClockOffset = "0"
    clock_drift: flags.ClockDrift = "0"
    faults: flags.Faults = None
    random_faults: flags.RandomFaults = 0
    random_primaries: flags.RandomPrimaries = 0


@dataclass
class Leases(Group):
    window: flags.Window = None
    lease_term: flags.LeaseTerm = None
    lease_drift: flags.LeaseDrift = None
    demands: flags.Demands = None
    churn: flags.Churn = None
    weights: flags.Weights = None
    no_sticky: flags.NoSticky = False


@dataclass
class Login(Group):
    credentials: flags.Credentials = None
    username: flags.Username = None
    password_file: flags.PasswordFile = None
    ca_file: flags.CaFile = None
    cert_file: flags.CertFile = None
    key_file: flags.KeyFile = None


def keywords(*groups: Group) -> dict[str, Any]:
    return {name: value for group in groups for name, value in group.keywords().items()}


def without(*names: str) -> frozenset[str]:
    """In `Annotated[Reading, without("radio")]`: the command has no such flag."""
    return frozenset(names)


def spread(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: with a parameter for each flag of its groups."""
    flat: list[inspect.Parameter] = []
    gathered: dict[str, tuple[type[Group], list[str]]] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        kind, dropped = parameter.annotation, frozenset[str]()
        if get_origin(kind) is Annotated and isinstance(get_args(kind)[1], frozenset):
            kind, dropped = get_args(kind)
        members = [parameter]
        if isinstance(kind, type) and issubclass(kind, Group):
            members = [
                p for p in inspect.signature(kind).parameters.values() if p.name not in dropped
            ]
            gathered[name] = kind, [member.name for member in members]
        flat += [member.replace(kind=member.KEYWORD_ONLY) for member in members]

    @functools.wraps(command)
    def spread_out(**given: Any) -> None:
        groups = {
            name: kind(**{member: given.pop(member) for member in members})
            for name, (kind, members) in gathered.items()
        }
        command(**given, **groups)

    spread_out.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    spread_out.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return spread_out


def _named_columns(text: str | None) -> dict[str, str] | None:
    if text is None:
        return None
    pairs = [part.partition("=") for part in text.split(",")]
    if not all(sign for _, sign, _ in pairs):
        raise InputError(f"--columns must look like id=NAME,lat=NAME,lon=NAME, not {text!r}")
    return {role.strip(): name for role, _, name in pairs}
