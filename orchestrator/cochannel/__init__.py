"""Emulate decentralised radio channel assignment with real agents over MQTT.

The names in `__all__` are the whole public API. They load on first use, so that the command line
and the helper processes start quickly.
"""

import importlib
from typing import TYPE_CHECKING

from cochannel.errors import CochannelError, InputError, Interrupted, NoSolutionError

if TYPE_CHECKING:
    from cochannel.api import Simulation, check, compare, env, info, plan, run
    from cochannel.experiments.sweeps import sweep
    from cochannel.hunting.hunts import hunt
    from cochannel.launchers.survey import survey
    from cochannel.networks import load_network
    from cochannel.reports.drawing import draw
    from cochannel.reports.pages import report

__version__ = "0.2.0"

__all__ = [
    "CochannelError",
    "InputError",
    "Interrupted",
    "NoSolutionError",
    "Simulation",
    "check",
    "compare",
    "draw",
    "env",
    "hunt",
    "info",
    "load_network",
    "plan",
    "report",
    "run",
    "survey",
    "sweep",
]

_HOMES = {
    "draw": "cochannel.reports.drawing",
    "hunt": "cochannel.hunting.hunts",
    "report": "cochannel.reports.pages",
    "survey": "cochannel.launchers.survey",
    "sweep": "cochannel.experiments.sweeps",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'cochannel' has no attribute {name!r}")
        from cochannel.garbage import seldom_collected

        with seldom_collected():
            return getattr(importlib.import_module(_HOMES.get(name, "cochannel.api")), name)
