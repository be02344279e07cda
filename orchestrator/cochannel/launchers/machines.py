"""Another machine on which a launcher starts hosts: one that a command reaches."""

import asyncio
import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from cochannel.errors import CochannelError
from cochannel.launchers.bundles import Bundle
from cochannel.launchers.local import Forked, LocalMachine
from cochannel.recording.alignment import Alignment
from cochannel_agents.mqtt.address import Address
from cochannel_agents.runtime.launching import bootstrap, control
from cochannel_agents.runtime.launching.pipe import Pipe
from cochannel_agents.runtime.launching.relay import BROKER_SOCKET
from cochannel_agents.runtime.launching.tunnel import Tunnel

FIRST_SAMPLES = 8
PING_GAP_S = 1.0
MISSED_PINGS = 10
"""With no byte from a machine for this many, it is lost."""
EXIT_TIMEOUT_S = 5.0
KEPT_BYTES = 600
"""Of what its command said last, for an error."""
_SECRETS = ("ca_file", "cert_file", "key_file")


class RemoteMachine:
    """`command` runs the bootstrap there, on its standard input and output.

    `addresses` are those of its agents. A broker of our own is reached through the tunnel.
    With a `clean_up`, the command is let end by itself, and that one follows it if it does not.
    """

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        bundles: Sequence[Bundle],
        broker: Address,
        addresses: Sequence[Address],
        clean_up: Sequence[str] = (),
    ) -> None:
        self.name = name
        self.alignment = Alignment()
        self.lost: str | None = None
        """Why it cannot be used, or no longer."""
        self.on_lost: Callable[[], None] = lambda: None
        self._bundles = list(bundles)
        self._broker, self._clean_up = broker, clean_up
        self._malformed_there = 0
        files = (getattr(address.login, key) for address in addresses for key in _SECRETS)
        self._secrets = list(dict.fromkeys(filter(None, files)))
        self._loop = asyncio.get_running_loop()
        self._folder: str | None = None
        self._greeting, self._said = bytearray(), b""
        self.started_at = self.heard_at = time.monotonic()
        self.entered = False
        """Whether the command has given any output, and so is past its login."""
        self._missed = 0
        self._line: control.Line | None = None
        self._tunnel = Tunnel(1, self._to_broker)
        (ours, theirs), (reading, writing) = socket.socketpair(), os.pipe()
        self._errors = Pipe(reading, reading, self._on_error_text)
        self._tunnel.carrier = Pipe.over(ours, self._on_data)
        try:
            with theirs:  # Ctrl-C is for us, so the command has a session of its own.
                end = theirs.fileno()
                self._process = subprocess.Popen(
                    command, stdin=end, stdout=end, stderr=writing, start_new_session=True
                )
        except OSError as error:
            self._tunnel.close()
            self._errors.close()
            raise CochannelError(f"{name}: cannot run {command[0]}: {error.strerror}") from None
        finally:
            os.close(writing)

    @property
    def ready(self) -> bool:
        return self._folder is not None and self.alignment.count >= FIRST_SAMPLES

    @property
    def malformed(self) -> int:
        return self._malformed_there + (self._line.malformed if self._line else 0)

    @property
    def last_words(self) -> str:
        lines = self._said.decode(errors="replace").splitlines()
        text = "; ".join(line.strip() for line in lines if line.strip("@ \r"))
        return "".join(filter(str.isprintable, text))

    def address(self, address: Address) -> Address:
        """As a host on that machine needs it."""
        if address.ours:
            return address._replace(socket=f"{self._folder}/{BROKER_SOCKET}")
        given = {key: file for key in _SECRETS if (file := getattr(address.login, key))}
        there = {key: f"{self._folder}/{self._secrets.index(file)}" for key, file in given.items()}
        return address._replace(login=replace(address.login, **there))

    def fork(self) -> Forked:
        ours, theirs = socket.socketpair()
        self._tunnel.open(theirs)
        descriptor = ours.fileno()

        def kill() -> None:
            """The relay kills a host whose line is closed."""
            with socket.socket(fileno=os.dup(descriptor)) as end:
                end.shutdown(socket.SHUT_WR)

        return ours, kill

    def hang_up(self) -> None:
        self._tunnel.close()
        if self._line:
            self._line.close()
        if self.lost or not (self._line or self._clean_up):  # Nothing would see its input end.
            self._kill()

    def close(self) -> None:
        self.hang_up()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(EXIT_TIMEOUT_S)
        self._kill()
        if self._process.wait() and self._clean_up:
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                subprocess.run(self._clean_up, capture_output=True, timeout=6 * EXIT_TIMEOUT_S)
        self._errors.close()

    def _kill(self) -> None:
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)

    def _lose(self, cause: str | None = None) -> None:
        if self.lost is None:
            self.lost = cause or self.last_words or "the connection closed"
            self.on_lost()
            self.hang_up()

    def _on_error_text(self, data: bytes) -> None:
        self._said = (self._said + data)[-KEPT_BYTES:]
        if self.ready:  # What a user's protocol prints.
            sys.stderr.write(data.decode(errors="replace"))

    def _on_data(self, data: bytes) -> None:
        self._missed, self.heard_at = 0, time.monotonic()
        if not data:
            self._loop.call_later(0.1, self._lose)  # Its reason may come a moment later.
        elif self._bundles:
            self.entered = True
            self._greet(data)
        else:
            self._tunnel.take(data)

    def _greet(self, data: bytes) -> None:
        """Whatever a login script prints comes first, and is passed over."""
        text = self._greeting
        text += data
        while self._bundles and (
            answers := [a for a in (bootstrap.HAVE, bootstrap.NEED) if a in text]
        ):
            answer, bundle = min(answers, key=text.index), self._bundles.pop(0)
            del text[: text.index(answer) + len(answer)]
            if answer is bootstrap.NEED:
                self._tunnel.carrier.send(len(bundle.zipped).to_bytes(8) + bundle.zipped)
        if not self._bundles:
            ours, theirs = socket.socketpair()
            self._tunnel.open(theirs)
            self._line = control.Line(ours, self._on_word)
            secrets = tuple(Path(file).read_bytes() for file in self._secrets)
            self._line.send(control.Equip(secrets, None if self._broker.ours else self._broker[:2]))

    def _on_word(self, word: control.Word | None) -> None:
        match word:
            case control.Ready(folder):
                self._folder = folder
                self._ping_regularly()
            case control.Pong(sent, theirs, malformed):
                self._malformed_there = malformed
                self.alignment.add(sent, theirs, time.monotonic())
                if self._line and not self.ready:
                    self._line.send(control.Ping(time.monotonic()))
            case control.Failed(cause):
                self._lose(cause)

    def _ping_regularly(self) -> None:
        self._missed += 1
        if self._missed > MISSED_PINGS:
            self._lose(f"it has not answered for {MISSED_PINGS * PING_GAP_S:g} s")
        elif self._line and self._line.open:
            self._line.send(control.Ping(time.monotonic()))
            self._loop.call_later(PING_GAP_S, self._ping_regularly)

    def _to_broker(self, _: int) -> socket.socket:
        if not self._broker.ours:
            raise OSError("the hosts reach this broker themselves")
        end = socket.create_connection(self._broker[:2], timeout=1)
        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return end


Machine: TypeAlias = LocalMachine | RemoteMachine
