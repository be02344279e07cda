"""A broker that a run starts for itself, and may kill."""

import asyncio
import contextlib
import importlib.util
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import threading
from collections import deque

from cochannel.errors import CochannelError, not_installed
from cochannel.launchers.broker_logs import embedded_settings
from cochannel.launchers.broker_process import MISSED, SETTINGS_VARIABLE
from cochannel_agents.mqtt.address import Address

START_TIMEOUT_S = 20.0
LAST_LINES = 5
MAX_LINE_BYTES = 500
CONNECT, DISCONNECT = b"\x10\x11\x00\x04MQTT\x04\x02\x00\x3c\x00\x05probe", b"\xe0\x00"
"""MQTT 3.1.1's packets, for a client that is called `probe`."""
CONNACK_BYTES = 4


def find_mosquitto() -> str | None:
    folders = [os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin"]
    return shutil.which("mosquitto", path=os.pathsep.join(folders))


def free_port() -> int:
    """Below the range that clients draw from, so that none takes it while the broker is down."""
    for port in random.SystemRandom().sample(range(20_000, 32_000), 100):
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise CochannelError("found no free loopback port for the broker")


class OwnBroker:
    def __init__(self, kind: str, log_sizes: tuple[int, int]) -> None:
        self.address = Address("127.0.0.1", free_port(), ours=True)
        self.dropped = False
        """Whether it has said that a subscriber missed messages."""
        self._environment = {
            SETTINGS_VARIABLE: embedded_settings(self.address.port, *log_sizes),
            # A segment reserves far more than it fills. In glibc's heap, reuse would fill it.
            **({"MALLOC_MMAP_THRESHOLD_": "131072"} if kind != "mosquitto" else {}),
        }
        self._kind = kind
        self._command = [sys.executable, "-P", "-m", "cochannel.launchers.broker_process"]
        self._command.append(str(self.address.port))
        if kind == "mosquitto":
            program = find_mosquitto()
            if program is None:
                raise CochannelError("Mosquitto is not installed; leave out --broker to do without")
            self._command.append(program)
        elif importlib.util.find_spec("iotcore") is None:
            raise not_installed("iotcore")
        self._process: subprocess.Popen[bytes] | None = None
        self._said: deque[bytes] = deque(maxlen=LAST_LINES)

    @property
    def died(self) -> bool:
        """Whether it has ended without being told to."""
        return self._process is not None and self._process.poll() is not None

    def launch(self) -> None:
        if self._process is None:
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                env=os.environ | self._environment,
            )
            self._said.clear()
            self._reader = threading.Thread(target=self._read, args=[self._process], daemon=True)
            self._reader.start()

    def failure(self, what: str) -> CochannelError:
        """Ends what is left of the broker, and quotes its last lines."""
        status = self._process.poll() if self._process else None
        self.kill()
        said = [" ".join(line.decode(errors="replace").split()) for line in self._said]
        if status is not None and status < 0:
            said.append(f"it got signal {-status} ({signal.strsignal(-status)})")
        words = "".join(filter(str.isprintable, " ".join(said)))
        return CochannelError(f"{what}: {words}" if words else what)

    async def listening(self) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(START_TIMEOUT_S):
                while not self.died:
                    with contextlib.suppress(OSError, EOFError):
                        return await self._greet()
                    await asyncio.sleep(0.01)
        raise self.failure(f"the {self._kind} broker did not start on {self.address}")

    async def _greet(self) -> None:
        """An open port proves nothing: the embedded broker first opens and closes it as a test."""
        reader, writer = await asyncio.open_connection(*self.address[:2])
        with contextlib.closing(writer):
            writer.write(CONNECT)
            await reader.readexactly(CONNACK_BYTES)
            writer.write(DISCONNECT)

    def kill(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with process:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
                self._reader.join()

    def _read(self, process: subprocess.Popen[bytes]) -> None:
        """All the time, since a broker would stall on a full pipe."""
        assert process.stdout is not None
        while line := process.stdout.readline(MAX_LINE_BYTES):
            if MISSED in line:
                self.dropped = True
            elif line.strip():
                self._said.append(line)
