"""Mosquitto's set-up for a network: one broker or two, with their certificates and accounts."""

import base64
import hashlib
import ipaddress
import re
import secrets
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cochannel.deploy.certificates import Authority
from cochannel.deploy.files import File, Files
from cochannel.deploy.rights import Rights, agent_rights, bridge_rights
from cochannel.errors import InputError
from cochannel.inputs.wording import quoted
from cochannel.launchers.broker_process import MAX_PACKET_BYTES
from cochannel.networks import Network
from cochannel.setup.access import CA_FILE, account_name
from cochannel_agents.core.protocol import CENTRAL, Protocol
from cochannel_agents.mqtt.address import Address

SECURITY = ("none", "passwords", "certificates")
FOLDERS = ("broker", "broker-b")
CREDENTIALS = "credentials"
CONFIG = "mosquitto.conf"
BRIDGE = "bridge"
MAX_DAYS = 36_500
HASH_ITERATIONS = 101
"""Mosquitto's own. The passwords are 192 random bits, so more would add nothing."""

_COMMON = f"""\
persistence false

# With Nagle's algorithm, a message can wait 40 ms behind the one before it.
set_tcp_nodelay true

# Past this limit Mosquitto drops the messages for a client that is behind. The default is 1000.
max_queued_messages 1000000

# A message may have 8 MiB. From Mosquitto 2.1 the default is 2 MB.
max_packet_size {MAX_PACKET_BYTES}
"""


class BrokerSite(NamedTuple):
    hosts: Sequence[str]
    """The names by which clients reach its broker. A bridge uses the first."""
    port: int
    cells: Sequence[str]


def default_port(security: str) -> int:
    return 1883 if security == "none" else 8883


def address_of(site: BrokerSite, security: str) -> Address:
    return Address(site.hosts[0], site.port, tls=security != "none")


def host_name(text: str, flag: str) -> str:
    """As a certificate and a configuration file can hold it."""
    try:
        if "%" not in text:
            return str(ipaddress.ip_address(text))
    except ValueError:
        pass
    if len(text) > 253 or not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*", text, re.ASCII):
        raise InputError(f"{flag} must be a host name or an IP address, not {quoted(text)}")
    return text.lower()


def broker_files(
    network: Network,
    sites: Sequence[BrokerSite],
    security: str,
    listen: str | None,
    days: int,
    protocol: type[Protocol],
) -> Files:
    """The central agent is at the first site. With no `listen`, a broker takes every address."""
    if security not in SECURITY:
        raise InputError(f"--security must be one of {', '.join(SECURITY)}, not {quoted(security)}")
    if not 1 <= days <= MAX_DAYS:
        raise InputError(f"--days must be from 1 to {MAX_DAYS:,}, not {days}")
    accounts = _Accounts(security, days)
    crossing = bridge_rights(network, sites[1].cells, protocol) if len(sites) > 1 else None
    files: Files = {}
    for folder, site in zip(FOLDERS, sites, strict=False):
        first = folder == FOLDERS[0]
        agents = [CENTRAL, *site.cells] if first else site.cells
        rights = {account_name(agent): agent_rights(agent) for agent in agents}
        if first and crossing:
            rights[BRIDGE] = crossing
        text, own = _listener(site.port, listen, security), accounts.for_broker(site, rights)
        if crossing and not first:
            text += _bridge(sites[0], crossing, accounts)
            own |= accounts.for_bridge()
        own[CONFIG] = File(text, secret=not first and security == "passwords")
        files |= {f"{folder}/{name}": file for name, file in own.items()}
    return files | {f"{CREDENTIALS}/{name}": file for name, file in accounts.for_agents().items()}


