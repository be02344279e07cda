"""A worker that carries the load with mango-agents: `mango_side.py MODE STYLE [PORT]`.

MODE is `processes`, `packed` or `virtual`. The `plain` STYLE is mango with its defaults: a message
to each neighbour's address, the JSON codec, an MQTT container for each agent, and a new interpreter
for each process. The `tuned` one is the fastest use that we found: one publish on a topic to which
the neighbours subscribe, the FastJSON codec, one container for each process, processes forked from
a parent that has imported mango, and no log of messages in the simulation.
"""

import asyncio
import gc
import multiprocessing
import sys
import time

from load import LEAD_S, given, say

MODE, STYLE = sys.argv[1:3]
TUNED = STYLE == "tuned"
LOAD = given()


def in_a_process(agents, line):
    from mango_announcer import serve

    asyncio.run(serve(LOAD, agents, ("127.0.0.1", int(sys.argv[3])), TUNED, line))


def live():
    groups = [[each] for each in LOAD.neighbours] if MODE == "processes" else [[*LOAD.neighbours]]
    if TUNED:
        import mango_announcer  # noqa: F401 (loaded once, for all processes)

        gc.freeze()
    context = multiprocessing.get_context("fork" if TUNED else "spawn")
    lines = []
    for group in groups:
        ours, theirs = context.Pipe()
        context.Process(target=in_a_process, args=(group, theirs), daemon=True).start()
        theirs.close()
        lines.append(ours)
    for line in lines:
        line.recv()
    say("ready")
    origin = time.time()
    for line in lines:
        line.send(origin)
    time.sleep(max(0, origin + LEAD_S - 0.3 - time.time()))
    say("begin")
    delivered = sum(line.recv() for line in lines)
    say("end")
    sys.stdin.readline()  # The meter is reading the processes' counters.
    say("done", delivered=delivered)


def virtual():
    from mango_announcer import simulate

    cpu, wall = time.process_time(), time.perf_counter()
    delivered = asyncio.run(simulate(LOAD, TUNED))
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    say("done", delivered=delivered, cpu=cpu, wall=wall)


if __name__ == "__main__":
    virtual() if MODE == "virtual" else live()
