"""Where the cells of a live run run: here, in containers, or on hosts that ssh reaches."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.inputs.wording import quoted
from cochannel.options.declaring import File
from cochannel.options.running import RunOptions

LOCAL, DOCKER, SSH = "local", "docker", "ssh"
_URL = re.compile(
    r"ssh://(?:(?P<user>\w[\w.@\\-]*)@)?"
    r"(?:(?P<host>\w[\w.+-]*)|\[(?P<ipv6>[0-9A-Fa-f:.]+(?:%[\w.-]+)?)\])(?::(?P<port>[0-9]{1,5}))?/?"
)
"""ssh may put a name into a shell command of the user's config, so odd ones are refused."""


class SshHost(NamedTuple):
    name: str
    """As the user wrote it."""
    host: str
    user: str | None
    port: int | None


class Place(NamedTuple):
    kind: str = LOCAL
    hosts: tuple[SshHost, ...] = ()
    ssh_config: str | None = None
    image: str | None = None
    base_image: str | None = None
    python: str | None = None
    """The interpreter on ssh hosts, if the user has named one."""

    def __str__(self) -> str:
        return ",".join(host.name for host in self.hosts) or self.kind


def place_of(options: RunOptions) -> Place:
    hosts = () if options.on in ((LOCAL,), (DOCKER,)) else tuple(map(_ssh_host, options.on))
    kind, config = SSH if hosts else options.on[0], options.ssh_config
    if options.virtual and kind != LOCAL:
        raise InputError("--virtual starts no agent anywhere; leave out one of --virtual and --on")
    if len({host[1:] for host in hosts}) < len(hosts):
        raise InputError("--on names a host twice")
    for flag, value in (("--ssh-config", config), ("--remote-python", options.remote_python)):
        if value is not None and kind != SSH:
            raise InputError(f"{flag} has no effect without --on ssh://HOST")
    if config is not None and not os.path.exists(config):
        raise InputError("no such file, for --ssh-config", config)
    for flag, image in (("--cell-image", options.cell_image), ("--base-image", options.base_image)):
        if image is not None and kind != DOCKER:
            raise InputError(f"{flag} has no effect without --on docker")
    config = None if config is None else os.path.abspath(config)
    return Place(kind, hosts, config, options.cell_image, options.base_image, options.remote_python)


def ssh_hosts(urls: str | Sequence[str], config: File | None) -> tuple[SshHost, ...]:
    """Those of a command that takes nothing but hosts."""
    try:
        place = place_of(
            RunOptions(on=[urls] if isinstance(urls, str) else list(urls), ssh_config=config)
        )
    except InputError as error:
        cause = str(error).replace("--on must be local, docker, or", "give")
        raise InputError(cause.replace("--on", "the list of hosts")) from None
    if not place.hosts:
        raise InputError(f"give hosts such as ssh://root@ap1,ssh://root@ap2, not {urls!r}")
    return place.hosts


def _ssh_host(url: str) -> SshHost:
    if re.match(r"ssh://[^/@]*:[^/]*@", url):  # Never repeat this one.
        raise InputError("--on cannot hold a password; log in with a key, or an ssh agent")
    if not (found := _URL.fullmatch(url)) or not 0 < int(found["port"] or 22) < 65_536:
        raise InputError(
            f"--on must be local, docker, or hosts such as ssh://alpha,ssh://me@beta:2222, not "
            f"{quoted(url)}"
        )
    port = int(found["port"]) if found["port"] else None
    return SshHost(url, found["host"] or found["ipv6"], found["user"], port)
