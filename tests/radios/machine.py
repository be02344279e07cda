"""A virtual machine with simulated Wi-Fi radios, in QEMU with no KVM.

It has Debian's kernel, and sees this machine's files, read-only. So it runs this very Python and
this very code. Its network reaches only the two ports on loopback that are forwarded to it.
"""

import json
import lzma
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
UNPACKED = ROOT / "build/radios"
PACKAGES = UNPACKED / "root"
BUSYBOX = PACKAGES / "bin/busybox"
LIBRARIES = ":".join(f"{PACKAGES}/{each}lib/x86_64-linux-gnu" for each in ("", "usr/"))
PROGRAMS = ":".join(str(PACKAGES / each) for each in ("sbin", "usr/sbin", "usr/bin"))
MODULES = ("virtio_pci", "virtio_net", "9pnet_virtio", "9p", "overlay", "mac80211_hwsim")
RADIOS = 8
HOST = "10.0.2.100"
"""The guest's name for this machine."""
BROKER = f"mqtt://{HOST}:1883"
PATIENCE_S = 240
QUICK_KERNEL = (
    "mitigations=off no_timer_check nokaslr cryptomgr.notests init_on_alloc=0 "
    "nowatchdog lsm=capability norandmaps clearcpuid=rep_good"
)
"""Without address randomisation, QEMU can use again what it has translated of a program."""

INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sys /sys
for module in /modules/*; do
    case $module in
        *hwsim*) insmod $module radios={radios} ;;
        *) insmod $module ;;
    esac
done
ip link set lo up
ip address add 10.0.2.15/24 dev eth0
ip link set eth0 up
mount -t 9p -o trans=virtio,version=9p2000.L,ro,cache=loose,msize=512000 host /host
mount -t proc proc /host/proc
mount -t sysfs sys /host/sys
mount -t debugfs debug /host/sys/kernel/debug
mount -t devtmpfs dev /host/dev
mount -t tmpfs run /host/run
mkdir /host/run/busybox /host/run/upper /host/run/work
# hostapd_cli must write to /tmp, where the checkout may be.
mount -t overlay -o lowerdir=/host/tmp,upperdir=/host/run/upper,workdir=/host/run/work tmp /host/tmp
{variables} chroot /host {busybox} --install -s /run/busybox
# Over 9p, each search for a program or a library that is not in a folder is a trip to the host.
mkdir /host/run/near
chroot /host /run/busybox/cp -L {often_run} /run/near
{variables} chroot /host {python} {guest} {host}
poweroff -f
"""


def unpack():
    """Once for each version of the script."""
    script, done = HERE / "unpack.sh", UNPACKED / "unpacked"
    if not (done.exists() and done.read_bytes() == script.read_bytes()):
        subprocess.run(["bash", script, UNPACKED], check=True)
        # The guest would take many seconds to decompress its kernel.
        image = next((UNPACKED / "kernel").rglob("vmlinuz*")).read_bytes()
        kernel = lzma.LZMADecompressor().decompress(image[image.index(b"\xfd7zXZ\0\0") :])
        (UNPACKED / "kernel/vmlinux").write_bytes(kernel)
        done.write_bytes(script.read_bytes())


def with_libraries():
    return os.environ | {"LD_LIBRARY_PATH": LIBRARIES}


class Machine:
    """Its methods are those of `guest.py`, which says what each does."""

    def __init__(self, folder, broker_port):
        self._console = folder / "console.log"
        _compile_for_the_guest()
        with socket.create_server(("127.0.0.1", 0)) as server, self._console.open("w") as log:
            command = _qemu(_initramfs(folder), {1883: broker_port, 1: server.getsockname()[1]})
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self._qemu = subprocess.Popen(command, env=with_libraries(), **streams)
            try:
                self._line = self._accept(server).makefile("rw")
            except BaseException:
                self.close()
                raise

    def _accept(self, server):
        server.settimeout(1)
        for _ in range(PATIENCE_S):
            if self._qemu.poll() is not None:
                break
            try:
                connection, _ = server.accept()
            except TimeoutError:
                continue
            connection.settimeout(PATIENCE_S)
            return connection
        raise AssertionError(f"the guest did not come up:\n{self._console.read_text()[-3000:]}")

    def __getattr__(self, name):
        def call(*arguments):
            print(json.dumps([name, *arguments]), file=self._line, flush=True)
            answer = self._line.readline()
            assert answer, f"the guest has gone:\n{self._console.read_text()[-3000:]}"
            error, value = json.loads(answer)
            assert error is None, error
            return value

        return call

    def close(self):
        self._qemu.kill()
        self._qemu.wait()


def _compile_for_the_guest():
    """The guest is ten times slower, and cannot keep what it compiles."""
    variables = {key: text for key, text in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    subprocess.run([sys.executable, HERE / "guest.py"], env=variables, check=True)


def _modules():
    """The contents of each module that is needed, after those that it depends on."""
    files = {
        path.name.partition(".")[0].replace("-", "_"): path
        for path in (UNPACKED / "kernel").rglob("*.ko*")
    }
    found = {}

    def add(name):
        if name in files and name not in found:  # Any other is a part of the kernel.
            data = files[name].read_bytes()
            data = lzma.decompress(data) if files[name].suffix == ".xz" else data
            for other in re.search(rb"\0depends=([^\0]*)", data)[1].decode().split(","):
                add(other.replace("-", "_"))
            found[name] = data

    for name in MODULES:
        add(name)
    return found


def _with_its_libraries(program):
    listed = subprocess.run(["ldd", program], env=with_libraries(), capture_output=True, text=True)
    return [program, *re.findall(r"=> (/.*) \(0x", listed.stdout)]


def _initramfs(folder):
    tree = folder / "initramfs"
    for name in ("bin", "proc", "sys", "host", "modules", "lib/firmware"):
        (tree / name).mkdir(parents=True)
    shutil.copy(BUSYBOX, tree / "bin")
    for number, (name, data) in enumerate(_modules().items()):
        (tree / f"modules/{number:02}-{name}.ko").write_bytes(data)
    for path in PACKAGES.rglob("regulatory.db*-debian"):
        shutil.copy(path, tree / "lib/firmware" / path.name.removesuffix("-debian"))
    variables = {
        "PATH": f"/run/near:{PROGRAMS}:/run/busybox:/bin",
        "LD_LIBRARY_PATH": f"/run/near:{LIBRARIES}:{os.environ.get('LD_LIBRARY_PATH', '')}".rstrip(
            ":"
        ),
        "PYTHONPATH": f"{ROOT}/agents:{ROOT}/orchestrator",
        "PYTHONHASHSEED": "0",
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    paths = {"busybox": BUSYBOX, "python": sys.executable, "guest": HERE / "guest.py"}
    script = INIT.format(
        radios=RADIOS,
        host=HOST,
        often_run=shlex.join(_with_its_libraries(shutil.which("iw", path=PROGRAMS))),
        variables=" ".join(f"{key}={shlex.quote(text)}" for key, text in variables.items()),
        **{key: shlex.quote(str(path)) for key, path in paths.items()},
    )
    (tree / "init").write_text(script)
    (tree / "init").chmod(0o755)
    names = "\n".join(str(path.relative_to(tree)) for path in sorted(tree.rglob("*")))
    with (archive := folder / "initramfs.cpio").open("wb") as file:
        packing = [BUSYBOX, "cpio", "-o", "-H", "newc"]
        subprocess.run(packing, input=names.encode(), stdout=file, cwd=tree, check=True)
    return archive


def _qemu(initramfs, ports):
    forwards = (
        f"guestfwd=tcp:{HOST}:{inner}-cmd:{BUSYBOX} nc 127.0.0.1 {outer}"
        for inner, outer in ports.items()
    )
    return [
        PACKAGES / "usr/bin/qemu-system-x86_64",
        *("-accel", "tcg", "-m", "512", "-nodefaults", "-no-reboot", "-display", "none"),
        *("-L", PACKAGES / "usr/share/qemu", "-L", PACKAGES / "usr/share/seabios"),
        *("-serial", "stdio", "-initrd", initramfs),
        *("-kernel", UNPACKED / "kernel/vmlinux"),
        *("-append", f"console=ttyS0 quiet panic=-1 {QUICK_KERNEL}"),
        *("-virtfs", "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap"),
        *("-netdev", ",".join(["user,id=net,restrict=on,ipv6=off", *forwards])),
        *("-device", "virtio-net-pci,netdev=net,romfile="),
    ]
