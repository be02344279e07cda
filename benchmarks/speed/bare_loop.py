"""The limit for virtual time: a worker that only takes the load's packets to their handler.

It has no radio, wire format, counts, record or checker. It is handed the neighbours, and each cell
sends one packet again and again. With a fixed delay an announcement is one entry of the heap, and
with jitter each delivery is.
"""

import itertools
import random
import time
from heapq import heappop, heappush

from announcer import Announcement, Announcer
from load import CHANNELS, given, say

from cochannel_agents.api import Packet
from cochannel_agents.core.settings import Settings


def carry(load):
    cells = {name: Announcer(name, 0, Settings()) for name in load.neighbours}
    handlers = {name: [cells[o].on_message for o in near] for name, near in load.neighbours.items()}
    packets = {name: Packet(name, 0, 1, None, Announcement(CHANNELS)) for name in cells}
    heap, order, draw = [], itertools.count(), random.Random(0).random
    least, spread = load.latency - load.jitter, 2 * load.jitter
    for name, cell in cells.items():
        cell.on_start()
        heappush(heap, (load.first_at(name), next(order), name, 1))
    while heap:
        now, _, whom, what = heappop(heap)
        if type(what) is int:  # A cell's timer, and the number of its round.
            packet = packets[whom]
            if spread:
                for handler in handlers[whom]:
                    heappush(heap, (now + least + spread * draw(), next(order), handler, packet))
            else:
                heappush(heap, (now + least, next(order), handlers[whom], packet))
            if what < load.rounds:
                heappush(heap, (now + load.period, next(order), whom, what + 1))
        elif spread:
            whom(what, 1.0)
        else:
            for handler in whom:
                handler(what, 1.0)
    return sum(cell.count for cell in cells.values())


if __name__ == "__main__":
    cpu = time.process_time()
    delivered = carry(given())
    say("done", delivered=delivered, cpu=time.process_time() - cpu)