class _Accounts:
    def __init__(self, security: str, days: int) -> None:
        self.security = security
        self.passwords: dict[str, str] = {}
        self._authority = Authority(days)
        self._files: dict[str, Files] = {}

    def for_broker(self, site: BrokerSite, rights: Mapping[str, Rights]) -> Files:
        if self.security == "none":
            return {}
        self._files |= {name: self._open(name) for name in rights}
        certificate, key = self._authority.for_broker(site.hosts)
        files = {
            CA_FILE: File(self._authority.certificate),
            "broker.crt": File(certificate),
            "broker.key": File(key, secret=True),
            "acl": File(_acl(rights), secret=True),  # Mosquitto warns of one that all can read.
        }
        if self.security == "passwords":
            lines = (f"{name}:{_hashed(self.passwords[name])}\n" for name in rights)
            files["passwords"] = File("".join(lines), secret=True)
        return files

    def for_bridge(self) -> Files:
        return self._files[BRIDGE] if self.security == "certificates" else {}

    def for_agents(self) -> Files:
        if self.security == "none":
            return {}
        own = (files.items() for name, files in self._files.items() if name != BRIDGE)
        return {CA_FILE: File(self._authority.certificate)} | dict(f for each in own for f in each)

    def _open(self, name: str) -> Files:
        if self.security == "passwords":
            self.passwords[name] = secrets.token_hex(24)
            return {f"{name}.password": File(self.passwords[name] + "\n", secret=True)}
        certificate, key = self._authority.for_client(name)
        return {f"{name}.crt": File(certificate), f"{name}.key": File(key, secret=True)}


def _listener(port: int, listen: str | None, security: str) -> str:
    lines = [
        f"# Made by cochannel. From this folder: mosquitto -c {CONFIG}",
        "",
        _COMMON,
        f"listener {port} {listen}" if listen else f"listener {port}",
    ]
    if security == "none":
        lines += ["# Anyone who can connect may publish anything.", "allow_anonymous true"]
    else:
        lines += ["certfile broker.crt", "keyfile broker.key", "allow_anonymous false"]
        lines.append("acl_file acl")
    if security == "passwords":
        lines.append("password_file passwords")
    elif security == "certificates":
        lines += [f"cafile {CA_FILE}", "require_certificate true", "use_identity_as_username true"]
    return "\n".join(lines) + "\n"


def _bridge(to: BrokerSite, crossing: Rights, accounts: _Accounts) -> str:
    lines = [
        "",
        "# The bridge to the central agent's site. It keeps nothing for later.",
        "connection cochannel",
        f"address {to.hosts[0]}:{to.port}",
        "remote_clientid cochannel-bridge",
        "cleansession true",
        "notifications false",
        "keepalive_interval 10",
        "restart_timeout 1",
        "# So that a topic that crosses both ways does not come back.",
        "try_private true",
    ]
    if accounts.security != "none":
        lines.append(f"bridge_cafile {CA_FILE}")
    if accounts.security == "passwords":
        lines += [f"remote_username {BRIDGE}", f"remote_password {accounts.passwords[BRIDGE]}"]
    elif accounts.security == "certificates":
        lines += [f"bridge_certfile {BRIDGE}.crt", f"bridge_keyfile {BRIDGE}.key"]
    ways = dict.fromkeys(crossing.write, "out")
    ways |= {topic: "both" if topic in ways else "in" for topic in crossing.read}
    return "\n".join([*lines, "", *(f"topic {topic} {way} 0" for topic, way in ways.items()), ""])


def _acl(rights: Mapping[str, Rights]) -> str:
    lines = ["# Made by cochannel. Whatever is not listed is refused."]
    for name, (write, read) in rights.items():
        ways = dict.fromkeys(write, "write")
        ways |= {topic: "readwrite" if topic in ways else "read" for topic in read}
        lines += ["", f"user {name}", *(f"topic {way} {topic}" for topic, way in ways.items())]
    return "\n".join(lines) + "\n"


def _hashed(password: str) -> str:
    """As `mosquitto_passwd` of Mosquitto 2 writes it."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, HASH_ITERATIONS)
    encoded = (base64.b64encode(part).decode() for part in (salt, digest))
    return "$".join(["$7", str(HASH_ITERATIONS), *encoded])
