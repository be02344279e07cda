"""The keys that several results have."""

from typing import Any, NotRequired, TypeAlias, TypedDict

MaybeNone: TypeAlias = Any
"""`X | MaybeNone` is None only where the caller knows so, as `hopping` is under a static protocol.

A type checker then checks its use as an X, and asks for no test. Typeshed does the same.
"""


class Sized(TypedDict):
    format: int
    """1. Within a format, keys may be added, but none is renamed or changes its meaning."""
    cells: int
    """The number of cells in the network."""
    links: int
    """The number of pairs that interfere."""


class Present(TypedDict):
    conflicts: int
    """Pairs in conflict under the present plan."""
    throughput_mbps: float
    """Its total throughput."""
    worst_throughput_mbps: float
    """That of its worst AP."""
    fairness: float
    """Jain's index of the next."""
    throughput_by_cell: dict[str, float]
    """That of each AP. One with no channel has 0."""
    interference_dbm: NotRequired[float | None]
    """As for a result."""
    channels_used: int
    """Its distinct channels."""
    without_channel: int
    """The APs that have no present channel."""


class Fixed(TypedDict):
    cells: int
    """The number of fixed cells. Throughput and `channels_used` leave them out."""
    conflicts: int
    """Those among fixed cells. They are in every count of conflicts, but are no collisions."""


class Described(Sized):
    present: NotRequired[Present]
    """With a `channel` column: the figures of the present plan."""
    fixed: NotRequired[Fixed]
    """With a `fixed` column: the cells that keep their channel."""


class Provider(TypedDict):
    weight: float
    """From `--weights`."""
    asked: int
    """The sum of its stations' maximums."""
    served: int
    """The channels that they hold."""


class Judged(Described):
    """What the checker makes of an assignment."""

    assignment: dict[str, list[int]]
    """Each cell's channels at the end. An empty list is a cell that is not transmitting."""
    conflicts: int
    """Pairs that break a constraint at the end: in plain colouring, linked pairs on one channel. A
    cell that breaks its own separation, allowed set or preference counts as one pair. They are
    counted under `throughput` too, where neighbours share on purpose."""
    throughput_mbps: float | MaybeNone
    """The total at the end, by the [model of the air](../explanation/air.md). It and the next three
    are null unless the network is Wi-Fi's, the objective is throughput, an option describes the
    air, or the protocol observes or sets its power."""
    worst_throughput_mbps: float | MaybeNone
    """That of the worst AP. A `silent` one has 0, and those that are switched off are left out."""
    throughput_by_cell: dict[str, float] | MaybeNone
    """That of each cell that is not fixed. One that does not transmit has 0."""
    fairness: float | MaybeNone
    """Jain's index of those: 1 if all are equal, 1/n if one has it all, and 0 if none has any."""
    interference_dbm: NotRequired[float | None]
    """With scans or other measured signals, on a Wi-Fi band: the mean, over your APs that transmit,
    of the dBm that each hears on its channel, with the noise. Null if none transmits."""
    demand: NotRequired[int]
    """With demands: the channels needed, summed over cells."""
    served: NotRequired[int]
    """With demands: the channels held, summed over cells."""
    penalty: NotRequired[int]
    """With weighted constraints: that of those that are broken at the end."""
    range_mhz: NotRequired[float]
    """With a raster: the span in MHz."""
    frequencies_mhz: NotRequired[dict[str, list[float]]]
    """With a raster: the assignment in MHz."""
    changes: NotRequired[int]
    """With a present plan: the APs that have left their channel, for another or for silence."""
    widths_mhz: NotRequired[dict[str, int]]
    """With a Wi-Fi band: the APs whose width is not that of the plan, or whose primary is in two
    blocks and takes the second."""
    blocks: NotRequired[dict[str, list[int]]]
    """With a Wi-Fi band: the lowest and the highest 20 MHz channel of each AP that bonds."""
    dfs_moves: NotRequired[list[str]]
    """At 5 GHz: the APs that end on a DFS channel that is not their present one."""
    refused: NotRequired[dict[str, str]]
    """With providers: why each refused station was."""
    split_groups: NotRequired[list[str]]
    """Soft-handoff groups with no common channel. Only a run can end with any."""
    asked_beyond_minimum: NotRequired[int]
    """Under `demand`: maximum less minimum, summed over the stations."""
    served_beyond_minimum: NotRequired[int]
    """How much of that is served."""
    share_beyond_minimum: NotRequired[float | None]
    """Their ratio. Null if nothing is asked beyond the minimums."""
    shortfall: NotRequired[int]
    """The channels missing from the minimums."""
    short: NotRequired[dict[str, int]]
    """The same, by station."""
    jain_index: NotRequired[float | None]
    """The fairness between providers, from 1/n to 1."""
    providers: NotRequired[dict[str, Provider]]
    """By name."""
    interference: NotRequired[int]
    """Under `interference`: the penalty of the channels that linked stations share."""
    interference_possible: NotRequired[int]
    """The same, if each channel of one met each channel of the other."""
    interference_share: NotRequired[float]
    """Their ratio."""


class Optimum(TypedDict):
    value: float
    """Under `count`, the chromatic number, whatever `--channels` is. Under `throughput`, the best
    that a search found."""
    bound: float
    """No assignment beats it. Under `throughput` it is loose."""
    proven: bool
    """Whether the value meets the bound."""
    source: NotRequired[str]
    """In a run: `reports`, if the graph that the cells reported was solved. If that lacks a link
    its optimum could be too low, so the true `network` is solved."""
    links_reported: NotRequired[int]
    """How many links the cells heard."""
    bound_mhz: NotRequired[float]
    """For a span on a raster: the bound in MHz."""
    share_bound: NotRequired[float | None]
    """With providers: the bound as a share."""
    shortfall_bound: NotRequired[int]
    """No plan has a smaller shortfall."""


class Solved(Judged):
    """By a run, or by a plan."""

    channels_used: int
    """Distinct channels, in a run over its whole length."""
    span: int
    """Highest channel − lowest + 1, in a run over its whole length."""
    objective: str
    """`count`, `span`, `interference`, `demand` or `throughput`."""
    retuned: NotRequired[int]
    """With `--sticky`: channels that stations hold now and did not before. Under `lease`: those
    taken up after the first lease, but for a return to the same after a silence."""


class Settings(TypedDict):
    network: str
    range: float | None
    seed: int
    min_signal: NotRequired[float]
    columns: NotRequired[dict[str, str]]
    sheet: NotRequired[str]
    converted_from: NotRequired[str]
    """The unit of the file's x and y, if they and `range` were turned into metres."""
    band: NotRequired[str]
    width: NotRequired[int]
    overlap: NotRequired[list[float]]
    path_loss: NotRequired[str]
    floor_height: NotRequired[float]
    floor_loss: NotRequired[float]
    throughput: NotRequired[str]
    power: NotRequired[float]
    noise: NotRequired[float]
    client_distance: NotRequired[float]
    shadowing: NotRequired[float]
    directed: NotRequired[bool]
    dfs: NotRequired[bool]
    sticky: NotRequired[bool]
    weights: NotRequired[dict[str, float]]
