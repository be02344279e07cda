"""Forks agent processes, which then share the memory of its imports.

The one in `multiprocessing` imports the caller's main module again in every child. That breaks a
script with no `__main__` guard, and loads the script's libraries into each agent.

Run as `python -m cochannel_agents.runtime.forkserver DESCRIPTOR`, as the leader of a new session.
For each control line passed over that socket it forks an agent, and answers with the process id.
When the socket closes, however its owner ended, it kills its process group.
"""

import asyncio
import concurrent.futures.thread  # noqa: F401 (aiomqtt connects in a thread)
import encodings.idna  # noqa: F401 (and resolves names with this)
import gc
import os
import signal
import socket
import sys

from cochannel_agents import protocols, stderr  # noqa: F401 (loaded once, for all agents)
from cochannel_agents.runtime import launched
from cochannel_agents.runtime.control import PID_BYTES
from cochannel_agents.runtime.lag import Postmarks
from cochannel_agents.user_protocols import loading  # noqa: F401


def main() -> None:
    launcher = socket.socket(fileno=int(sys.argv[1]))
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # No zombies.
    stderr.unblock()
    sys.stdout = sys.stderr  # Where the prints of a user's protocol belong.
    asyncio.new_event_loop().close()  # The first one sets up what the later ones share.
    postmarks = Postmarks()
    gc.collect()
    gc.freeze()  # Or the collector would write to, and so copy, every shared page.
    try:
        launcher.sendall(bytes(PID_BYTES))
        while descriptors := socket.recv_fds(launcher, 1, 1)[1]:
            try:
                pid = os.fork()
            except OSError as error:
                pid = -(error.errno or 1)
            if pid == 0:
                launcher.close()
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                launched.serve(descriptors[0], postmarks)
            os.close(descriptors[0])
            launcher.sendall(pid.to_bytes(PID_BYTES, signed=True))
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()
