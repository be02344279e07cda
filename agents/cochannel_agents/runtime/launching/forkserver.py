"""Forks hosts, which then share the memory of its imports.

The one in `multiprocessing` imports the caller's main module again in every child. That breaks a
script with no `__main__` guard, and loads the script's libraries into each agent.

Run as `python -m THIS_MODULE DESCRIPTOR ARGUMENTS`, as the leader of a new session. For each
control line passed over that socket it forks a host, and answers with the process id. When the
socket closes, however its owner ended, it kills its process group. The hosts' code is named by the
arguments alone, and never by a message.
"""

import gc

if __name__ == "__main__":
    gc.disable()  # Imports leave next to nothing to collect.

import asyncio
import concurrent.futures.thread  # noqa: F401 (aiomqtt connects in a thread)
import encodings.idna  # noqa: F401 (and resolves names with this)
import itertools
import os
import pkgutil
import signal
import socket
import sys
from collections.abc import Callable
from pathlib import Path

from cochannel_agents import stderr
from cochannel_agents.core.protocol import CENTRAL, Protocol
from cochannel_agents.runtime.lag import Postmarks
from cochannel_agents.runtime.launching import launched
from cochannel_agents.runtime.launching.forking import PID_BYTES
from cochannel_agents.user_protocols.blame import Source
from cochannel_agents.user_protocols.loading import load, read_ahead
from cochannel_agents.user_protocols.printing import Printer


def _source(name: str, *files: str) -> Source:
    copies = (Path(copy).read_bytes() for copy in files[1::2])
    main, *helpers = zip(files[::2], copies, strict=True)
    return Source(*main, name, tuple(helpers))


def _loader(planner: str, *words: str) -> launched.Loader:
    method, words = words[: words.index("")], words[words.index("") :]
    cells = [_prepared(*own) for given, own in itertools.groupby(words, bool) if given]

    def central() -> type[Protocol]:
        agent = pkgutil.resolve_name(planner)
        made: type[Protocol] = agent.planning_with(_source(*method)) if method else agent
        return made

    return lambda agent: [central()] if agent == CENTRAL else [each() for each in cells]


def _prepared(name: str, *files: str) -> Callable[[], type[Protocol]]:
    """All that hosts can share is loaded now.

    A user's file is run in each host, since the state of its libraries must not be shared.
    """
    if files:
        pkgutil.resolve_name("cochannel_agents.api")
        read_ahead(source := _source(name, *files))
        return lambda: load(source)
    built_in: type[Protocol] = pkgutil.resolve_name(name)
    return lambda: built_in


def main() -> None:
    launcher = socket.socket(fileno=int(sys.argv[1]))
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # No zombies.
    stderr.unblock()
    sys.stdout = Printer()
    asyncio.new_event_loop().close()  # The first one sets up what the later ones share.
    postmarks, loader = Postmarks(), _loader(*sys.argv[2:])
    gc.freeze()  # Or the collector would write to, and so copy, every shared page.
    gc.enable()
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
                launched.serve(descriptors[0], postmarks, loader)
            os.close(descriptors[0])
            launcher.sendall(pid.to_bytes(PID_BYTES, signed=True))
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()
