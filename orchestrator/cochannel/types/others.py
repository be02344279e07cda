"""The results of all functions but `run`."""

from typing import Any, NotRequired, TypedDict

from cochannel.types.runs import RunResult
from cochannel.types.shared import Described, Judged, MaybeNone, Optimum, Settings, Solved


class Comparison(Described):
    runs: dict[str, RunResult]
    """Each protocol's result, with `optimum` and `gap` from the best optimum of any run."""
    plan: NotRequired["PlanResult"]
    """On a Wi-Fi band: the central plan."""
    skipped: dict[str, str]
    """Why each protocol that was left out was."""
    interrupted: bool
    """Whether Ctrl-C cut it short."""
    warnings: list[str]
    """Sentences about anything that needs attention."""


class PlanSettings(Settings, total=False):
    demand: int
    channels: list[int]
    other_channels: list[str]
    balance: float
    runs: int
    cog_share: float
    threshold: float
    max_changes: int
    site_penalty: int


class TradeOff(TypedDict):
    channels_used: int
    """Distinct channels."""
    span: int
    """Highest − lowest + 1."""
    range_mhz: NotRequired[float]
    """With a raster: the span in MHz."""


class Gain(TypedDict):
    changes: int
    """At most so many APs move."""
    conflicts: int
    """Those that are left."""
    throughput_mbps: float | MaybeNone
    """The total then. Under `csma`, it and the next two are null for over 300 cells."""
    worst_throughput_mbps: float | MaybeNone
    """That of the worst AP."""
    fairness: float | MaybeNone
    """Jain's index."""
    interference_dbm: NotRequired[float | None]
    """With measured signals on a Wi-Fi band."""
    proven: bool
    """Whether no plan with so few changes is better."""


class PlanResult(Solved):
    method: str
    """The one that was used."""
    settings: PlanSettings
    """The network's name, and the options."""
    optimum: Optimum
    """The plan's value and bound."""
    bounds: NotRequired[dict[str, int]]
    """With demands or separations: each lower bound that applies, by name."""
    trade_offs: NotRequired[list[TradeOff]]
    """Of the enhanced methods: the counts and spans that no run beat on both."""
    gain_by_changes: NotRequired[list[Gain]]
    """With a present plan: what each further change gains."""
    balance: NotRequired[float]
    """Of the enhanced methods: the `--balance` that picked the assignment."""
    runs: NotRequired[int]
    """The runs or generations that were made."""
    threshold: NotRequired[float]
    """Of `dsatur` for throughput: the best distance."""
    warnings: list[str]
    """Sentences about anything that needs attention."""


class InfoResult(Described):
    max_degree: int
    """The most links of any cell."""
    mean_degree: float
    """Their mean number."""
    isolated: int
    """The number of cells with no link."""
    demand: int
    """The channels needed, summed over cells."""
    constraints: list[str]
    """The kinds beyond plain colouring."""
    range: float | None
    """The one that was applied."""
    notes: list[str]
    """How the file was read, such as which columns were used, and then the warnings."""
    warnings: list[str]
    """Sentences about anything that needs attention."""


class CheckResult(Judged):
    valid: bool
    """The verdict."""
    problems: list[str]
    """A sentence for each reason against it."""
    channels_used: NotRequired[int]
    """Distinct channels, worked out afresh, as all these figures are."""
    span: NotRequired[int]
    """Highest − lowest + 1."""
    collision_seconds: NotRequired[float]
    """Of a run folder: from its timeline."""
    warnings: NotRequired[list[str]]
    """About the network, and about a run that was cut off or ended with cells switched off."""


class CaseSize(TypedDict):
    cells: int
    """Its number of cells."""
    events: int
    """Its number of faults."""


