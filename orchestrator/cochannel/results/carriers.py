"""Whether a live run was quick enough for the frames of its shared control channel."""

import statistics

from cochannel.measure.record import Record
from cochannel.setup.model import Setup
from cochannel_agents.core.protocol import Fact
from cochannel_agents.emulation.shared_channel import backoff_slot
from cochannel_agents.mqtt.traffic import SENSING, Tally

LATE_SHARE = 0.05
"""Of the carriers that cells are told of, this share may come after a frame or a backoff slot."""
MISLED_SHARE = 0.02
"""This share of the frames may be sent into a carrier that the sender had yet to be told of."""


def carrier_warning(setup: Setup, record: Record) -> str | None:
    if setup.broker is None or not (setup.settings.shares_channel and record.aired.sizes):
        return None
    cause = _cause(setup, record)
    return cause and (
        f"--mac {setup.settings.mac} at {setup.settings.bitrate:,.10g} bit/s was too fast for this "
        f"live run: {cause}, so air.collided and all that follows from it may be wrong; try a "
        "lower --bitrate, fewer cells or --virtual"
    )


def _cause(setup: Setup, record: Record) -> str | None:
    notices, frames, delays = Tally(), len(record.aired.sizes), record.sent[Fact.LATE].sizes
    for _, traffic in record.traffic:
        notices.add(traffic.get(SENSING, Tally()))
    frame = 8 * statistics.fmean(record.aired.sizes) / (setup.settings.bitrate or 1)
    slot = backoff_slot(setup.settings)
    shortest = min(frame, slot)
    limit = f"{'a backoff slot' if slot < frame else 'a frame'} of {shortest * 1000:.3g} ms"
    if notices.received < frames / 2:  # Even with no neighbour, a cell gets its own back.
        return "the broker did not pass on the starts of frames, as when its ACL forbids sensing"
    if len(delays) > LATE_SHARE * notices.received:
        return (
            f"{len(delays) / notices.received:.0%} of the carriers had a delay through the broker "
            f"of more than {limit}, typically {statistics.median(delays) / 1000:.3g} ms"
        )
    if notices.lost > MISLED_SHARE * frames:
        return (
            f"{notices.lost:,} of {frames:,} frames were sent into a carrier that the delay "
            "through the broker had hidden"
        )
    error = max((host["clock_uncertainty_s"] or 0 for host in record.hosts or ()), default=0)
    if error > shortest / 2:
        return f"the hosts' clocks are known only to {error * 1000:.3g} ms, beside {limit}"
    return None
