"""Where a broker is, and how a client proves itself to it."""

import functools
import ssl
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True, slots=True)
class Login:
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: str | None = None
    """The authorities to trust. Without it, the system's."""
    cert_file: str | None = None
    key_file: str | None = None


class Address(NamedTuple):
    host: str
    port: int
    tls: bool = False
    login: Login = Login()
    path: str | None = None
    """Of the WebSocket, if the broker is reached through one."""
    ours: bool = False
    """Whether the run has started this broker, and so knows that it leaves topics as they are."""
    socket: str | None = None
    """The path of a Unix socket that leads there, in place of the host and port."""

    def scheme(self, tls: bool) -> str:
        return f"{'mqtt' if self.path is None else 'ws'}{'s' * tls}://"

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme(self.tls)}{host}:{self.port}{self.path or ''}"

    def tls_context(self) -> ssl.SSLContext | None:
        """It always verifies the broker's certificate and host name."""
        login = self.login
        return _context(login.ca_file, login.cert_file, login.key_file) if self.tls else None


@functools.lru_cache(maxsize=16)
def _context(ca_file: str | None, cert_file: str | None, key_file: str | None) -> ssl.SSLContext:
    context = ssl.create_default_context(cafile=ca_file)
    if cert_file is not None:
        context.load_cert_chain(cert_file, key_file, password="")  # Or OpenSSL would prompt.
    return context


def read_certificates_again() -> None:
    """Before a run, since they may have been renewed since this process's last."""
    _context.cache_clear()
