"""The keys that several results have."""

from typing import Any, NotRequired, TypeAlias, TypedDict

MaybeNone: TypeAlias = Any
"""`X | MaybeNone` is None only where the caller knows so, as `hopping` is under a static protocol.

A type checker then checks its use as an X, and asks for no test. Typeshed does the same.
"""


class Sized(TypedDict):
    format: int
    cells: int
    links: int


class Present(TypedDict):
    conflicts: int
    throughput_mbps: float
    worst_throughput_mbps: float
    channels_used: int
    without_channel: int


class Fixed(TypedDict):
    cells: int
    conflicts: int


class Described(Sized):
    present: NotRequired[Present]
    fixed: NotRequired[Fixed]


class Provider(TypedDict):
    weight: float
    asked: int
    served: int


class Judged(Described):
    """What the checker makes of an assignment."""

    assignment: dict[str, list[int]]
    conflicts: int
    throughput_mbps: float | MaybeNone
    worst_throughput_mbps: float | MaybeNone
    demand: NotRequired[int]
    served: NotRequired[int]
    penalty: NotRequired[int]
    range_mhz: NotRequired[float]
    frequencies_mhz: NotRequired[dict[str, list[float]]]
    changes: NotRequired[int]
    widths_mhz: NotRequired[dict[str, int]]
    refused: NotRequired[dict[str, str]]
    split_groups: NotRequired[list[str]]
    asked_beyond_minimum: NotRequired[int]
    served_beyond_minimum: NotRequired[int]
    share_beyond_minimum: NotRequired[float | None]
    shortfall: NotRequired[int]
    short: NotRequired[dict[str, int]]
    jain_index: NotRequired[float | None]
    providers: NotRequired[dict[str, Provider]]
    interference: NotRequired[int]
    interference_possible: NotRequired[int]
    interference_share: NotRequired[float]


class Optimum(TypedDict):
    value: float
    bound: float
    proven: bool
    source: NotRequired[str]
    links_reported: NotRequired[int]
    bound_mhz: NotRequired[float]
    share_bound: NotRequired[float | None]
    shortfall_bound: NotRequired[int]


class Solved(Judged):
    """By a run, or by a plan."""

    channels_used: int
    span: int
    objective: str
    retuned: NotRequired[int]


class Settings(TypedDict):
    network: str
    range: float | None
    seed: int
    min_signal: NotRequired[float]
    columns: NotRequired[dict[str, str]]
    band: NotRequired[str]
    width: NotRequired[int]
    overlap: NotRequired[list[float]]
    path_loss: NotRequired[str]
    floor_height: NotRequired[float]
    floor_loss: NotRequired[float]
    dfs: NotRequired[bool]
    sticky: NotRequired[bool]
    weights: NotRequired[dict[str, float]]
