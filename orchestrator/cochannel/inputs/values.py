"""Times, shares, channel lists and broker addresses, as users write them."""

import math
import re
from collections.abc import Iterable, Mapping
from itertools import chain, islice
from typing import TYPE_CHECKING, TypeAlias
from urllib.parse import urlsplit

from cochannel.errors import InputError
from cochannel_agents.core.requirements import MAX_CHANNEL as MAX_CHANNEL

if TYPE_CHECKING:
    from cochannel_agents.mqtt.address import Address

Time: TypeAlias = float | str
"""Seconds, or text such as `50ms` and `2s`."""

Channels: TypeAlias = int | str | Iterable[int]
"""A count, a list, or text such as `4` and `1,6,11`."""

Weights: TypeAlias = str | Mapping[str, float]
"""By provider, or text such as `A=2,B=0.5`."""

MAX_SECONDS = 1e8
MAX_DRIFT_PPM = 100_000

_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_UNITS = {"us": 1e6, "µs": 1e6, "ms": 1e3, "s": 1, "": 1, "min": 1 / 60, "h": 1 / 3600}
_TIME = re.compile(r"(.*?)\s*(us|µs|ms|s|min|h|)", re.IGNORECASE | re.DOTALL)
_MULTIPLES = {"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def number(value: object, name: str, hint: str = "a number") -> float:
    try:
        if isinstance(value, int | float | str) and not isinstance(value, bool):
            parsed = float(value)
            if math.isfinite(parsed):
                return parsed
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be {hint}, not {value!r}")


def signed_seconds(value: object, name: str) -> float:
    hint = "a time such as 50ms, 2s or 1.5"
    match = _TIME.fullmatch(value.strip()) if isinstance(value, str) else None
    try:
        amount = number(match[1], name) / _UNITS[match[2].lower()] if match else number(value, name)
    except (InputError, KeyError):
        raise InputError(f"{name} must be {hint}, not {value!r}") from None
    if abs(amount) > MAX_SECONDS:
        raise InputError(f"{name} must be at most {MAX_SECONDS:,.0f} s, not {value}")
    return amount


def seconds(value: object, name: str, least: float = 0.0) -> float:
    amount = signed_seconds(value, name)
    if amount < least:
        demand = f"must be at least {least * 1000:g}ms" if least else "cannot be negative"
        raise InputError(f"{name} {demand}, but is {value}")
    return amount


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def share(value: object, name: str) -> float:
    """A probability: 0.3, or 30%."""
    hint = "between 0 and 1 (or 0% and 100%)"
    percent = isinstance(value, str) and value.strip().endswith("%")
    amount = number(str(value).strip()[:-1] if percent else value, name, hint)
    amount = amount / 100 if percent else amount
    if not 0 <= amount <= 1:
        raise InputError(f"{name} must be {hint}, not {value}")
    return amount


def drift_ppm(value: object, name: str) -> float:
    ppm = number(value, name, "a number of parts per million")
    if abs(ppm) > MAX_DRIFT_PPM:
        raise InputError(f"{name} must be within {MAX_DRIFT_PPM:,} parts per million, not {value}")
    return ppm


def bitrate(value: object, name: str) -> float:
    found = re.fullmatch(r"([0-9]*\.?[0-9]+(?:e[+-]?[0-9]{1,2})?) ?([kKMG]?)", str(value).strip())
    rate = float(found[1]) * _MULTIPLES[found[2]] if found else 0
    if not 1 <= rate <= 1e12:
        raise InputError(f"{name} must be 1 bit/s or more, such as 9600 or 250k; not {value!r}")
    return rate


class Count(tuple[int, ...]):
    """Channels 1 to n given as the one number n, which may have been meant as a channel."""


def _channel_range(text: str) -> range:
    low, dash, high = text.replace("\N{EN DASH}", "-").partition("-")
    first, last = int(low), int(high if dash else low)
    if last < first:
        raise ValueError(text)
    return range(first, last + 1)


def channel_list(value: Channels) -> tuple[int, ...]:
    """In ascending order. One number is a count; a list of one is written `6,`.

    A range such as `36-64` stands for every number in it.
    """
    try:
        if isinstance(value, str):
            parts = value.strip().removesuffix(",").split(",")
            numbers = chain.from_iterable(map(_channel_range, parts))
            is_list = re.search(r"[0-9] *[,\N{EN DASH}-]", value)
            value = list(islice(numbers, MAX_CHANNEL + 2)) if is_list else int(value)
        if isinstance(value, int):
            value = Count(range(1, min(value, MAX_CHANNEL + 1) + 1))
        channels = sorted(value)
    except (ValueError, TypeError):
        raise InputError(
            f"--channels must be a count such as 4, or a list such as 1,6,11 or 1-11, not {value!r}"
        ) from None
    if not channels:
        raise InputError("--channels must give at least one channel")
    if not all(type(channel) is int and 0 <= channel <= MAX_CHANNEL for channel in channels):
        raise InputError(f"--channels must be whole numbers from 0 to {MAX_CHANNEL:,}")
    if len(set(channels)) < len(channels):
        raise InputError("--channels lists a channel twice")
    return value if isinstance(value, Count) else tuple(channels)


def broker_address(url: str, name: str = "--broker") -> "Address":
    from cochannel_agents.mqtt.address import Address  # Loads OpenSSL.

    if "@" in url or "?" in url:  # Never repeat this one: it may hold a password.
        raise InputError(
            f"{name} cannot hold a user name or password, which others could read there; "
            "give --username, and COCHANNEL_PASSWORD or --password-file"
        )
    try:
        parts = urlsplit(url)
        port = _PORTS[parts.scheme] if parts.port is None else parts.port
        path = (parts.path or "/mqtt") if parts.scheme in ("ws", "wss") else None
        fits = re.fullmatch("[!-~]+", path) if path else parts.path in ("", "/")
        if parts.scheme in _PORTS and parts.hostname and port and fits and not parts.fragment:
            parts.hostname.encode("idna")
            return Address(parts.hostname, port, tls=parts.scheme in ("mqtts", "wss"), path=path)
    except (KeyError, ValueError):
        pass
    forms = "mqtt://localhost:1883, mqtts://HOST, ws://HOST:PORT/PATH or wss://HOST/PATH"
    raise InputError(f"{name} must look like {forms}, not {url!r}")
