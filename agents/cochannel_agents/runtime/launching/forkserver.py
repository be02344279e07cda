"""Forks hosts, which then share the memory of its imports.

The one in `multiprocessing` imports the caller's main module again in every child. That breaks a
script with no `__main__` guard, and loads the script's libraries into each agent.

Run as `python -m THIS_MODULE DESCRIPTOR ARGUMENTS`, as the leader of a new session. For each
control line passed over that socket it forks a host, and answers with the process id. When the
socket closes, however its owner ended, it kills its process group. The hosts' code is named by the
arguments alone, and never by a message.
"""

import asyncio
import concurrent.futures.thread  # noqa: F401 (aiomqtt connects in a thread)
import encodings.idna  # noqa: F401 (and resolves names with this)
import functools
import gc
import os
import pkgutil
import signal
import socket
import sys
from pathlib import Path

from cochannel_agents import stderr
from cochannel_agents.core.protocol import CENTRAL, Protocol
from cochannel_agents.runtime.lag import Postmarks
from cochannel_agents.runtime.launching import launched
from cochannel_agents.runtime.launching.forking import PID_BYTES
from cochannel_agents.user_protocols.blame import Source
from cochannel_agents.user_protocols.guard import Guard, source_of
from cochannel_agents.user_protocols.loading import load


def class_name(built_in: type[Protocol]) -> str:
    return f"{built_in.__module__}:{built_in.__name__}"


def arguments(protocol: type[Protocol], planner: type[Protocol] | None, folder: Path) -> list[str]:
    """The central agent's class, the cells' class, and the user's files if it is in one.

    Each file is followed by a copy in `folder`, so that an edit during the run has no effect.
    """
    if not issubclass(protocol, Guard):
        return [class_name(planner) if planner else "", class_name(protocol)]
    source = source_of(protocol)
    given = ["", source.name]
    for number, (path, text) in enumerate(((source.path, source.text), *source.helpers)):
        (folder / str(number)).write_bytes(text)
        given += [path, str(folder / str(number))]
    return given


def _protocol(planner: str, name: str, files: list[str], agent: str) -> type[Protocol]:
    """A user's file is run in each host, since the state of its libraries must not be shared."""
    if files:
        copies = (Path(copy).read_bytes() for copy in files[1::2])
        main, *helpers = zip(files[::2], copies, strict=True)
        return load(Source(*main, name, tuple(helpers)))
    found: type[Protocol] = pkgutil.resolve_name(planner if agent == CENTRAL else name)
    return found


def main() -> None:
    launcher = socket.socket(fileno=int(sys.argv[1]))
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # No zombies.
    stderr.unblock()
    sys.stdout = sys.stderr  # Where the prints of a user's protocol belong.
    asyncio.new_event_loop().close()  # The first one sets up what the later ones share.
    planner, name, *files = sys.argv[2:]
    postmarks, loader = Postmarks(), functools.partial(_protocol, planner, name, files)
    if not files:
        pkgutil.resolve_name(name)  # Loaded once, for all hosts.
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
                launched.serve(descriptors[0], postmarks, loader)
            os.close(descriptors[0])
            launcher.sendall(pid.to_bytes(PID_BYTES, signed=True))
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()
