"""APs, a client and agents on the radios of the virtual machine."""

import itertools
import re
import time

from radios.machine import BROKER, PATIENCE_S, RADIOS

CLIENT = RADIOS - 1
BANDS = {
    "2.4": "hw_mode=g\nchannel={channel}",
    "5": "hw_mode=a\nchannel=36\nieee80211ac=1\nht_capab=[HT40+]\n"
    "vht_oper_chwidth=1\nvht_oper_centr_freq_seg0_idx=42",
}
CONF = """interface=wlan{radio}
ctrl_interface=/var/run/hostapd
ssid=ap{radio}
country_code=US
ieee80211n=1
wmm_enabled=1
beacon_int=200
"""
AS_CLIENT = "nsenter -n -t $(cat /run/client.pid)"


def bssid(radio):
    return f"02:00:00:00:{radio:02x}:00"


def conflicts(links, channels):
    return sum(channels[a] == channels[b] for a, b in links)


def fewest_conflicts(links, fixed):
    """By trying every plan on channels 1, 6 and 11."""
    free = sorted({*itertools.chain(*links)} - fixed.keys())
    plans = itertools.product((1, 6, 11), repeat=len(free))
    return min(conflicts(links, fixed | dict(zip(free, plan, strict=True))) for plan in plans)


class WiFi:
    def __init__(self, machine):
        self.machine, self.shell = machine, machine.shell
        self.agents = {}
        self.shell(
            "unshare -n sleep 9999 </dev/null >/dev/null 2>&1 & echo $! > /run/client.pid\n"
            'while [ "$(readlink /proc/$!/ns/net)" = "$(readlink /proc/1/ns/net)" ]; do :; done\n'
            f"iw phy phy{CLIENT} set netns $!\n"
            f"{AS_CLIENT} ip address add 192.168.7.2/24 dev wlan{CLIENT}\n"
            f"{AS_CLIENT} ip link set wlan{CLIENT} up"
        )

    def wait_for(self, condition, what):
        """It asks seldom, since each question costs the guest much."""
        deadline = time.monotonic() + PATIENCE_S
        while not (value := condition()):
            logs = "" if time.monotonic() < deadline else "\n".join(map(self.log, self.agents))
            assert time.monotonic() < deadline, f"waited in vain for {what}\n{logs}"
            time.sleep(1)
        return value

    def link(self, links):
        """Radios hear each other if their groups have a bit in common. The client hears AP 0."""
        groups = [0] * RADIOS
        for bit, pair in enumerate([*links, (0, CLIENT)]):
            for radio in pair:
                groups[radio] |= 1 << bit
        path = "/sys/kernel/debug/ieee80211/phy{}/hwsim/group"
        self.shell("\n".join(f"echo {bits} > {path.format(n)}" for n, bits in enumerate(groups)))

    def start_aps(self, channels, band="2.4"):
        lines = []
        for radio, channel in channels.items():
            conf = (CONF + BANDS[band]).format(radio=radio, channel=channel)
            lines.append(f"echo '{conf}' > /run/ap{radio}.conf")
            lines.append(f"hostapd -B -P /run/ap{radio}.pid /run/ap{radio}.conf >/dev/null 2>&1")
        self.shell("\n".join(lines))
        self.wait_for(lambda: self.channels().keys() >= channels.keys(), "the APs")

    def stop_aps(self, radios="*"):
        files = " ".join(f"/run/ap{radio}.pid" for radio in radios)
        self.shell(
            f'for file in {files}; do [ ! -e "$file" ] || kill $(cat $file); done\n'
            f'for file in {files}; do while [ -e "$file" ]; do sleep 0.1; done; done'
        )

    def on_air(self):
        """The channel and the width of each AP, by the kernel's own account."""
        found = re.findall(
            r"Interface wlan(\d)\n(?:\t\t.*\n)*?\t\tchannel (\d+) .*width: (\d+) MHz,",
            self.shell("iw dev"),
        )
        return {int(radio): (int(channel), int(width)) for radio, channel, width in found}

    def channels(self):
        return {radio: channel for radio, (channel, _) in self.on_air().items()}

    def scan(self, radio, frequencies, finding):
        """The first that finds these APs. A scan misses one that is itself away for a scan."""

        def whole():
            text = self.shell(f"iw dev wlan{radio} scan -u freq {frequencies} flush ap-force || :")
            return all(f"BSS {bssid(each)}" in text for each in finding) and text

        return self.wait_for(whole, f"a scan by radio {radio}")

    def join_client(self):
        """It joins AP 0 once. Nothing would join it again if it were dropped."""
        self.shell("ip address add 192.168.7.1/24 dev wlan0")
        joining = f"{AS_CLIENT} iw dev wlan{CLIENT} connect -w ap0 {self._mhz()}"
        self.wait_for(lambda: "connected to" in self.shell(joining), "the client to join")
        self.client_link()

    def client_link(self):
        """As `iw` shows it, once a ping has got through."""
        ping, link = "ping -q -c 3 -i 0.3 -W 30 192.168.7.1", f"iw dev wlan{CLIENT} link"
        return self.shell(f"{AS_CLIENT} {ping}; {AS_CLIENT} {link}")

    def start_pings(self):
        self.shell(
            f"{AS_CLIENT} ping -q -i 0.1 -c 5000 192.168.7.1 </dev/null >/run/pings 2>&1 &\n"
            "echo $! > /run/ping.pid"
        )

    def stop_pings(self):
        """Gives how many were sent, and how many of those were lost."""
        self.shell("kill -INT $(cat /run/ping.pid)")
        summary = r"(\d+) packets transmitted, (\d+) packets received"
        found = self.wait_for(lambda: re.search(summary, self.machine.read("/run/pings")), "ping")
        sent, received = map(int, found.groups())
        print(f"{sent - received} of {sent} pings were lost")
        return sent, sent - received

    def _mhz(self):
        return re.search(r"\((\d+) MHz\)", self.shell("iw dev wlan0 info"))[1]

    def start_agent(self, radio, run, *flags):
        words = ["agent", "--hostapd", f"wlan{radio}", "--broker", BROKER, "--run", run, *flags]
        self.agents[radio] = self.machine.start(words, f"/run/agent{radio}.log")

    def stop_agent(self, radio, signal="SIGTERM"):
        return self.machine.stop(self.agents.pop(radio), signal)

    def log(self, radio):
        return self.machine.read(f"/run/agent{radio}.log")

    def reset(self):
        for radio in list(self.agents):
            self.stop_agent(radio, "SIGKILL")
        self.shell(
            "kill $(cat /run/ping.pid) || :; rm -f /run/ping.pid; ip address flush dev wlan0\n"
            f"{AS_CLIENT} iw dev wlan{CLIENT} disconnect || :"
        )
        self.stop_aps()
