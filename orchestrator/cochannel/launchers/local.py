"""This machine, as a place for hosts.

It imports little, so that a run can start the fork server first, and the two load side by side.
"""

import contextlib
import functools
import os
import signal
import socket
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from cochannel.errors import CochannelError
from cochannel.inputs.planners import OwnPlanner
from cochannel.setup.model import Setup
from cochannel.setup.places import LOCAL
from cochannel.setup.protocols import central_class
from cochannel_agents.mqtt.address import Address
from cochannel_agents.runtime.launching.forking import ForkServer, arguments

if TYPE_CHECKING:
    from cochannel.recording.alignment import Alignment

Forked: TypeAlias = tuple[socket.socket, Callable[[], None]]
"""Our end of a host's control line, and what kills that host."""


class LocalMachine(contextlib.ExitStack):
    name = LOCAL
    alignment: "Alignment | None" = None
    lost: str | None = None

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        planner = central_class(setup.name, setup.protocol) if setup.protocol.planned else None
        method = setup.settings.method
        code = method.source if isinstance(method, OwnPlanner) else None
        try:
            self.disk = Path(self.enter_context(tempfile.TemporaryDirectory()))
            self._server = ForkServer(arguments(setup.protocols, planner, self.disk, code))
        except OSError as error:
            self.close()
            raise CochannelError(f"cannot start the hosts: {error}") from None
        self.callback(self._server.close)

    def address(self, address: Address) -> Address:
        return address

    def fork(self) -> Forked:
        pid, end = self._server.fork()
        return end, functools.partial(os.kill, pid, signal.SIGKILL)


def local_machine(setup: Setup) -> contextlib.AbstractContextManager[LocalMachine | None]:
    """None if the run has no agent here."""
    needed = setup.place.kind == LOCAL or setup.protocol.planned
    return LocalMachine(setup) if needed else contextlib.nullcontext()
