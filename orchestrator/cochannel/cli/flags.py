"""The flags, each declared once for all the commands that take it."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _flag(name: str, value: str, meaning: str, panel: str | None = None) -> Any:
    return typer.Option(name, metavar=value, help=meaning, rich_help_panel=panel)


def _fault_flag(name: str, value: str, meaning: str) -> Any:
    return _flag(name, value, meaning, "Faults and impairments")


def _lease_flag(name: str, value: str, meaning: str) -> Any:
    return _flag(name, value, meaning, "Leases")


def _login_flag(name: str, value: str, meaning: str) -> Any:
    return _flag(name, value, meaning, "A secured broker")


option = _flag
"""For a flag that only one family of commands has."""

NETWORK_HELP = (
    "A .csv, .geojson, .graphml, .json, .col or .toml file, a CELAR folder, or a generator such as "
    "random:cells=50,range=0.35,seed=0 or philadelphia:2."
)

NetworkSource = Annotated[str, typer.Argument(metavar="NETWORK", help=NETWORK_HELP)]
Range = Annotated[
    float | None,
    _flag("--range", "R", "Cells this close interfere. Metres for latitude and longitude."),
]
Columns = Annotated[
    str | None,
    _flag(
        "--columns",
        "ROLE=NAME,...",
        "Name the id, lat, lon, x, y, demand, max_demand, provider or group column; "
        "for measured signals, tx, rx, and signal or loss.",
    ),
]
MinSignal = Annotated[
    float | None,
    _flag("--min-signal", "DBM", "Measured signals this strong are links. Default: all are."),
]
Demand = Annotated[int | None, _flag("--demand", "N", "Every cell needs this many channels.")]
Radio = Annotated[
    Path | None, _flag("--radio", "FILE", "The antennas, masks and band of fixed links (TOML).")
]
RangeLimit = Annotated[
    float | None, _flag("--range-limit", "MHZ", "The widest range that fixed links may occupy.")
]
Export = Annotated[
    Path | None, _flag("--export", "FILE", "Write the assignment to a .csv or .geojson file.")
]
Weights = Annotated[
    str | None, _flag("--weights", "NAME=W,...", "Providers' claims to contested channels.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Protocol = Annotated[
    str,
    _flag("--protocol", "P", "dlf, dha, mif, mif-local, central, ch, drh, lease or FILE.py:CLASS."),
]
Virtual = Annotated[bool, typer.Option("--virtual", help="Run in virtual time.")]
NoCentral = Annotated[
    bool, typer.Option("--no-central", help="Leave out the central agent and its optimum.")
]
Seed = Annotated[int, _flag("--seed", "N", "For tie-breaks, timers and faults.")]
Duration = Annotated[
    str | None, _flag("--duration", "T", "Such as 20s. Without it a run ends once it has settled.")
]
TMax = Annotated[str, _flag("--t-max", "T", "The longest stay on a channel when hopping.")]
TSense = Annotated[str, _flag("--t-sense", "T", "The time that it takes to sense a channel.")]
Channels = Annotated[
    str | None,
    _flag(
        "--channels",
        "K",
        "A count, or a list such as 1,6,11. Default: no limit; 4 for throughput; "
        "40 for the spectrum broker.",
    ),
]
Round = Annotated[
    str | None,
    _flag("--round", "T", "The time allowed for a message and its answer. Default: set to fit."),
]
TimeLimit = Annotated[str, _flag("--time-limit", "T", "For the central solver.")]
Horizon = Annotated[
    str | None,
    _flag("--horizon", "H", "For drh: cells share links this many hops out, or all. Default: 2."),
]
Broker = Annotated[
    str | None,
    _flag("--broker", "URL", "mqtt(s)://HOST:PORT, or mosquitto to start one. Default: embedded."),
]
CellsPerProcess = Annotated[
    int | None,
    _flag("--cells-per-process", "N", "Cells that share a process and a connection. Default: 1."),
]
Out = Annotated[Path | None, _flag("--out", "DIR", "Write the run to this new or empty folder.")]

Credentials = Annotated[
    Path | None, _login_flag("--credentials", "DIR", "An account per agent, from broker-config.")
]
Username = Annotated[str | None, _login_flag("--username", "NAME", "One account for all.")]
PasswordFile = Annotated[
    Path | None, _login_flag("--password-file", "FILE", "Or set COCHANNEL_PASSWORD.")
]
CaFile = Annotated[
    Path | None, _login_flag("--ca-file", "FILE", "Whom to trust. Default: as the system does.")
]
CertFile = Annotated[Path | None, _login_flag("--cert-file", "FILE", "A client certificate.")]
KeyFile = Annotated[Path | None, _login_flag("--key-file", "FILE", "Its private key.")]

Window = Annotated[
    str | None,
    _lease_flag("--window", "T", "Requests are batched over this. Default: 1s, or to fit."),
]
LeaseTerm = Annotated[str | None, _lease_flag("--lease-term", "T", "Default: 6 windows.")]
LeaseDrift = Annotated[
    str | None, _lease_flag("--lease-drift", "PPM", "The clock drift that leases allow for: 1000.")
]
Demands = Annotated[Path | None, _lease_flag("--demands", "FILE", "Timed changes of demand (CSV).")]
Churn = Annotated[
    str | None, _lease_flag("--churn", "P", "The share of the demands that change in each window.")
]
NoSticky = Annotated[
    bool, typer.Option("--no-sticky", help="Plan each window afresh.", rich_help_panel="Leases")
]

Loss = Annotated[str, _fault_flag("--loss", "P", "The share of messages lost on each link.")]
Burst = Annotated[str, _fault_flag("--burst", "N", "Lose them in runs of this mean length.")]
Latency = Annotated[str, _fault_flag("--latency", "T", "Added to each message.")]
Jitter = Annotated[str, _fault_flag("--jitter", "T", "The latency varies by this, either way.")]
Duplicate = Annotated[str, _fault_flag("--duplicate", "P", "The share that arrives twice.")]
Reorder = Annotated[str, _fault_flag("--reorder", "P", "The share held back for up to 1 s.")]
ClockOffset = Annotated[str, _fault_flag("--clock-offset", "T", "Each clock is off by up to this.")]
ClockDrift = Annotated[str, _fault_flag("--clock-drift", "PPM", "And drifts by up to this.")]
Faults = Annotated[Path | None, _fault_flag("--faults", "FILE", "Timed faults, links and clocks.")]
RandomFaults = Annotated[int, _fault_flag("--random-faults", "N", "Outages drawn from the seed.")]
RandomPrimaries = Annotated[
    int, _fault_flag("--random-primaries", "N", "Primary users drawn from the seed.")
]
