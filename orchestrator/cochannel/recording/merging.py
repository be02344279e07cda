"""From the logs of a live run's agents, each on its own clock, to one record."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from cochannel.faults.model import SWITCH_ON, Kind
from cochannel.inputs.wording import listed, quoted
from cochannel.measure.record import BATCHED, HALF_A_TICK, TIME_DIGITS, Event, Record
from cochannel.recording.log import Log
from cochannel.recording.recorder import Recorder
from cochannel.setup.model import Setup
from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.core.wire import new_row
from cochannel_agents.emulation.latency_sample import sample_weight
from cochannel_agents.runtime.facts.pages import FACTS

STRUCK_WITHIN_S = 0.05
"""A cell that comes or goes this near to a fault of its own does so at that fault's time."""
_IN_ORDER = (Fact.POWER, Fact.TUNED, Fact.SETTLED, Fact.TRANSMIT_POWER, Fact.OBSERVED)


class Replay:
    """Turns the entries of one log into events, in the run's time."""

    def __init__(self, log: Log, origin: float, struck: Sequence[float] = ()) -> None:
        self.log = log
        self.life: int | None = None
        self.changed_at = 0.0
        self.error = 0.0
        """The most by which one of its times can be off."""
        self._origin = origin
        self._struck = struck

    def run_time(self, time: float) -> float:
        ours, error = self.log.converted(time)
        if error > self.error:
            self.error = error
        return round(ours - self._origin, TIME_DIGITS)

    def events(self, entries: Iterable[tuple[float, int, Any]], end: float) -> Iterator[Event]:
        cell = self.log.cell
        for stamp, number, value in entries:
            time, fact = self.run_time(stamp), FACTS[number]
            if fact is Fact.POWER and self._struck:
                nearest = min(self._struck, key=lambda at: abs(at - time))
                time = nearest if abs(nearest - time) < STRUCK_WITHIN_S else time
            if fact in _IN_ORDER:  # Converting must not reorder these.
                time = self.changed_at = max(time, self.changed_at)
            if time > end:
                continue
            if fact is not Fact.POWER:
                if self.life is not None:
                    yield new_row(Event, (time, cell, self.life, fact, value))
            elif value != self.life:
                if self.life is not None:
                    yield Event(time, cell, self.life, fact, False)
                self.life = value
                if value is not None:
                    yield Event(time, cell, value, fact, True)


def merge(
    recorder: Recorder,
    logs: Sequence[Log],
    origin: float,
    end: float,
    setup: Setup,
    real: bool = False,
) -> tuple[Record, dict[str, float]]:
    """The record, and for each cell the most by which its times can be off.

    `origin` and `end` are on the recorder's clock, and the times of faults count from `origin`.
    `real` radios go on transmitting when their agents are lost.
    """
    record = Record(duration=round(max(0.0, end - origin), TIME_DIGITS))
    struck = defaultdict(list)
    for fault in setup.scenario.faults:
        # A cell that leaves does more after the fault's time, which would then be lost.
        for cell in fault.cells if fault.kind in (Kind.CRASH, *SWITCH_ON) else ():
            struck[cell].append(round(fault.at, TIME_DIGITS))
    replays = {
        (log.cell, log.boot): Replay(log, origin, struck[log.cell] if log.alignment else ())
        for log in logs
    }
    sent: dict[tuple[str, int, int], float] = {}
    heard, events = [], []
    for cell, boot, entries in recorder.spool.read():
        replay = replays.get((cell, boot))
        kinds = {each.code: each.kind for each in setup.part_of(cell).protocol.messages}
        for event in replay.events(entries, record.duration) if replay else ():
            if event.fact is Fact.HEARD:
                heard.append((event.time, event.value, 1))
            elif event.fact is Fact.HEARD_TOGETHER:
                heard.append((event.time, event.value[:3], max(1, event.value[3])))
            elif event.fact is Fact.SENT:
                sent[cell, event.life, event.value] = event.time
            elif event.fact in BATCHED:
                add, numbers = record.sent[event.fact].add, iter(event.value)
                for later, code, size in zip(numbers, numbers, numbers, strict=False):
                    time = event.time + later / 1e6
                    if (
                        (code in kinds or event.fact is Fact.LATE)
                        and 0 <= size < 2**32
                        and time <= record.duration + HALF_A_TICK
                    ):
                        add(time, cell, kinds.get(code, ""), size)
            else:
                events.append(event)
    errors: dict[str, float] = {}
    for replay in replays.values():
        log = replay.log
        events += _last_event(replay, record, real)
        record.traffic.append((log.cell, log.traffic_at(end)))
        record.air_counted &= log.counts_air
        record.lateness = max(record.lateness, log.head.lateness)
        errors[log.cell] = max(replay.error, errors.get(log.cell, 0.0))
    # A cell that was lost before it told anything counts as silent from the start.
    told = {event.cell for event in events} | setup.scenario.latecomers
    for cell in dict.fromkeys(log.cell for log in logs if log.abandoned and log.cell not in told):
        record.lost.add((cell, 0))
        events += [Event(0.0, cell, 0, Fact.POWER, on) for on in (True, False)]
    events.sort(key=lambda event: event.time)
    record.gaps += _doubles(events) if any(log.profile for log in logs) else ()
    record.events = _while_on(events)
    record.traffic.append((None, recorder.traffic))
    record.latencies = [
        (max(0.0, time - sent[message]), sample_weight(message[2]) * hearers)
        for time, message, hearers in heard
        if message in sent
    ]
    return record, errors


def agent_name(agent: str) -> str:
    return "the central agent" if agent == CENTRAL else f"cell {quoted(agent)}"


def _last_event(replay: Replay, record: Record, real: bool) -> list[Event]:
    """That of an agent whose log ends before the run does. What it lacks goes into the gaps."""
    log, name = replay.log, agent_name(replay.log.cell)
    if log.head.dropped:
        record.gaps.append(f"{name} dropped {log.head.dropped} messages: the broker stalled")
    if log.skipped:
        record.gaps.append(f"{name} no longer had its oldest facts")
    if (last := max(replay.run_time(log.covered), replay.changed_at)) >= record.duration:
        return []
    if not log.stopped:
        fate = "as silent from then, though it may have gone on transmitting"
        fate = "as being where it was last heard" if real else fate
        record.gaps.append(f"{name} was killed or cut off after {last:.2f} s, and counts {fate}")
    if replay.life is not None and (log.abandoned or not log.stopped) and not real:
        record.lost.add((log.cell, replay.life))
    return [] if replay.life is None else [Event(last, log.cell, replay.life, Fact.POWER, False)]


def _doubles(events: Sequence[Event]) -> list[str]:
    on: Counter[str] = Counter()
    doubled: dict[str, None] = {}
    for event in events:
        if event.fact is Fact.POWER:
            on[event.cell] += 1 if event.value else -1
            if on[event.cell] > 1:
                doubled[quoted(event.cell)] = None
    return [f"two agents at once had the id {listed(list(doubled))}"] if doubled else []


def _while_on(events: list[Event]) -> list[Event]:
    """A killed process takes a moment to die. Its life ends when the next one begins."""
    lives: dict[str, int] = {}
    kept = []
    for event in events:
        if event.fact is Fact.POWER and event.value:
            if event.cell in lives:
                kept.append(event._replace(life=lives[event.cell], value=False))
            lives[event.cell] = event.life
        elif lives.get(event.cell) != event.life and event.fact is not Fact.METERED:
            continue
        elif event.fact is Fact.POWER:
            del lives[event.cell]
        kept.append(event)
    return kept
