"""How much the embedded broker keeps.

rumqttd appends each message to a log for each filter that matches it, and subscribers read from
there. It drops the oldest segment only when a log is full, by default at 1,000 MiB. So the size of
a log is both what a long run comes to hold, and how far a burst may outrun its delivery. Retained
messages and wills are kept elsewhere.
"""

from cochannel.launchers.broker_process import MAX_PACKET_BYTES
from cochannel.setup.model import Setup
from cochannel.setup.user_protocol import is_own
from cochannel_agents.mqtt.topics import ANY, Topics

KIB = 1024
SEGMENTS = 8
"""Full ones. Each holds at least one message, however large."""
DROPPED = (
    "the embedded broker dropped messages that came faster than they could be delivered; "
    "use --broker mosquitto"
)

_SETTINGS = """\
id = 0
[v4.1]
name = "v4"
listen = "127.0.0.1:{port}"
next_connection_delay_ms = 1
[v4.1.connections]
connection_timeout_ms = 60000
max_payload_size = {largest}
max_inflight_count = 100
dynamic_filters = true
[router]
max_connections = 10000
max_outgoing_packet_count = 100000
"""


def log_sizes(setup: Setup) -> tuple[int, int]:
    """In bytes: for a filter of one cell or tile, and for one that all cells publish to.

    A built-in protocol's largest burst is a few words about each cell. A user's may be anything.
    """
    cells = len(setup.network.cells)
    local = (256 if any(is_own(part.name) for part in setup.parts) else 32) * KIB + 128 * cells
    shared = max(256 * KIB, 16 * KIB * cells, local)
    return shared if setup.wide else local, shared


def embedded_settings(port: int, local: int, shared: int) -> str:
    def log(size: int) -> str:
        return f"max_segment_size = {size // SEGMENTS}\nmax_segment_count = {SEGMENTS + 1}\n"

    topics = Topics(ANY)
    filters = [route(ANY).filter for route in (topics.cell, topics.plan, topics.receipts)]
    filters.append(topics.everything().filter.replace("#", "+/+/+"))  # To a tile, or to a cell.
    tables = (f'[router.custom_segment."{each}"]\n{log(local)}' for each in filters)
    return _SETTINGS.format(port=port, largest=MAX_PACKET_BYTES) + log(shared) + "".join(tables)
