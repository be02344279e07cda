"""The results of all functions but `run`."""

from typing import Any, NotRequired, TypedDict

from cochannel.types.runs import RunResult
from cochannel.types.shared import Described, Judged, MaybeNone, Optimum, Settings, Solved


class Comparison(Described):
    runs: dict[str, RunResult]
    plan: NotRequired["PlanResult"]
    skipped: dict[str, str]
    interrupted: bool
    warnings: list[str]


class PlanSettings(Settings, total=False):
    demand: int
    channels: list[int]
    balance: float
    runs: int
    cog_share: float
    threshold: float
    max_changes: int
    site_penalty: int


class TradeOff(TypedDict):
    channels_used: int
    span: int
    range_mhz: NotRequired[float]


class Gain(TypedDict):
    changes: int
    conflicts: int
    throughput_mbps: float
    proven: bool


class PlanResult(Solved):
    method: str
    settings: PlanSettings
    optimum: Optimum
    bounds: NotRequired[dict[str, int]]
    trade_offs: NotRequired[list[TradeOff]]
    gain_by_changes: NotRequired[list[Gain]]
    balance: NotRequired[float]
    runs: NotRequired[int]
    threshold: NotRequired[float]
    warnings: NotRequired[list[str]]


class InfoResult(Described):
    max_degree: int
    mean_degree: float
    isolated: int
    demand: int
    constraints: list[str]
    range: float | None
    notes: list[str]


class CheckResult(Judged):
    valid: bool
    problems: list[str]
    channels_used: NotRequired[int]
    span: NotRequired[int]
    collision_seconds: NotRequired[float]
    warnings: NotRequired[list[str]]


class CaseSize(TypedDict):
    cells: int
    events: int


class HuntResult(TypedDict):
    """What describes the failure is None unless one was `found`."""

    format: int
    found: bool
    runs: int
    why: str | MaybeNone
    rule: str | MaybeNone
    at_s: float | MaybeNone
    involved: list[str] | MaybeNone
    cells: int | MaybeNone
    events: int | MaybeNone
    command: list[str] | MaybeNone
    unshrunk: CaseSize | MaybeNone
    report: str | MaybeNone
    protocol: str
    expect: str
    seed: int
    kinds: list[str]
    interrupted: bool
    warnings: list[str]


class Point(TypedDict):
    panel: str
    series: str
    x: Any
    mean: float | None
    margin: float | None
    x_margin: NotRequired[float | None]
    n: int
    runs: int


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
    fixed: str
    points: list[Point]


class Series(TypedDict):
    label: str
    network: str | None
    settings: dict[str, Any]


class SweepResult(TypedDict):
    format: int
    title: str
    size: str | None
    complete: bool
    seeds: list[int]
    points: list[dict[str, Any]]
    series: list[Series]
    versions: dict[str, str]
    platform: str
    inputs: dict[str, str]
    figures: list[Figure]
    runs: int
    finished: int
    failed: int
    resumed: int
    cpu_s: float
    warnings: list[str]


class ReportResult(TypedDict):
    format: int
    kind: str
    report: str
    warnings: list[str]
