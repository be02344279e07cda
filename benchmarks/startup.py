"""How soon agent processes are connected, and how much memory each takes.

    python benchmarks/startup.py [--agents 50] [--repeats 3]

The same agents are started by the fork server, as a run does, and as plain subprocesses. The
targets for 50 forked agents are 2 s from their launch, and 12 MiB each. PSS needs Linux.
"""

import argparse
import asyncio
import contextlib
import socket
import statistics
import subprocess
import sys
import time
from multiprocessing.connection import Connection as Line

import psutil

from cochannel.networks import load_network
from cochannel.runners.brokers import OwnBroker
from cochannel.runners.live import FLUSH_S
from cochannel.runners.options import make_setup
from cochannel.runners.processes import AgentProcess, Launcher
from cochannel_agents.launched import Connected, Launch

SERVE = "import sys; from cochannel_agents.launched import serve; serve(int(sys.argv[1]))"
TIMEOUT_S = 120


class PlainLauncher(contextlib.ExitStack):
    """A new interpreter for each agent."""

    def spawn(self, launch, listen):
        ours, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-c", SERVE, str(theirs.fileno())]
            child = self.enter_context(subprocess.Popen(command, pass_fds=[theirs.fileno()]))
        self.callback(child.kill)
        process = AgentProcess(launch, child.pid, Line(ours.detach()), listen)
        self.callback(process.close)
        return process


async def measure(launches, forked):
    """Seconds from the launch, seconds from the launcher's own start, and MiB for each agent."""
    words = asyncio.Queue()
    started = time.perf_counter()
    with Launcher(len(launches)) if forked else PlainLauncher() as launcher:
        if forked:
            launcher.wait_until_ready()
        launched = time.perf_counter()
        agents = [launcher.spawn(each, lambda _, word: words.put_nowait(word)) for each in launches]
        for _ in agents:
            word = await asyncio.wait_for(words.get(), TIMEOUT_S)
            if not isinstance(word, Connected):
                sys.exit(f"an agent did not connect: {word}")
        connected = time.perf_counter()
        processes = [psutil.Process(agent.pid) for agent in agents]
        if forked:  # The server holds a share of the pages, which is charged to the agents.
            processes.append(processes[0].parent())
        memory = sum(process.memory_full_info().pss for process in processes)
    return connected - launched, connected - started, memory / len(agents) / 2**20


async def compare(agents, repeats):
    setup = make_setup(load_network(f"random:cells={agents},range=0.35,seed=0"))
    broker = OwnBroker("embedded")
    specs = [setup.spec("bench", cell, 0) for cell in setup.network.ids]
    launches = [Launch(spec, broker.address, FLUSH_S) for spec in specs]
    samples = {True: [], False: []}
    try:
        broker.launch()
        await broker.listening()
        for _ in range(repeats):
            for forked, rows in samples.items():
                rows.append(await measure(launches, forked))
    finally:
        broker.kill()
    return [list(map(statistics.median, zip(*rows, strict=True))) for rows in samples.values()]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--agents", type=int, default=50)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    forked, plain = asyncio.run(compare(args.agents, args.repeats))
    ratios = [slow / fast for slow, fast in zip(plain, forked, strict=True)]
    print(f"{args.agents} agents, median of {args.repeats}")
    print(f"{'':14}{'from launch, s':>18}{'with server, s':>18}{'PSS each, MiB':>18}")
    for name, row in (("fork server", forked), ("subprocesses", plain), ("ratio", ratios)):
        print(f"{name:14}" + "".join(f"{value:18.2f}" for value in row))


if __name__ == "__main__":
    main()
