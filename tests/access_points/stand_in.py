"""Stand-ins for hostapd's control socket and for `iw`, which print as versions 2.10 and 5.19 do.

`iw` is a shell script that prints files. They are written anew whenever an AP changes.
"""

import os
import socket
import threading
import time

IW = """#!/bin/sh
cd "${0%/*}"
case "$1 $3" in
    phy*) exec cat phy ;;
    "dev info") exec cat "$2.info" ;;
esac
ap=$2
if [ "$4" = dump ]; then read -r files < "$ap.found"; exec cat /dev/null $files; fi
if [ -e "$ap.busy" ]; then echo "command failed: Device or resource busy (-16)" >&2; exit 240; fi
echo "$*" >> "$ap.scans"
case "$*" in *flush*) files= ;; *) read -r files < "$ap.found" ;; esac
for word; do [ -e "$ap.$word" ] && files="$files $ap.$word"; done
echo "$files" > "$ap.found"
"""
FIVE = [*range(36, 65, 4), *range(149, 166, 4)]


def mhz(number):
    return 5 * number + (2407 if number < 14 else 5000)


def phy():
    notes = dict.fromkeys([*range(1, 12), *FIVE], "(23.0 dBm)")
    notes |= dict.fromkeys(range(52, 65, 4), "(24.0 dBm) (radar detection)")
    notes |= {12: "(disabled)", 13: "(disabled)", 169: "(27.0 dBm) (no IR)"}
    return "".join(f"\t\t\t* {mhz(n)} MHz [{n}] {note}\n" for n, note in notes.items())


class Ap:
    def __init__(self, air, number, channel, width):
        self.name, self.bssid = f"wlan{number}", f"02:00:00:00:{number:02x}:00"
        self.path = air.folder / f"control/{self.name}"
        self.home = self.channel = channel
        self.width = width
        self.element = self.extra_lines = ""
        self.asked = []
        """The time and the text of each command but STATUS."""
        self.refused = self.ignored = ()
        """Channels to which a switch is answered with FAIL, or with OK and nothing more."""
        self.up = False
        self._air, self._socket = air, None

    @property
    def switches(self):
        return [(at, text) for at, text in self.asked if text.startswith("CHAN_SWITCH")]

    def start(self):
        """As hostapd does: from its configuration, with nothing of what it was told before."""
        self.channel, self.element, self.up = self.home, "", True
        self._air.publish()
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(str(self.path))
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return self

    def stop(self):
        if self.up:
            self.up = False
            self._air.publish()
            self._socket.shutdown(socket.SHUT_RDWR)
            self._thread.join()
            self._socket.close()
            self.path.unlink()

    def move(self, channel):
        self.channel = channel
        self._air.publish()

    def _serve(self):
        while self.up:
            request, sender = self._socket.recvfrom(4096)
            try:
                if request:
                    self._socket.sendto(self._answer(request.decode()).encode(), sender)
            except OSError:  # The agent has gone.
                continue

    def _answer(self, request):
        if request == "STATUS":
            flags = (
                f"ieee80211n=1\nieee80211ac={int(self.channel > 14)}\nieee80211ax=0\nbeacon_int=15"
            )
            bss = f"bss[0]={self.name}\nbssid[0]={self.bssid}\nssid[0]=state=DISABLED"
            return f"state=ENABLED\nfreq={mhz(self.channel)}\n{flags}\n{bss}\n"
        self.asked.append((time.monotonic(), request))
        match request.split(" "):
            case ["SET", "vendor_elements", element]:
                self.element = element
            case ["UPDATE_BEACON"]:
                self._air.publish()
            case ["CHAN_SWITCH", _, frequency, *_]:
                channel = next(n for n in range(1, 166) if mhz(n) == int(frequency))
                if channel == self.channel or channel in self.refused:
                    return "FAIL\n"
                if channel not in self.ignored:
                    self.move(channel)
            case _:
                return "UNKNOWN COMMAND\n"
        return "OK\n"

    def _centre(self):
        foot = 149 if self.channel >= 149 else 36
        return self.channel if self.width == 20 else foot + (self.channel - foot) // 16 * 16 + 6

    def info(self):
        where = f"\tchannel {self.channel} ({mhz(self.channel)} MHz), width: {self.width} MHz, "
        where += f"center1: {mhz(self._centre())} MHz\n"
        head = f"Interface {self.name}\n\taddr {self.bssid}\n\ttype AP\n\twiphy 0\n"
        return head + where * self.up

    def beacon(self, on):
        lines = [f"BSS {self.bssid}(on {on})", "TSF: 1 usec (0d, 00:00:00)"]
        lines += [f"freq: {mhz(self.channel)}", "beacon interval: 100 TUs"]
        lines += ["capability: ESS (0x0401)", "signal: -50.00 dBm", "last seen: 10 ms ago"]
        if self.width == 80:
            lines += ["VHT operation:", "\t * channel width: 1 (80 MHz)"]
        if body := bytes.fromhex(self.element)[2:]:
            lines.append(f"Vendor specific: OUI {body[:3].hex(':')}, data: {body[3:].hex(' ')}")
        return "\n\t".join(lines) + "\n" + self.extra_lines


class Air:
    """All its APs hear each other, but for the pairs of listener and sender in `deaf`."""

    def __init__(self, folder):
        self.folder, self.aps, self.deaf = folder, [], set()
        self._lock = threading.Lock()
        self._written = {}
        (folder / "control").mkdir()
        (folder / "phy").write_text(phy())
        (folder / "iw").write_text(IW)
        (folder / "iw").chmod(0o755)
        self.variables = {"PATH": f"{folder}:{os.environ['PATH']}"}

    def add(self, channel, width=20):
        self.aps.append(Ap(self, len(self.aps), channel, width))
        return self.aps[-1]

    def publish(self):
        with self._lock:
            files = dict.fromkeys(self._written, "")
            for ap in self.aps:
                files[f"{ap.name}.info"] = ap.info()
                for other in self.aps:
                    if other.up and other is not ap and (ap, other) not in self.deaf:
                        name = f"{ap.name}.{mhz(other.channel)}"
                        files[name] = files.get(name, "") + other.beacon(ap.name)
            for name, text in files.items() - self._written.items():
                (self.folder / "new").write_text(text)
                (self.folder / "new").replace(self.folder / name)
            self._written = files

    def close(self):
        for ap in self.aps:
            ap.stop()
