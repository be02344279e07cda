"""Small networks and faults that make the protocols send every form of every message."""

import itertools
from dataclasses import dataclass, field

FILES = {
    "aps.csv": "id,x,y,now,theirs\n0,0.5,0.5,11,no\n1,5.5,0.5,11,no\nf,2.5,4.5,1,yes\n"
    "2,100.5,0.5,11,no\n3,200.5,0.5,6,no\n",
    "wide.csv": "id,x,y,now,theirs\n0,0.5,0.5,40,no\n1,5.5,0.5,36/40,no\nf,2.5,4.5,36/80,yes\n",
    "needs.toml": """
        format = 1
        cell = [{id = "0", demand = 2, separation = 3}, {id = "1", allowed = [4, 5, 6, 7, 8]}]
        link = [{cells = ["0", "1"], separation = 2}]
    """,
    "wishes.toml": """
        format = 1
        cell = [{id = "0", allowed = [2, 3, 9], prefer = 3, penalty = 5}, {id = "1"}, {id = "2"}]
        link = [
            {cells = ["0", "1"], exactly = 4}, {cells = ["1", "2"], separation = 3, penalty = 2},
        ]
    """,
    "stations.csv": "id,x,y,operator,min_demand,max_demand\n"
    "0,0.5,0.5,A,1,4\n1,0.5,10.5,B,1,4\n2,0.5,20.5,B,5,5\n",
    "primary.toml": 'event = [{at = 6, kind = "primary-on", channel = 1}]',
}


@dataclass
class Story:
    protocol: str
    network: str
    links: list
    ends_on: set | dict | int | None
    """The channels in use at the end, or their number, or each cell's own. None is any."""
    events: list = field(default_factory=list)
    """Each has a time, a kind and a cell. The central agent's id is empty."""
    duration: float = 20
    loss: float = 0
    options: dict = field(default_factory=dict)
    reading: dict = field(default_factory=dict)
    apart: bool = True
    """Whether neighbours may never be on one channel, rather than only not at the end."""


def clique(cells):
    return f"random:cells={cells},range=2,seed=0", list(itertools.combinations("012345"[:cells], 2))


def line(cells):
    return f"line:cells={cells},range=1", list(itertools.pairwise("012345"[:cells]))


def channels(count):
    return set(range(1, count + 1))


WIFI = {"range": 20, "columns": {"channel": "now", "fixed": "theirs"}}
FEWEST = {"dlf": 0, "central": 0, "ch": 1, "drh": 1}
"""The protocols that heal, with the channels that each needs beyond one for each colour."""

STORIES = {}
for protocol, spare in FEWEST.items():
    STORIES[f"{protocol} under loss"] = Story(
        protocol, *clique(4), channels(4 + spare), duration=40, loss=0.2
    )
    for dead in "012":
        STORIES[f"{protocol} heals after the death of {dead}"] = Story(
            protocol, *clique(3), channels(2 + spare), [(8, "crash", dead)], duration=90
        )
for protocol in ("ch", "drh"):
    STORIES[f"{protocol} leaves a primary user's channel"] = Story(
        protocol, *line(4), {2, 3, 4}, duration=40, options={"faults": "primary.toml"}
    )
for protocol in ("mif", "mif-local", "dsa", "mgm"):
    STORIES[f"{protocol} under loss"] = Story(
        protocol, *clique(4), channels(4), [], 30, 0.2, {"channels": 4}, apart=False
    )
RESTARTS = [(8, "crash", "0"), *((9, "restart", cell) for cell in "12")]
STORIES |= {
    "dha": Story("dha", *clique(3), None),
    "drh on a long line": Story("drh", *line(6), 4, options={"horizon": 1}, duration=30),
    "dlf steps aside": Story("dlf", *line(4), {1, 2}, [(5, "join", "1"), (10, "join", "2")], 40),
    "central asks whether a cell is gone": Story("central", *clique(3), {1, 2}, RESTARTS, 120),
    "the central agent restarts": Story(
        "central", *clique(4), channels(4), [(5, "restart", ""), (8, "join", "3")]
    ),
    "dlf with demands": Story("dlf", "needs.toml", [("0", "1")], 3),
    "central with demands": Story("central", "needs.toml", [("0", "1")], 3),
    "central with preferences": Story(
        "central", "wishes.toml", line(3)[1], {"0": [3], "1": [7]}, options={"channels": 9}
    ),
    "central on Wi-Fi": Story(
        "central",
        "aps.csv",
        [("0", "1")],
        {6, 11},
        reading=WIFI | {"band": 2.4},
        apart=False,
    ),
    "central on Wi-Fi of several widths": Story(
        "central",
        "wide.csv",
        [("0", "1")],
        {52, 56},
        options={"channels": [36, 40, 44, 48, 52, 56]},
        reading=WIFI | {"band": 5, "width": 20},
        apart=False,
    ),
    "leases are shared, and one is refused": Story(
        "lease",
        "stations.csv",
        clique(3)[1],
        channels(4),
        [(4, "join", "1"), (8, "join", "2")],
        options={"channels": 4},
        reading={"range": 100},
    ),
    "a Discovering cell says goodbye": Story(
        "own.py:Yielding", *clique(2), {"1": [1]}, [(5, "leave", "0")], 6, apart=False
    ),
    "a Discovering cell is missed": Story(
        "own.py:Yielding", *clique(3), {"1": [1], "2": [2]}, [(5, "crash", "0")], 45, apart=False
    ),
}
