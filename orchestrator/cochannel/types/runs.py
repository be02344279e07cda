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
    mac: str
    sense_miss: float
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
    """Distinct channels."""
    span: int
    """Highest − lowest + 1."""
    optimum: float | MaybeNone
    """The value for those cells alone."""
    proven: bool | MaybeNone
    """Whether none is better."""
    gap: float | None
    """As the run's `gap`, for those cells."""


class Hopping(TypedDict):
    overstays: int
    """Stays on a channel past `t_max` with no break of `t_sense`."""
    blind_hops: int
    """Hops onto a channel that a neighbour used during the `t_sense` before."""
    longest_dwell_s: float
    """The longest stay."""
    tolerance_s: float
    """What was allowed on dwell and sensing times: 50 ms live and 10 µs virtual, plus clock drift
    over a period."""
    primary_overlap_seconds: float
    """Time on a channel that a primary user held, summed over cells."""
    longest_primary_overlap_s: float
    """The longest such stretch."""


class Fault(TypedDict):
    at_s: float
    """When it struck. Faults at one instant share their measures."""
    kind: str
    """As in a faults file."""
    cells: list[str]
    """Those that it struck."""
    recovered_s: float | None
    """From the fault until no cell was negotiating and, under `count`, none was in conflict, and it
    stayed so up to the next fault. It also lasts until every cell has left the channels of primary
    users. 0 if the network was never upset; null if it did not get there."""
    silent: int
    """How many cells are on but have no channel at the next fault, or the end. A network can settle
    without them, so read it beside `recovered_s`."""
    cells_changed: int | None
    """Cells that are on another channel at the next fault, or the end, than before this one."""
    channel: NotRequired[int]
    """That of a primary user."""
    step_s: NotRequired[float]
    """The jump of a clock."""
    one_way: NotRequired[bool]
    """Of a partition or a link."""
    until_s: NotRequired[float | None]
    """The end of a `link` event."""
    link: NotRequired[dict[str, Any]]
    """The keys of a `link` event."""


class Sent(TypedDict):
    transmissions: int
    """A broadcast is one, however many hear it."""
    bytes: int
    """Their fields as msgpack, and `--air-header` for each."""


class OnAir(Sent):
    receptions: int
    """The copies that reached a protocol, so after range and injected loss."""
    dropped: int
    """The copies that found a queue full. Under `aloha` and `csma`: the frames that were never
    sent, since the sender's queue was full, or it found the channel busy five times."""
    collided: int
    """Under `aloha` and `csma`: the copies that were lost since their receiver was sending, or was
    in range of another frame. They count at the receiver."""


class Air(OnAir):
    bytes_per_cell_s: float | MaybeNone
    """`bytes`, over all cells of the network and `duration_s`."""
    steady_bytes_per_cell_s: float | None
    """The same, from `converged_s` to the end. Null if the run did not converge."""
    busiest_share: float | MaybeNone
    """With `--bitrate`: the largest share of the run that any cell spent hearing. Under `aloha`
    and `csma`, that is while any frame was on the air there, its own included."""


class Phases(TypedDict):
    negotiating: Sent
    """Up to `converged_s`, so with faults all recovery is in it."""
    steady: Sent | None
    """From then on."""


class Backhaul(TypedDict):
    messages: int
    """To and from the central agent."""
    bytes: int
    """Sized as those on the air are."""


class Traffic(TypedDict):
    published: int
    """Messages sent."""
    delivered: int
    """Copies that the broker handed to agents."""
    payload_bytes: int
    """The payloads of those published."""
    wire_bytes: int
    """Whole MQTT packets, to and from the broker, without TCP, IP, TLS or WebSocket framing."""


class Messages(Traffic):
    lost: int
    """Of those delivered: dropped by injected loss or a partition."""
    inaudible: int
    """Of those delivered: dropped by the radio, as out of range or the cell's own."""
    repeated: int
    """Of those published: sent only in case something was missed, as beacons are."""