class HuntResult(TypedDict):
    """What describes the failure is None unless one was `found`."""

    format: int
    """1."""
    found: bool
    """Whether a run failed."""
    runs: int
    """How many were tried."""
    why: str | MaybeNone
    """The failure, in a sentence."""
    rule: str | MaybeNone
    """The name of the rule that it broke."""
    at_s: float | MaybeNone
    """When it did."""
    involved: list[str] | MaybeNone
    """The cells that did."""
    cells: int | MaybeNone
    """The number of cells in the shrunk case."""
    events: int | MaybeNone
    """The number of its faults."""
    command: list[str] | MaybeNone
    """The arguments after `cochannel` that repeat it."""
    unshrunk: CaseSize | MaybeNone
    """The case as it was first found."""
    report: str | MaybeNone
    """The path of its page."""
    protocol: str
    """Its name."""
    expect: str
    """From `--expect`."""
    seed: int
    """From `--seed`."""
    kinds: list[str]
    """The kinds of fault that could be drawn."""
    interrupted: bool
    """Whether Ctrl-C cut the hunt short."""
    warnings: list[str]
    """Sentences about anything that needs attention."""


class Point(TypedDict):
    panel: str
    """The varied values that its panel stands for."""
    series: str
    """Its line."""
    x: Any
    """Its place on that line."""
    mean: float | None
    """Over the seeds."""
    margin: float | None
    """Half the 95% interval, before it is cut to what the measure can be."""
    low: float | None
    """The lower end of the interval. Null for one value, or if it is unbounded."""
    high: float | None
    """Its upper end."""
    x_margin: NotRequired[float | None]
    """As `margin`, where `x` is a measure."""
    x_low: NotRequired[float | None]
    """As `low`, there."""
    x_high: NotRequired[float | None]
    """As `high`, there."""
    n: int
    """The runs that have a value."""
    runs: int
    """All the runs of the point."""
    converged: int | None
    """Those that converged. Null for plans, or if all failed."""
    flawed: int
    """Those that have no value, or a [flaw](experiments.md#marked-points) that could flatter it."""
    remarks: str
    """What the tables say beside it."""


class Figure(TypedDict):
    name: str
    title: str
    x: str | None
    y: str
    series: list[str]
    where: dict[str, list[Any]]
    labels: dict[str, str]
    relative_to: str | None
    kind: str
    log: bool
    lines: str | None
    over_time: bool
    x_label: str | None
    y_label: str | None
    note: str | None
    width: float | None
    difference_from: str | None
    log_x: bool | None
    refused: NotRequired[str]
    fixed: str
    points: list[Point]


class Series(TypedDict):
    label: str
    """Its name in figures and rows."""
    network: str | None
    """Its own, if it has one."""
    settings: dict[str, Any]
    """Its own."""


class SweepResult(TypedDict):
    format: int
    """1."""
    title: str
    """The experiment's."""
    size: str | None
    """`quick` or `full`."""
    complete: bool
    """Whether every run has been made."""
    seeds: list[int]
    """All of them."""
    points: list[dict[str, Any]]
    """Each combination of the varied values."""
    series: list[Series]
    """What was run at each point."""
    versions: dict[str, str]
    """Of the code and the libraries."""
    platform: str
    """The machine's system."""
    inputs: dict[str, str]
    """A digest of each input file."""
    figures: list[Figure]
    """Each with its keys as in the experiment file, and its `points`. One with no value has no
    files, and `refused` says why."""
    runs: int
    """The number that the experiment asks for."""
    finished: int
    """Those that have ended."""
    failed: int
    """Those that ended in an error."""
    resumed: int
    """Those that were kept from an earlier start."""
    cpu_s: float
    """The workers' processor time."""
    rows: NotRequired[list[dict[str, Any]]]
    """Those of `results.csv`. Only from Python: for a dict, with `tables`, or with no `out`."""
    warnings: list[str]
    """Sentences about anything that needs attention."""


class ReportResult(TypedDict):
    format: int
    """1."""
    kind: str
    """What the folder holds."""
    report: str
    """The path of the page."""
    warnings: list[str]
    """What the page lacks."""


class SurveyResult(TypedDict):
    format: int
    """1."""
    files: dict[str, str]
    """By host, as it was named: the file of its scans."""
    failed: dict[str, str]
    """Why each of the others could not be scanned."""
