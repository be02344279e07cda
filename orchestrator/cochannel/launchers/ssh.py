"""Reaching a host with the system's OpenSSH client, and so with the user's own set-up of it."""

import shlex
from collections.abc import Sequence

from cochannel.setup.places import SshHost

CONNECT_TIMEOUT_S = 8
LOGINS_AT_ONCE = 4
"""By default sshd drops connections once ten are logging in, and a jump host sees all of ours.

This leaves room for a second run, or for other users.
"""
_OPTIONS = (
    "BatchMode=yes",  # Many hosts cannot share one terminal for their questions.
    f"ConnectTimeout={CONNECT_TIMEOUT_S}",
    "ServerAliveInterval=10",
    "ClearAllForwardings=yes",
    "RemoteCommand=none",
)
_ADVICE = {
    "Host key verification failed": "log in once with ssh, to check its key and add it",
    "Permission denied": "it must take a key with no prompt, as from ssh-agent",
}


def command(host: SshHost, config: str | None, sh_arguments: Sequence[str]) -> list[str]:
    words = ["ssh", "-T", *(f"-o{option}" for option in _OPTIONS)]
    for flag, value in (("-F", config), ("-l", host.user), ("-p", host.port)):
        words += [] if value is None else [flag, str(value)]
    return [*words, "--", host.host, shlex.join(["exec", "sh", *sh_arguments])]


def advised(cause: str) -> str:
    advice = [words for sign, words in _ADVICE.items() if sign in cause]
    return "; ".join([cause.removesuffix("."), *advice])
