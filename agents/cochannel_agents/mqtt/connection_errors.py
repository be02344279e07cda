"""Why a connection to a broker failed, in words that say what to change."""

import socket
import ssl
from typing import NamedTuple

from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.client import WebsocketConnectionError

from cochannel_agents.mqtt.address import Address

_WRONG_NAME = (62, 64)
_OUT_OF_DATE = (9, 10)
"""OpenSSL's X509_V_ERR codes."""
_CERTIFICATE_ALERTS = ("CERTIFICATE", "UNKNOWN_CA", "DECRYPT_ERROR")


class Failure(NamedTuple):
    message: str
    final: bool
    """Trying again cannot help."""


def explain(error: BaseException, address: Address) -> Failure:
    """`error` is aiomqtt's, which keeps the socket's own as its context."""
    if isinstance(error, MqttConnectError):
        return _refusal(str(error.rc).lower(), address)
    cause = error.__cause__ or error.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        return Failure(_distrust(cause, address), True)
    reason = getattr(cause, "reason", None) or ""
    if "ALERT" in reason and any(alert in reason for alert in _CERTIFICATE_ALERTS):
        if address.login.cert_file is None:
            return Failure(f"{address} needs a client certificate; give --cert-file", True)
        alert = reason.partition("ALERT_")[2].lower().replace("_", " ")
        certificate = f"the client certificate {address.login.cert_file}"
        return Failure(f"{address} refused {certificate}: {alert}", True)
    if reason == "WRONG_VERSION_NUMBER":
        plain = address.scheme(tls=False)
        return Failure(f"{address} does not speak TLS; check the port, or use {plain}", True)
    return Failure(f"cannot reach {address}: {_obstacle(cause or error, address)}", False)


def not_passed_on(address: Address, topic: str) -> str:
    login = address.login
    who = "an anonymous client"
    if login.username is not None:
        who = f"user {login.username!r}"
    elif login.cert_file is not None:
        who = f"the holder of {login.cert_file}"
    return (
        f"{address} does not pass on messages on {topic}: its ACL refuses {who} the subscription "
        "or the right to publish there; check that the account is this agent's own"
    )


def unfit(address: Address, topic: str, changed: bool) -> str:
    remedy = "use plainer, shorter cell ids and run names, or another broker"
    if changed:
        return f"{address} rewrites the topic {topic}, so agents would not be heard; {remedy}"
    return f"{not_passed_on(address, topic)}. Or it cannot carry that topic: then {remedy}"


def _refusal(reason: str, address: Address) -> Failure:
    refused, user = f"{address} refused the connection", address.login.username
    if "authorized" not in reason and "password" not in reason:
        return Failure(f"{refused}: {reason}", final="unavailable" not in reason)
    if user is None:
        hint = "anonymous clients are not authorized; give --credentials, or a user and password"
    elif address.login.password is None:
        hint = f"user {user!r} has no password; set COCHANNEL_PASSWORD or give --password-file"
    else:
        hint = f"the password is wrong, or user {user!r} is unknown or not authorized"
    return Failure(f"{refused}: {hint}", True)


def _distrust(error: ssl.SSLCertVerificationError, address: Address) -> str:
    if error.verify_code in _WRONG_NAME:
        return (
            f"the certificate of {address} is not for the host name {address.host!r}; connect by "
            "a name that it lists, or make one with this name"
        )
    ca_file = address.login.ca_file
    if error.verify_code in _OUT_OF_DATE:
        hint = "check this host's date, or make new certificates"
    elif ca_file is None:
        hint = "give the authority that signed it with --ca-file"
    else:
        hint = f"it must be signed by an authority in {ca_file}"
    return f"the certificate of {address} is not trusted: {error.verify_message}; {hint}"


def _obstacle(cause: BaseException, address: Address) -> str:
    if isinstance(cause, socket.gaierror):
        return f"the host name is not known ({cause.strerror})"
    if isinstance(cause, WebsocketConnectionError):
        tls = "" if address.tls else ", and whether it needs wss://"
        return f"it did not open a WebSocket; check the port and the path{tls}"
    if isinstance(cause, ssl.SSLEOFError | ConnectionResetError | BrokenPipeError):
        if not address.tls:
            secure = address.scheme(tls=True)
            return f"it closed the connection with no answer; if that port needs TLS, use {secure}"
        return (
            "it closed the connection with no answer; that port may not speak TLS, or may refuse "
            "this client's certificate, or the lack of one"
        )
    return getattr(cause, "strerror", None) or str(cause) or "timed out"
