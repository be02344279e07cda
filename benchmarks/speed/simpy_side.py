"""A worker that carries the load with SimPy, in the fastest way that we found: bare callbacks.

It has no processes and no stores. Each delivery is one timeout, whose callback takes the packet to
our protocol's handler. Like the bare loop, it is handed the neighbours and records nothing.
"""

import random
import time

import simpy
from announcer import Announcement, Announcer
from load import CHANNELS, given, say

from cochannel_agents.api import Packet
from cochannel_agents.core.settings import Settings


def carry(load):
    environment, draw = simpy.Environment(), random.Random(0).random
    least, spread = load.latency - load.jitter, 2 * load.jitter
    cells = {name: Announcer(name, 0, Settings()) for name in load.neighbours}

    def receiver(cell):
        return lambda event: cell.on_message(event.value, 1.0)

    def announcer(name):
        packet = Packet(name, 0, 1, None, Announcement(CHANNELS))
        receivers = [receiver(cells[other]) for other in load.neighbours[name]]

        def announce(event):
            for receive in receivers:
                delay = least + spread * draw() if spread else least
                environment.timeout(delay, packet).callbacks.append(receive)
            if event.value < load.rounds:
                environment.timeout(load.period, event.value + 1).callbacks.append(announce)

        return announce

    for name, cell in cells.items():
        cell.on_start()
        environment.timeout(load.first_at(name), 1).callbacks.append(announcer(name))
    environment.run()
    return sum(cell.count for cell in cells.values())


if __name__ == "__main__":
    cpu = time.process_time()
    delivered = carry(given())
    say("done", delivered=delivered, cpu=time.process_time() - cpu)
