"""What a hunt is after: a protocol, what is expected of it, and what may be done to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.networks import ProblemKind
from cochannel.options.hunting import KINDS, HuntOptions
from cochannel.setup.model import Setup
from cochannel.setup.protocols import entry_of


@dataclass(frozen=True)
class Target:
    """All that a worker is sent. It names the protocol, since a user's class cannot be pickled."""

    protocol: str
    fixed: Mapping[str, Any]
    """The options of a run that the user gave."""
    kinds: tuple[str, ...]
    expect: str
    seed: int
    patience: float | None
    watchdog: float
    scratch: Path
    stack_file: Path | None
    """Where a worker writes its stack if it must end itself."""
    recipe: tuple[str, Mapping[str, Any]] | None
    """A generator that takes a seed, and the options with which it is read."""
    hops: bool
    leases: bool
    planned: bool
    looks_ahead: bool
    t_sense: float
    band: tuple[int, ...] | None


def kinds_for(setup: Setup, options: HuntOptions) -> tuple[str, ...]:
    """The kinds of fault to draw: those asked for, or all that the protocol claims to survive."""
    protocol, entry = setup.protocol, entry_of(setup.name)
    plain = setup.kind is ProblemKind.COUNT and not (setup.whole.features or setup.whole.wifi)
    needs = {
        "central": (protocol.planned, "a protocol with a central agent"),
        "primary": (protocol.hops, "a hopping protocol"),
        "demand": (entry.leases, "a protocol that leases channels"),
        "band": (entry.leases or plain, "plain colouring, or leases"),
    }
    unfit = {kind: need for kind, (met, need) in needs.items() if not met}
    for kind in options.kinds or ():
        if kind in unfit:
            raise InputError(f"--kinds {kind} needs {unfit[kind]}")
    asked = set(KINDS).difference(entry.spared) if options.kinds is None else set(options.kinds)
    left_out = set(KINDS if "all" in (options.without or ()) else options.without or ())
    return tuple(k for k in KINDS if asked & {k, "all"} and k not in left_out and k not in unfit)
