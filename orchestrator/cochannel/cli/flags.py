"""The flags that several commands take one by one. Those that go together are in `groups`."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(name: str, value: str, meaning: str, panel: str | None = None) -> Any:
    return typer.Option(name, metavar=value, help=meaning, rich_help_panel=panel)


NETWORK_HELP = (
    "A .csv, .geojson, .graphml, .gml, .json, .edgelist, .col or .toml file, a CELAR folder, or a "
    "generator such as random:cells=50,range=0.35,seed=0 or philadelphia:2."
)

NetworkSource = Annotated[str, typer.Argument(metavar="NETWORK", help=NETWORK_HELP)]
RangeLimit = Annotated[
    float | None, option("--range-limit", "MHZ", "The widest range that fixed links may occupy.")
]
Export = Annotated[
    Path | None, option("--export", "FILE", "Write the assignment to a .csv or .geojson file.")
]
Weights = Annotated[
    str | None, option("--weights", "NAME=W,...", "Providers' claims to contested channels.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Protocol = Annotated[
    str,
    option(
        "--protocol", "P", "dlf, dha, mif, mif-local, central, ch, drh, lease or FILE.py:CLASS."
    ),
]
Seed = Annotated[int, option("--seed", "N", "For tie-breaks, timers and faults.")]
Channels = Annotated[
    str | None,
    option(
        "--channels",
        "K",
        "A count, or a list such as 1,6,11. Default: no limit; 4 for throughput; "
        "40 for the spectrum broker.",
    ),
]
Round = Annotated[
    str | None,
    option("--round", "T", "The time allowed for a message and its answer. Default: set to fit."),
]
TimeLimit = Annotated[str, option("--time-limit", "T", "For the central solver.")]
Horizon = Annotated[
    str | None,
    option("--horizon", "H", "For drh: cells share links this many hops out, or all. Default: 2."),
]
Out = Annotated[Path | None, option("--out", "DIR", "Write the run to this new or empty folder.")]