class WireBytes(TypedDict):
    to_broker: int
    """What the broker counts as received."""
    from_broker: int
    """What it counts as sent."""


class Latency(TypedDict):
    median: float
    """Over a weighted sample."""
    p95: float
    """The 95th percentile."""
    max: float
    """The longest in the sample."""


class Host(TypedDict):
    name: str
    """Such as `ssh://alpha`."""
    cells: int
    """How many it ran."""
    clock_uncertainty_s: float
    """The most by which its times can be off."""


class Refusal(TypedDict):
    at_s: float
    """When."""
    cell: str
    """The station."""
    reason: str
    """Why."""


class Leases(TypedDict):
    windows: int
    """Those that were planned. One that ends while the last is still being planned joins the
    next."""
    lapsed: int
    """Leases that ran out before they were renewed."""
    channel_seconds: float
    """Channels held, summed over stations and time."""
    refusals: list[Refusal]
    """The requests that were refused."""
    last_demands: dict[str, list[int]]
    """The minimum and maximum at the end, for the cells whose demand changed."""


class Group(TypedDict):
    cells: list[str]
    """Those that run this protocol. With a share of 0 there are none."""
    conflicts: int
    """Pairs of them that are in conflict at the end."""
    conflicts_with_others: int
    """Pairs of one of them and a cell of another group, or a fixed one."""
    collision_seconds: float
    """The time for which pairs of them were in conflict, summed."""
    without_channel: int
    """How many are silent or switched off at the end."""
    throughput_mbps: float | MaybeNone
    """Their total at the end, where the run's is scored."""
    cell_throughput_mbps: float | MaybeNone
    """That over their number. A cell with no channel counts, as 0."""
    worst_throughput_mbps: float | MaybeNone
    """The lowest, likewise."""
    switches: int
    """Their moves from one channel to another."""
    air_bytes: int | MaybeNone
    """What they sent on the control channel."""
    objective: str
    """What they aim at."""
    set: dict[str, Any]
    """The protocol's parameters."""


