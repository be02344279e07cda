"""Whether a live run was quick enough for the frames of its shared control channel."""

from collections.abc import Mapping

from cochannel.measure.record import Record
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.settings import Settings
from cochannel_agents.emulation.shared_channel import backoff_slot
from cochannel_agents.mqtt.traffic import SENSING, Tally

LATE_SHARE = 0.05
"""Of the carriers that cells are told of, this share may come after a frame or a backoff slot."""
MISLED_SHARE = 0.02
"""This share of the frames may be sent into a carrier that the sender had yet to be told of."""


def carrier_warning(settings: Settings, record: Record) -> str | None:
    counts = {fact: len(each.sizes) for fact, each in record.sent.items()}
    sums = {fact: sum(each.sizes) for fact, each in record.sent.items()}
    return warning_from_totals(settings, record, counts, sums)


def warning_from_totals(
    settings: Settings, record: Record, counts: Mapping[Fact, int], sums: Mapping[Fact, int]
) -> str | None:
    """For a host, which keeps only the count and the summed sizes of each kind of batched fact."""
    if not (settings.bitrate and settings.shares_channel and (frames := counts[Fact.AIRED])):
        return None
    notices, late = Tally(), counts[Fact.LATE]
    for _, traffic in record.traffic:
        notices.add(traffic.get(SENSING, Tally()))
    frame, slot = 8 * sums[Fact.AIRED] / frames / settings.bitrate, backoff_slot(settings)
    limit = f"{'a backoff slot' if slot < frame else 'a frame'} of {min(frame, slot) * 1000:.3g} ms"
    error = max((host["clock_uncertainty_s"] or 0 for host in record.hosts or ()), default=0)
    advice = "try a lower --bitrate, fewer cells or --virtual"
    if notices.received < frames / 2:  # Even with no neighbour, a cell gets its own back.
        cause = "the broker did not pass on most starts of frames in time"
        advice = f"if its ACL allows the topics for sensing, {advice}"
    elif late > LATE_SHARE * notices.received:
        cause = (
            f"{late / notices.received:.0%} of the carriers had a delay through the broker of more "
            f"than {limit}, on average {sums[Fact.LATE] / late / 1000:.3g} ms"
        )
    elif notices.lost > MISLED_SHARE * frames:
        cause = (
            f"{notices.lost:,} of {frames:,} frames were sent into a carrier that the delay "
            "through the broker had hidden"
        )
    elif error > min(frame, slot) / 2:
        cause = f"the hosts' clocks are known only to {error * 1000:.3g} ms, beside {limit}"
    else:
        return None
    return (
        f"--mac {settings.mac} at {settings.bitrate:,.10g} bit/s was too fast for this live run: "
        f"{cause}, so air.collided and all that follows from it may be wrong; {advice}"
    )
