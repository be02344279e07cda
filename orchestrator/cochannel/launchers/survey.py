"""`cochannel survey`: gather the scans of access points over ssh. It changes nothing on them."""

import re
import shlex
import shutil
import subprocess
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from cochannel.errors import CochannelError, InputError
from cochannel.inputs.text import numbered_lines
from cochannel.inputs.wording import counted, quoted
from cochannel.launchers import ssh
from cochannel.options.signatures import taking
from cochannel.options.surveying import SurveyOptions
from cochannel.results.shared_keys import FORMAT
from cochannel.run_folder.claim import emptiness_checked
from cochannel.setup.places import SshHost, ssh_hosts
from cochannel.types.others import SurveyResult
from cochannel_agents.access_point.channels import channel_at
from cochannel_agents.access_point.listing import EMPTY, read_listing
from cochannel_agents.core.spectrum import Spectrum

TIMEOUT_S = 90
"""For one command. The many channels of 5 GHz take a radio some ten seconds."""
_DESCRIBE = """\
if command -v iw >/dev/null; then echo iw; iw dev && { echo; echo Frequencies; iw phy || :; }
elif command -v iwinfo >/dev/null; then echo iwinfo; iwinfo
else echo 'it has neither iw nor iwinfo' >&2; exit 1
fi"""


@dataclass
class Survey(SurveyOptions):
    """The arguments of `survey`."""

    hosts: str | list[str]
    _: KW_ONLY
    _say: Callable[[str], None] | None = None


@taking(Survey)
def survey(asked: Survey) -> SurveyResult:
    """Write a file of scans for each of the `hosts`, such as `ssh://root@ap1,ssh://root@ap2`.

    If some cannot be scanned, the others' files are kept, and the error's `result` names both.
    """
    if asked.band is None or asked.out is None:
        raise InputError("survey needs --band 2.4, 5 or 6, and a folder in --out")
    hosts, out, say = ssh_hosts(asked.hosts, asked.ssh_config), Path(asked.out), asked._say
    if not shutil.which("ssh"):
        raise CochannelError("survey needs the ssh command; install OpenSSH's client")
    result: SurveyResult = {"format": FORMAT, "files": {}, "failed": {}}
    uses = Counter(host.host for host in hosts)
    with emptiness_checked(out), ThreadPoolExecutor(ssh.LOGINS_AT_ONCE) as pool:
        if say:
            say(
                f"scanning the {asked.band} GHz band on {counted(len(hosts), 'AP')}, "
                f"{ssh.LOGINS_AT_ONCE} at a time. An AP does not serve its clients while it "
                "listens elsewhere, and a full scan cuts them off, so only this band is scanned. "
                "An AP with no iw scans all that its radio can"
            )
        gathering = [pool.submit(_gather, host, asked) for host in hosts]
        try:
            for host, text in zip(hosts, gathering, strict=True):
                name = host.host if uses[host.host] == 1 else host.name.removeprefix("ssh://")
                file = out / (re.sub(r"[^\w.@-]", "_", name) + ".txt")
                try:
                    file.write_bytes(text.result().encode("latin-1"))
                    result["files"][host.name] = str(file)
                except (CochannelError, OSError) as error:
                    result["failed"][host.name] = str(error)
        finally:
            pool.shutdown(cancel_futures=True)
    if failed := result["failed"]:
        causes = "; ".join(f"{host}: {cause}" for host, cause in failed.items())
        kept = f"the scans of {counted(len(result['files']), 'other')} are in {out}"
        raise CochannelError(f"no scan of {causes}; {kept}").carrying(dict(result))
    return result


def _gather(host: SshHost, asked: Survey) -> str:
    """The host's own interfaces, and then each scan."""
    described = _ask(host, asked, _DESCRIBE)
    # A login script may print before us.
    if not (tool := re.search(r"(?m)^iw(info)?$", described)):
        raise CochannelError("its shell did not run our command")
    own, _, abilities = described[tool.end() + 1 :].partition("\nFrequencies\n")
    aps = [bss for bss in read_listing(numbered_lines(own)).own if bss.is_ap]
    names = sorted(bss.interface or "" for bss in aps if channel_at(bss)[0] == asked.band)
    if not names:
        raise CochannelError(f"it has no AP that is up in the {asked.band} GHz band")
    scan = ["iwinfo", names[0], "scan"]
    if tool[0] == "iw":
        phy = next(bss.first("phy") for bss in aps if bss.interface == names[0])
        frequencies = _frequencies(Spectrum(asked.band or ""), abilities, phy)
        scan = ["iw", "dev", names[0], "scan", "freq", *frequencies, "flush", "ap-force"]
    return "\n".join([own, *(_scan(host, asked, scan) for _ in range(asked.scans))])


def _frequencies(spectrum: Spectrum, abilities: str, phy: str | None) -> list[str]:
    """The kernel refuses a scan of a frequency that the radio lacks.

    A phy can be renamed, so it is known by its index, where `iw` prints that.
    """
    every = [f"{spectrum.mhz(number):g}" for number in spectrum.numbers]
    sign = f"wiphy index: {phy}\n" if "wiphy index: " in abilities else f"Wiphy phy{phy}\n"
    own = abilities.partition(sign)[2].partition("\nWiphy ")[0]
    has = set(re.findall(r"\* (\d+)(?:\.0)? MHz \[\d+\](?! \(disabled)", own))
    return [mhz for mhz in every if mhz in has] or every


def _scan(host: SshHost, asked: Survey, words: list[str]) -> str:
    """`iwinfo` tells of a failure only in its output, and `iw` of an empty place not at all."""
    text = _ask(host, asked, shlex.join(words))
    scans = read_listing(numbered_lines(text)).scans
    if scans and not scans[0].heard and (fault := scans[0].fault):
        raise CochannelError(f"its scan failed: {quoted(fault[1])}")
    return text if scans else f"{EMPTY}\n"


def _ask(host: SshHost, asked: Survey, script: str) -> str:
    """An SSID is any bytes, so they are taken as Latin-1, which keeps each as it is."""
    config = None if asked.ssh_config is None else str(asked.ssh_config)
    command = ssh.command(host, config, ["-c", f"PATH=$PATH:/usr/sbin:/sbin; {script}"])
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=TIMEOUT_S, check=False
        )
    except subprocess.TimeoutExpired:
        raise CochannelError(f"it did not finish within {TIMEOUT_S} s") from None
    if done.returncode:
        said = (done.stderr or done.stdout).decode(errors="replace").strip().splitlines()
        cause = "".join(filter(str.isprintable, said[-1]))[:200] if said else "it failed"
        hint = "; scanning needs root" * ("Operation not permitted" in cause)
        raise CochannelError(ssh.advised(cause) + hint)
    return done.stdout.decode("latin-1")