class RunResult(Solved):
    protocol: str
    """Its name."""
    settings: RunSettings
    """The network's name and every option, with the `round` that was chosen. Its `set` has all the
    protocol's parameters."""
    optimum: Optimum | MaybeNone
    """The best static assignment of the whole network. With demands or separations it is within
    `--channels`, and null, with a warning, if none was found. Under `lease` it is `auto`'s plan for
    the demands at the end. Under `throughput` it is null where planners cannot follow: with `csma`,
    primary users, or powers that the protocol sets."""
    gap: float | None
    """`channels_used`, `span` or `penalty` − `optimum.value`; or `optimum.value` −
    `throughput_mbps`. Hopping needs a spare channel, so `ch` has a gap of 1. It is null where it
    would flatter the run: if conflicts remain under `count`, a cell is silent, switched off or
    short of channels at the end, or fewer were used than the bound."""
    final: Final
    """Over the cells that are on at the end; when hopping, over the last ten periods."""
    mean_throughput_mbps: float | MaybeNone
    """The mean of `throughput_mbps` over the whole run."""
    switches: int
    """The moves from one channel to another: also hops, moves by way of a silence, and those from
    the present plan."""
    groups: NotRequired[dict[str, Group]]
    """With `--mix` or a column of protocols: by protocol, as it was named."""
    power_dbm: NotRequired[dict[str, float]]
    """At the end, for the cells whose protocol has set it."""
    primary_overlap_seconds: NotRequired[float]
    """With primary users: the time for which cells transmitted over them, summed over cells."""
    longest_primary_overlap_s: NotRequired[float]
    """The longest such stretch."""
    metrics: dict[str, float]
    """The protocol's own figures, from `tally` and `measure`."""
    tallies: list[str]
    """The names of those that are sums."""
    leases: NotRequired[Leases]
    """Under `lease`."""

    collisions: int
    """Stretches of time in which a pair broke a constraint that has no penalty."""
    collision_seconds: float
    """Their lengths, summed."""
    last_collision_s: float | None
    """When the last of them ended. Null if there was none."""
    collisions_stopped_s: float | None
    """From when there were no more: 0 if there never was one. Null if cells collided at the end or,
    when hopping, in the last five periods."""
    collisions_between_acquaintances: int
    """Those that went on after the two cells knew of each other, which breaks a guarantee. Always 0
    for a protocol of your own."""
    hopping: Hopping | MaybeNone
    """Under a hopping protocol."""

    converged_s: float | None
    """From when the network stayed settled. Null if it did not end so, or went round in circles.
    `dha` settles once every cell hops, so read `collisions_stopped_s` beside it."""
    upsets: int
    """How often the settled network was upset again after the last fault. It is 0 if that happened
    only once, if the last calm was over twice as long as any before, or if the run ended by itself
    once healing was over."""
    duration_s: float
    """The length of the run."""
    stuck: list[str]
    """Cells that kept it from settling."""
    absent: list[str]
    """Cells that are switched off at the end."""
    silent: list[str]
    """Cells that are on, but have no channel at the end, and those whose agent was lost."""
    sensing: list[str]
    """Cells that the end caught in a pause to sense."""
    silent_seconds: float
    """Time on but not transmitting, summed over cells, with the first negotiation."""
    silent_share: float | MaybeNone
    """`silent_seconds` over the time that cells were on, from 0 to 1. Tables and pages show the
    rest as the airtime. Null if no cell was ever on."""
    airtime_lost: float | MaybeNone
    """The silent share of the time that cells were on after each first settled, so with the silence
    after a restart. A cell that never settled is not in it, and it is null if none did."""
    cells_changed: int | MaybeNone
    """Cells that transmitted on more than one channel. Null when hopping."""
    faults: list[Fault]
    """The scheduled faults, each with the recovery from it."""

    air: Air
    """Signalling from cell to cell, as radios would send it. Cite this and `backhaul`."""
    air_by_kind: dict[str, OnAir]
    """The same, by kind of message."""
    air_by_cell: dict[str, OnAir]
    """The same, by cell."""
    air_by_phase: Phases
    """The same, before and after convergence. Receptions are not split, since only transmissions
    are recorded with their times."""
    backhaul: Backhaul
    """Signalling with the central agent."""
    messages: Messages
    """All signalling over MQTT, which is what the emulation cost."""
    messages_by_kind: dict[str, Messages]
    """The same, by kind. Subscriptions are the kind `subscribe`."""
    telemetry: Traffic
    """MQTT traffic for the measuring itself. 0 in virtual time."""
    emulation: Traffic
    """The same, for what radios sense of each other. It is never overhead."""
    connection_bytes: int
    """Connects, pings and disconnects. 0 in virtual time."""
    malformed: int
    """Deliveries and control messages that could not be read, and were dropped."""
    total_wire_bytes: WireBytes
    """Everything: what the broker's own counters show, with a connection for each cell."""
    latency_s: Latency | MaybeNone
    """The delay from protocol to protocol, with any wait in a queue or for a paused cell."""

    complete: bool
    """False if facts or counts may be missing, as when something outside killed an agent."""
    hosts: list[Host] | MaybeNone
    """Each machine or container of a live `run`."""
    interrupted: bool
    """Whether Ctrl-C cut the run short."""
    timer_lateness_s: float
    """The most by which a timer that led to a change of channel fired late."""
    overloaded: bool | MaybeNone
    """Whether the machine fell so far behind that the result may be its doing. Null in virtual
    time."""
    timeline: NotRequired[list[dict[str, Any]]]
    """With `--tables`: the rows of `timeline.csv`. `channels` is a list, and on Wi-Fi `width_mhz`
    stands beside it."""
    series: NotRequired[list[dict[str, Any]]]
    """With `--tables`: the rows of `series.csv`."""
    caveats: list[str]
    """Why the figures may look better than the network was, such as silent cells or an incomplete
    record. If there is any, tables and pages [mark the figures](run-folder.md#marked-figures)."""
    warnings: list[str]
    """Sentences about anything that needs attention."""
