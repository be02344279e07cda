"""One AP, as hostapd's control socket and `iw` show it and change it."""

import asyncio
import os
import re
import socket
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cochannel_agents.access_point.channels import NUMBERS, channel_at
from cochannel_agents.access_point.listing import STANDARDS, Bss, Listing, read_listing

CONTROL_FOLDER = "/var/run/hostapd"
ANSWER_S = 10.0
IW_S = 30.0
TIME_UNIT_S = 0.001024
_FLAGS = ("ieee80211n", "ieee80211ac", "ieee80211ax", "ieee80211be")
"""Of STATUS, for each of the `STANDARDS` after the first."""
_FREQUENCY = re.compile(r"(?m)^\s*\* ([0-9]{4})(?:\.0)? MHz \[[0-9]+\](.*)")


class ToolError(Exception):
    """hostapd or `iw` has failed. It may work later."""


class RefusedError(ToolError):
    """hostapd is there, and has said no."""


class Status(NamedTuple):
    """What hostapd says of itself. It names a new frequency before the radio has got there."""

    state: str
    mhz: str
    standard: str
    beacon_s: float
    bssids: tuple[str, ...]
    """Of all the BSSs of the radio."""

    @property
    def enabled(self) -> bool:
        return self.state == "ENABLED"


class Found(NamedTuple):
    """An AP, as its agent finds it."""

    own: Bss
    bssids: tuple[str, ...]
    allowed: tuple[int, ...]
    """The 20 MHz channels of its band on which the radio may be an AP, in its country."""


class Tools:
    """`name` is an interface, or the path of its control socket. Await one call at a time."""

    def __init__(self, name: str) -> None:
        self.path = name if "/" in name else f"{CONTROL_FOLDER}/{name}"
        self.interface = os.path.basename(name)
        self._socket: socket.socket | None = None

    async def ask(self, *words: str) -> str:
        """After a failure the socket is closed, so that no late answer is taken for the next."""
        loop = asyncio.get_running_loop()
        try:
            if self._socket is None:
                self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
                self._socket.setblocking(False)
                self._socket.bind("")  # Linux gives it an address with no file to leave behind.
                self._socket.connect(self.path)
            async with asyncio.timeout(ANSWER_S):
                await loop.sock_sendall(self._socket, " ".join(words).encode())
                answer = await loop.sock_recv(self._socket, 2**16)
        except OSError as error:
            self.close()
            cause = error.strerror or str(error) or f"nothing came in {ANSWER_S:g} s"
            raise ToolError(f"hostapd does not answer at {self.path}: {cause}") from None
        except asyncio.CancelledError:
            self.close()
            raise
        if (text := answer.decode(errors="replace")).startswith(("FAIL", "UNKNOWN COMMAND")):
            raise RefusedError(f"hostapd refused {words[0]}")
        return text

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    async def status(self) -> Status:
        lines = (line.partition("=") for line in (await self.ask("STATUS")).split("\n"))
        said = {key: value for key, _, value in lines}
        if "state" not in said:
            raise ToolError(f"what answers at {self.path} is not hostapd")
        newest = max((n for n, flag in enumerate(_FLAGS, 1) if said.get(flag) == "1"), default=0)
        bssids = tuple(value.lower() for key, value in said.items() if key.startswith("bssid["))
        units = said.get("beacon_int", "")
        beacon_s = TIME_UNIT_S * (int(units) if units.isdecimal() else 100)
        return Status(said["state"], said.get("freq", ""), STANDARDS[newest], beacon_s, bssids)

    async def set_vendor_element(self, element: str) -> None:
        await self.ask("SET", "vendor_elements", element)
        await self.ask("UPDATE_BEACON")

    async def on_air(self) -> Bss | None:
        """The interface as the kernel has it, if it is an AP on a channel."""
        own = _listing(await _iw("dev", self.interface, "info")).own
        return next((bss for bss in own if bss.is_ap and channel_at(bss)[0]), None)

    async def find(self) -> Found:
        if not (status := await self.status()).enabled:
            raise ToolError(f"hostapd is in state {status.state!a}")
        if not (own := await self.on_air()):
            raise ToolError(f"iw does not show {self.interface} as an AP at 2.4, 5 or 6 GHz")
        allowed = []
        for mhz, notes in _FREQUENCY.findall(await _iw(f"phy#{own.first('phy')}", "info")):
            band, number = NUMBERS.get(int(mhz), (None, 0))
            barred = "disabled" in notes or ("no IR" in notes and "radar" not in notes)
            allowed += [number] * (band == channel_at(own)[0] and not barred)
        return Found(own, status.bssids or (own.bssid or "",), tuple(allowed))

    async def begin_scan(self, frequencies: Iterable[float], flush: bool) -> None:
        """It fails while another is under way. With `flush`, the kernel forgets older findings.

        A plain `iw scan` would not do: it takes the end of any other radio's scan for its own.
        """
        where = [f"{mhz:g}" for mhz in frequencies] + ["flush"] * flush
        await _iw("dev", self.interface, "scan", "trigger", "freq", *where, "ap-force")

    async def scanned(self) -> Sequence[Bss]:
        """What the kernel's scans have found. It keeps each BSS for 30 s."""
        text = await _iw("dev", self.interface, "scan", "dump", "-u")
        scans = _listing(text).scans
        whole = [bss for scan in scans for bss in scan.fresh() if bss.bssid and bss.dbm]
        if scans and not whole:
            raise ToolError("iw's scan is cut off, or gives no signal in dBm")
        return whole


def _listing(text: str) -> Listing:
    return read_listing(enumerate(text.split("\n"), 1))


async def _iw(*words: str) -> str:
    nothing, pipe = asyncio.subprocess.DEVNULL, asyncio.subprocess.PIPE
    command = " ".join(["iw", *words[:3]])
    try:
        # In a session of its own, it is spared the Ctrl-C that is meant for the agent.
        process = await asyncio.create_subprocess_exec(
            "iw", *words, stdin=nothing, stdout=pipe, stderr=pipe, start_new_session=True
        )
    except OSError as error:
        raise ToolError(f"cannot run iw: {error.strerror}") from None
    try:
        async with asyncio.timeout(IW_S):
            out, errors = await process.communicate()
    except TimeoutError:
        raise ToolError(f"`{command}` did not end in {IW_S:g} s") from None
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    if process.returncode:
        cause = " ".join(errors.decode(errors="replace").split())[:200]
        raise ToolError(f"`{command}` failed: {cause or f'status {process.returncode}'}")
    return out.decode(errors="replace")
