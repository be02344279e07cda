"""The result of `run`."""

from typing import Any, NotRequired, TypedDict

from cochannel.types.shared import MaybeNone, Optimum, Settings, Solved


class RunSettings(Settings):
    broker: str | None
    virtual: bool
    cells_per_process: int | None
    on: NotRequired[str]
    central: bool
    duration: float | None
    t_max: float
    t_sense: float
    channels: list[int] | None
    round: float
    time_limit: float
    horizon: int | str | None
    objective: str
    method: str | None
    air_header: int
    bitrate: float | None
    set: dict[str, Any]
    demand: int | None
    loss: float
    burst: float
    latency: float
    jitter: float
    duplicate: float
    reorder: float
    window: NotRequired[float]
    lease_term: NotRequired[float]
    lease_drift: NotRequired[float]
    demands: NotRequired[str | None]
    churn: NotRequired[float]


class Final(TypedDict):
    channels_used: int
    span: int
    optimum: float | MaybeNone
    proven: bool | MaybeNone
    gap: float | None


class Hopping(TypedDict):
    overstays: int
    blind_hops: int
    longest_dwell_s: float
    tolerance_s: float
    primary_overlap_seconds: float
    longest_primary_overlap_s: float


class Fault(TypedDict):
    at_s: float
    kind: str
    cells: list[str]
    recovered_s: float | None
    cells_changed: int | None
    channel: NotRequired[int]
    step_s: NotRequired[float]
    one_way: NotRequired[bool]
    until_s: NotRequired[float | None]
    link: NotRequired[dict[str, Any]]


class Sent(TypedDict):
    transmissions: int
    bytes: int


class OnAir(Sent):
    receptions: int
    dropped: int


class Air(OnAir):
    bytes_per_cell_s: float | MaybeNone
    steady_bytes_per_cell_s: float | None
    busiest_share: float | MaybeNone


class Phases(TypedDict):
    negotiating: Sent
    steady: Sent | None


class Backhaul(TypedDict):
    messages: int
    bytes: int


class Traffic(TypedDict):
    published: int
    delivered: int
    payload_bytes: int
    wire_bytes: int


class Messages(Traffic):
    lost: int
    inaudible: int
    repeated: int


class WireBytes(TypedDict):
    to_broker: int
    from_broker: int


class Latency(TypedDict):
    median: float
    p95: float
    max: float


class Host(TypedDict):
    name: str
    cells: int
    clock_uncertainty_s: float


class Refusal(TypedDict):
    at_s: float
    cell: str
    reason: str


class Leases(TypedDict):
    windows: int
    lapsed: int
    channel_seconds: float
    refusals: list[Refusal]
    last_demands: dict[str, list[int]]


class RunResult(Solved):
    protocol: str
    settings: RunSettings
    optimum: Optimum | MaybeNone
    gap: float | None
    final: Final
    metrics: dict[str, float]
    tallies: list[str]
    leases: NotRequired[Leases]

    collisions: int
    collision_seconds: float
    last_collision_s: float | None
    collisions_stopped_s: float | None
    collisions_between_acquaintances: int
    hopping: Hopping | MaybeNone

    converged_s: float | None
    duration_s: float
    stuck: list[str]
    absent: list[str]
    silent: list[str]
    sensing: list[str]
    silent_seconds: float
    airtime_lost: float
    cells_changed: int | MaybeNone
    faults: list[Fault]

    air: Air
    air_by_kind: dict[str, OnAir]
    air_by_cell: dict[str, OnAir]
    air_by_phase: Phases
    backhaul: Backhaul
    messages: Messages
    messages_by_kind: dict[str, Messages]
    telemetry: Traffic
    emulation: Traffic
    connection_bytes: int
    malformed: int
    total_wire_bytes: WireBytes
    latency_s: Latency | MaybeNone

    complete: bool
    hosts: list[Host] | MaybeNone
    interrupted: bool
    timer_lateness_s: float
    overloaded: bool | MaybeNone
    warnings: list[str]
