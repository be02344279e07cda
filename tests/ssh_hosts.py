"""Real sshd hosts on this machine, each with a network namespace, a clock and a home of its own.

They have the system's Python, and no cochannel. They need root, sshd, ip and unshare.
"""

import contextlib
import os
import secrets
import shutil
import socket
import subprocess
import time
from pathlib import Path

import psutil

PATH = f"{os.environ['PATH']}:/usr/sbin"
SSHD = """\
ListenAddress {address}:22
HostKey {folder}/host_key
AuthorizedKeysFile {folder}/key.pub
PidFile none
StrictModes no
UsePAM no
PasswordAuthentication no
KbdInteractiveAuthentication no
DisableForwarding yes
SetEnv HOME={home} TMPDIR={home}/tmp PATH={home}/bin:/usr/bin:/bin
"""
CLIENT = """\
Host *
    IdentityFile {folder}/key
    IdentitiesOnly yes
    IdentityAgent none
    UserKnownHostsFile {folder}/known_hosts
    GlobalKnownHostsFile none
"""


def lack():
    """Why they cannot be made here, if so."""
    missing = [p for p in ("sshd", "ssh", "ip", "unshare") if not shutil.which(p, path=PATH)]
    if missing or os.geteuid():
        return f"test hosts need root and {', '.join(missing) or 'sshd'}"
    return None


def _call(*words):
    subprocess.run(list(map(str, words)), check=True, env={"PATH": PATH}, capture_output=True)


class Host:
    def __init__(self, stack, folder, name, ahead, settings):
        self.name, self.url, self.home = name, f"ssh://{name}", folder / name
        self._space = f"cc{secrets.token_hex(4)}"
        # Of the range that RFC 2544 keeps for tests. Both ends of the link are on this machine.
        network = f"198.18.{secrets.randbelow(256)}."
        first = 4 * secrets.randbelow(64)
        self.gateway, self.address = f"{network}{first + 1}", f"{network}{first + 2}"
        for part in ("bin", "tmp"):
            (self.home / part).mkdir(parents=True)
        inside = ("ip", "-n", self._space)
        _call("ip", "netns", "add", self._space)
        stack.callback(_call, "ip", "netns", "delete", self._space)
        _call(
            "ip", "link", "add", self._space, "type", "veth", "peer", "eth0", "netns", self._space
        )
        _call("ip", "address", "add", f"{self.gateway}/30", "dev", self._space)
        _call("ip", "link", "set", self._space, "up")
        _call(*inside, "link", "set", "eth0", "up")
        _call(*inside, "link", "set", "lo", "up")
        self.plug(True)
        config = folder / f"{name}.conf"
        usual = SSHD.format(address=self.address, folder=folder, home=self.home)
        config.write_text(settings + usual)
        clock = ("unshare", "--time", "--monotonic", str(ahead), "--fork")
        sshd = (shutil.which("sshd", path=PATH), "-D", "-e", "-f", config)
        with (folder / f"{name}.log").open("w") as log:
            self._sshd = subprocess.Popen(
                ["ip", "netns", "exec", self._space, *clock, *sshd], stderr=log, env={"PATH": PATH}
            )
        stack.callback(self._stop)

    def plug(self, up):
        """The link stays up, so that nothing for this host is routed anywhere else."""
        change = "replace" if up else "flush"
        address = [f"{self.address}/30"] * up
        _call("ip", "-n", self._space, "address", change, *address, "dev", "eth0")

    def processes(self):
        """All in its namespace, which nothing but our own sshd has entered."""
        listed = subprocess.check_output(["ip", "netns", "pids", self._space], env={"PATH": PATH})
        found = []
        for pid in listed.split():
            with contextlib.suppress(psutil.Error):
                found.append(psutil.Process(int(pid)))
        return found

    def pythons(self):
        found = []
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                found += [process] * process.name().startswith("python")
        return found

    def ports(self):
        listed = ["ip", "netns", "exec", self._space, "ss", "-Hltun"]
        lines = subprocess.check_output(listed, env={"PATH": PATH}, text=True).splitlines()
        return [line.split()[4] for line in lines]

    def wait_until_listening(self):
        deadline = time.monotonic() + 60
        while True:
            assert self._sshd.poll() is None and time.monotonic() < deadline, "sshd did not start"
            with contextlib.suppress(OSError), socket.create_connection((self.address, 22), 1):
                return
            time.sleep(0.02)

    def _stop(self):
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._sshd.wait()


@contextlib.contextmanager
def ssh_hosts(folder, names=("alpha", "beta", "gamma"), settings=""):
    """Gives the hosts, and the client's config. Their monotonic clocks are days apart.

    `settings` are lines for sshd, which come before the usual ones and so override them.
    """
    for key in ("host_key", "key"):
        _call("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key)
    Path("/run/sshd").mkdir(exist_ok=True)
    with contextlib.ExitStack() as stack:
        hosts = [
            Host(stack, folder, name, 100_000 * (n + 1), settings) for n, name in enumerate(names)
        ]
        key = (folder / "host_key.pub").read_text()
        (folder / "known_hosts").write_text("".join(f"{host.address} {key}" for host in hosts))
        aliases = "".join(f"Host {host.name}\n    HostName {host.address}\n" for host in hosts)
        (config := folder / "config").write_text(aliases + CLIENT.format(folder=folder))
        for host in hosts:
            host.wait_until_listening()
        yield hosts, config
