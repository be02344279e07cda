"""From a user's options, environment and files to each agent's way into a broker.

No message here repeats what a secret file or variable holds.
"""

import hashlib
import ipaddress
import os
import re
import ssl
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

from cochannel.errors import InputError
from cochannel.inputs import values
from cochannel.inputs.limits import id_fault
from cochannel.inputs.text import read_text
from cochannel.inputs.wording import quoted
from cochannel.options import running
from cochannel.options.declaring import declared, variable
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.mqtt.address import Address, Login, read_certificates_again

PASSWORD_VARIABLE = "COCHANNEL_PASSWORD"
CA_FILE = "ca.crt"
MAX_PASSWORD_BYTES = 65_535
"""What MQTT can carry."""
MAX_PEM_BYTES = 10_000_000

LoginOptions: TypeAlias = Mapping[str, str | os.PathLike[str] | None]
"""By the keys of the group `Login`."""


@dataclass(frozen=True)
class Access:
    address: Address
    logins: Mapping[str, Login] = field(default_factory=dict)
    """Of the agents that have an account of their own."""
    warnings: tuple[str, ...] = ()

    def address_for(self, agent: str) -> Address:
        return self.address._replace(login=self.logins.get(agent, self.address.login))


def account_name(agent: str) -> str:
    """Safe as a user name, in an ACL, in a certificate, and as a file name on any system."""
    if agent == CENTRAL:
        return "central"
    if re.fullmatch(r"[a-z0-9_-]{1,30}", agent):
        return f"cell-{agent}"
    digest = hashlib.sha256(agent.encode(errors="surrogatepass")).hexdigest()
    return f"cell-{re.sub(r'[^a-z0-9]+', '-', agent.lower())[:24]}.{digest[:16]}"


def make_access(url: str, options: LoginOptions, agents: Iterable[str]) -> Access:
    """An option that is not given is looked for in the environment."""
    address = values.broker_address(url)
    secure = address.scheme(tls=True)
    given = {
        key: os.fspath(value)
        for key in declared(running.Login)
        if (value := options.get(key) or os.environ.get(variable(key)))
    }
    folder = given.pop("credentials", None)
    for key in ("ca_file", "cert_file", "key_file"):
        if key in given and not address.tls:
            raise InputError(f"{_flag(key)} needs TLS, but the broker is {address}; use {secure}")
    if folder is None:
        address = address._replace(login=_shared_login(given))
        logins = {}
    elif others := [key for key in given if key != "ca_file"]:
        raise InputError(f"--credentials holds the accounts; leave out {_flag(others[0])}")
    elif not address.tls:
        raise InputError(f"--credentials needs TLS, but the broker is {address}; use {secure}")
    else:
        logins = {agent: _own_login(Path(folder), agent, given.get("ca_file")) for agent in agents}
    read_certificates_again()
    for login in logins.values() or [address.login]:
        _check_pem_files(login)
    exposed = address.login.password is not None and not (address.tls or _is_local(address.host))
    warning = f"the password crosses the network to {address} unencrypted; use {secure}"
    return Access(address, logins, (warning,) if exposed else ())


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')} (or {variable(key)})"


def _shared_login(given: Mapping[str, str]) -> Login:
    username, password = given.get("username"), os.environ.get(PASSWORD_VARIABLE) or None
    if "password_file" in given:
        password = _read_password(Path(given["password_file"]))
    elif password is not None and not _fits(password):
        raise InputError(f"{PASSWORD_VARIABLE} must be UTF-8, of at most 65,535 bytes")
    if username is None and password is not None:
        raise InputError(f"a password needs {_flag('username')}")
    if username is not None and (fault := id_fault(username)):
        raise InputError(f"{_flag('username')} {fault}")
    if "key_file" in given and "cert_file" not in given:
        raise InputError(f"{_flag('key_file')} needs {_flag('cert_file')}")
    return Login(username, password, *map(given.get, ("ca_file", "cert_file", "key_file")))


def _own_login(folder: Path, agent: str, ca_file: str | None) -> Login:
    if not os.path.isdir(folder):
        raise InputError("no such folder; `cochannel broker-config` makes one", folder)
    name = account_name(agent)
    login = Login(ca_file=ca_file or str(folder / CA_FILE))
    password, certificate, key = (folder / f"{name}.{end}" for end in ("password", "crt", "key"))
    if os.path.exists(password):
        return replace(login, username=name, password=_read_password(password))
    if os.path.exists(certificate):
        return replace(login, cert_file=str(certificate), key_file=str(key))
    who = "the central agent" if agent == CENTRAL else f"cell {quoted(agent)}"
    raise InputError(
        f"no account for {who}: found no {password.name} or {certificate.name}", folder
    )


def _read_password(path: Path) -> str:
    lines = read_text(path, 4 * MAX_PASSWORD_BYTES).strip("\n").split("\n")
    if len(lines) > 1:
        raise InputError("a password file must hold the password alone, on one line", path, 2)
    if not lines[0] or not _fits(lines[0]):
        raise InputError("the password is empty, or longer than 65,535 bytes", path, 1)
    return lines[0]


def _fits(password: str) -> bool:
    try:
        return len(password.encode()) <= MAX_PASSWORD_BYTES
    except UnicodeEncodeError:
        return False


def _check_pem_files(login: Login) -> None:
    """OpenSSL's own errors name no file."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    for file in filter(None, (login.ca_file, login.cert_file)):
        read_text(Path(file), MAX_PEM_BYTES)
        try:
            context.load_verify_locations(file)
        except ssl.SSLError:
            raise InputError("this holds no certificate in PEM format", file) from None
    if login.cert_file is not None:
        key_file = login.key_file or login.cert_file
        encrypted = "ENCRYPTED" in read_text(Path(key_file), MAX_PEM_BYTES)
        try:
            context.load_cert_chain(login.cert_file, key_file, password="")
        except ssl.SSLError:
            cause = f"this holds no private key for {login.cert_file}; give it with --key-file"
            if encrypted:
                cause = "the key is locked with a passphrase; give an unlocked copy"
            raise InputError(cause, key_file) from None


def _is_local(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
