"""The options of a run. Deployments have those of `Emulating` and `Login` too."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any, TypeAlias

from cochannel.errors import InputError
from cochannel.inputs import values
from cochannel.inputs.objects import protocol_name
from cochannel.inputs.planners import PlanFunction, method_name
from cochannel.inputs.wording import quoted
from cochannel.options.declaring import File, Number, NumberOrNone, Option, Plain
from cochannel.options.mixing import Shares, shares
from cochannel.options.parameters import Assignments, assignments
from cochannel.options.planning import Exporting, Solving, Weighting
from cochannel_agents.core.settings import MACS, WHOLE_COMPONENT, Settings

MIN_TIME_S = 0.001
MIN_WINDOW_S = 0.05
MAX_RANDOM_FAULTS = 10_000
MAX_AIR_HEADER = 65_535
VIEW_OF_ONE = "the view shows one run, so give it to run or watch"

FaultTables: TypeAlias = Sequence[Mapping[str, Any]] | Mapping[str, Any]
"""In place of a faults file: a list of its events, or a dict of all its tables."""

period = partial(values.seconds, least=MIN_TIME_S)


def _horizon(value: int | str, flag: str) -> int:
    text = str(value).strip().lower()
    if text == "all":
        return WHOLE_COMPONENT
    if not (text.isdecimal() and len(text) < 20):
        raise InputError(f"{flag} must be a number of hops, 0 or more, or all; not {value!r}")
    return min(int(text), WHOLE_COMPONENT)


def _header(size: object, flag: str) -> int:
    if isinstance(size, bool) or not (
        isinstance(size, Integral) and 0 <= int(size) <= MAX_AIR_HEADER
    ):
        raise InputError(
            f"{flag} must be from 0 to {MAX_AIR_HEADER:,} whole bytes, such as 8; not {size!r}"
        )
    return int(size)


def _mac(name: str, flag: str) -> str:
    if name not in MACS:
        raise InputError(f"{flag} must be none, aloha or csma, not {name!r}")
    return name


def _draws(count: int, flag: str) -> int:
    if type(count) is not int or not 0 <= count <= MAX_RANDOM_FAULTS:
        raise InputError(f"{flag} must be from 0 to {MAX_RANDOM_FAULTS:,}, not {count}")
    return count


def _shares(value: object, flag: str) -> tuple[float, ...]:
    parts = value if isinstance(value, list | tuple) else str(value).split(",")
    return tuple(values.share(part, flag) for part in parts)


def _pack_size(value: object, flag: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise InputError(f"{flag} must be a whole number, 1 or more, not {value!r}")
    return int(value)


def _port(value: object, flag: str) -> int:
    if isinstance(value, bool) or not (isinstance(value, Integral) and 0 <= int(value) < 2**16):
        raise InputError(f"{flag} must be a port, up to 65535, not {value!r}")
    return int(value)


def image_name(name: str, flag: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._/:@-]*", name):
        raise InputError(f"{flag} is not the name of an image: {quoted(name)}")
    return name


def _program(path: File, flag: str) -> str:
    if not (
        isinstance(path, str | os.PathLike) and (text := os.fspath(path)).isprintable() and text
    ):
        raise InputError(f"{flag} must name a program, such as /opt/bin/python3; not {path!r}")
    return text


def _places(value: str | Iterable[str], flag: str) -> tuple[str, ...]:
    parts = list(value) if isinstance(value, list | tuple) else [value]
    if not (parts and all(isinstance(part, str) for part in parts)):
        raise InputError(f"{flag} must be local, docker or ssh://HOST,..., not {value!r}")
    return tuple(name.strip() for name in ",".join(map(str, parts)).split(","))


@dataclass
class Choosing:
    protocol: Option[str | type, str] = Option(
        "dlf", "P", "{protocols} or FILE.py:CLASS.", protocol_name
    )


@dataclass(kw_only=True)
class Agreed(Solving):
    """Those that are named after a field of `Settings` set it, unless they are None."""

    section = Solving.section

    set: Option[Assignments, dict[str, Any] | None] = Option(
        None, "NAME=VALUE", "A parameter of the protocol, as `protocols` lists them.", assignments
    )
    mix: Option[Shares, dict[str, float] | None] = Option(
        None, "P=SHARE,...", "That share of the cells runs P in place of --protocol.", shares
    )
    duration: NumberOrNone = Option(
        None, "T", "Such as 20s. Without it a run ends once it has settled.", period
    )
    t_max: Number = Option(Settings().t_max, "T", "A hopping cell's longest stay.", period)
    t_sense: Number = Option(
        Settings().t_sense, "T", "The time that it takes to sense a channel.", period
    )
    round: NumberOrNone = Option(
        None,
        "T",
        "The time allowed for a message and its answer. Default: set to fit.",
        partial(values.seconds, least=10 * MIN_TIME_S),
    )
    horizon: Option[int | str | None, int | None] = Option(
        None,
        "H",
        "For {takers}: cells share links this many hops out, or all. Default: 2.",
        _horizon,
    )
    objective: Plain[str | None] = Option(
        None, "O", "For {takers}. Default: count; span with separations; for anneal, interference."
    )
    method: Option[str | PlanFunction | None, str | None] = Option(
        None, "M", "How --protocol {takers} plans: any method of plan.", method_name
    )
    air_header: Plain[int] = Option(
        Settings().air_header, "BYTES", "What a radio adds to each message.", _header
    )
    bitrate: NumberOrNone = Option(
        None,
        "R",
        "Of the control channel, in bit/s: 9600, 250k. Default: no limit.",
        values.bitrate,
    )
    mac: Plain[str | None] = Option(
        None, "M", "With --bitrate: aloha or csma, where frames collide. Default: none.", _mac
    )
    sense_miss: Number = Option(
        0.0, "P", "For {takers}: the chance that a scan misses each radio.", values.share
    )


@dataclass(kw_only=True)
class Faults:
    """Those that are named after a field of `Link` set it for every link."""

    section = "Faults and impairments"

    loss: Number = Option(0.0, "P", "The share of messages lost on each link.", values.share)
    burst: Number = Option(1.0, "N", "Lose them in runs of this mean length.", values.number)
    latency: Number = Option(0.0, "T", "Added to each message.", values.seconds)
    jitter: Number = Option(0.0, "T", "The latency varies by this, either way.", values.seconds)
    duplicate: Number = Option(0.0, "P", "The share that arrives twice.", values.share)
    reorder: Number = Option(0.0, "P", "The share held back for up to 1 s.", values.share)
    clock_offset: Number = Option(0.0, "T", "Each clock is off by up to this.", values.seconds)
    clock_drift: Number = Option(0.0, "PPM", "And drifts by up to this.", values.drift_ppm)
    faults: Plain[File | FaultTables | None] = Option(
        None, "FILE", "Timed faults, links and clocks."
    )
    random_faults: Plain[int] = Option(0, "N", "Outages drawn from the seed.", _draws)
    random_primaries: Plain[int] = Option(0, "N", "Primary users drawn from the seed.", _draws)
    primary_share: Option[float | str | list[float] | None, tuple[float, ...] | None] = Option(
        None,
        "P,...",
        "Primary users come and go all run long, and hold each channel for this share of it.",
        _shares,
    )
    primary_stay: NumberOrNone = Option(None, "T", "Their mean stay. Default: 5s.", period)


@dataclass(kw_only=True)
class Leases(Weighting):
    section = "Leases"

    window: NumberOrNone = Option(
        None,
        "T",
        "Requests are batched over this. Default: 1s, or to fit.",
        partial(values.seconds, least=MIN_WINDOW_S),
    )
    lease_term: NumberOrNone = Option(None, "T", "Default: 6 windows.", values.seconds)
    lease_drift: NumberOrNone = Option(
        None, "PPM", "The clock drift that leases allow for: 1000.", values.drift_ppm
    )
    demands: Plain[File | None] = Option(None, "FILE", "Timed changes of demand (CSV).")
    churn: NumberOrNone = Option(
        None, "P", "The share of the demands that change in each window.", values.share
    )
    sticky: Plain[bool] = Option(True, "", "Plan each window afresh.")


@dataclass(kw_only=True)
class Emulating(Leases, Faults, Agreed):
    """All that describes a run, wherever it runs."""


@dataclass(kw_only=True)
class Login:
    section = "A secured broker"

    credentials: Plain[File | None] = Option(
        None, "DIR", "An account per agent, from broker-config."
    )
    username: Plain[str | None] = Option(None, "NAME", "One account for all.")
    password_file: Plain[File | None] = Option(None, "FILE", "Or set COCHANNEL_PASSWORD.")
    ca_file: Plain[File | None] = Option(
        None, "FILE", "Whom to trust. Default: as the system does."
    )
    cert_file: Plain[File | None] = Option(None, "FILE", "A client certificate.")
    key_file: Plain[File | None] = Option(None, "FILE", "Its private key.")


@dataclass(kw_only=True)
class Keeping(Exporting):
    out: Plain[File | None] = Option(None, "DIR", "Write the run to this new or empty folder.")
    trace: Plain[bool] = Option(False, "", "Keep every message in --out, for the report.")
    tables: Plain[bool] = Option(False, "", "With --json: add the timeline and the series.")


@dataclass(kw_only=True)
class Placing:
    section = "Containers and other machines"

    on: Option[str | list[str] | tuple[str, ...], tuple[str, ...]] = Option(
        "local", "WHERE", "local, docker, or ssh://[USER@]HOST[:PORT],...", _places
    )
    ssh_config: Plain[File | None] = Option(None, "FILE", "In place of ~/.ssh/config.")
    remote_python: Plain[str | None] = Option(
        None, "PATH", "The interpreter on ssh hosts. Default: python3, or a newer one.", _program
    )
    cell_image: Plain[str | None] = Option(
        None, "IMAGE", "For docker: any with Python 3.11. It is pulled if missing.", image_name
    )
    base_image: Plain[str | None] = Option(
        None, "IMAGE", "What our own image is built on. Default: python:3.12-slim.", image_name
    )


@dataclass(kw_only=True)
class Viewing:
    section = "The live view"

    view: Plain[bool] = Option(False, "", "Serve a page that shows the run, until it is stopped.")
    view_port: Plain[int | None] = Option(None, "N", "On loopback. Default: any free one.", _port)

    def wants_view(self) -> bool:
        if self.view_port and not self.view:
            raise InputError("--view-port needs --view")
        return self.view


@dataclass(kw_only=True)
class RunOptions(Viewing, Placing, Keeping, Login, Emulating):
    virtual: Plain[bool] = Option(False, "", "Run in virtual time.")
    watchdog: NumberOrNone = Option(
        None,
        "T",
        "With --virtual: stop a protocol that floods, or works this long on one event.",
        values.seconds,
    )
    central: Plain[bool] = Option(True, "", "Leave out the central agent and its optimum.")
    broker: Plain[str | None] = Option(
        None, "URL", "mqtt(s):// or ws(s)://HOST:PORT, or mosquitto. Default: embedded."
    )
    cells_per_process: Plain[int | None] = Option(
        None, "N", "Cells that share a process and a connection. Default: 1.", _pack_size
    )
