"""What a deployment tells its agents: the keys of their config files, and the files beside them."""

import ast
import contextlib
import csv
import sys
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from cochannel.deploy.files import File, Files
from cochannel.errors import InputError
from cochannel.faults.file import central_name, scenario_text
from cochannel.inputs.planners import is_own_planner, own_planner
from cochannel.inputs.wording import listed
from cochannel.networks.formats.demands import HEADER
from cochannel.networks.formats.snapshot import SUFFIX, snapshot_text
from cochannel.options.declaring import declared
from cochannel.options.deploying import DeployOptions
from cochannel.options.running import Emulating
from cochannel.run_folder.csv_text import csv_text
from cochannel.setup.config import Config
from cochannel.setup.model import Setup
from cochannel.setup.user_protocol import data_to_ship, files_to_ship, is_own, root_to_ship
from cochannel_agents.core.parameters import in_effect
from cochannel_agents.core.settings import Settings
from cochannel_agents.user_protocols.blame import Source
from cochannel_agents.user_protocols.guard import source_of

PROTOCOL = "protocol"
"""The folder of a user's protocol."""
_IN_CENTRAL_IMAGE = ("cochannel", "networkx", "numba", "numpy", "ortools", "scipy")
_DRAWN = (
    "faults",
    "random_faults",
    "random_primaries",
    "primary_share",
    "primary_stay",
    "clock_offset",
    "clock_drift",
    "churn",
)
"""The faults of these options are drawn once and shipped as a file, since cells run endlessly."""


@dataclass
class ConfigBundle:
    cells: dict[str, Any]
    central: dict[str, Any]
    """The config keys of the cells and of the central agent. `[[cell]]` tables may follow them."""
    files: Files = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def ship(self, key: str, name: str, text: str) -> None:
        self.cells[key], self.files[name] = name, File(text)


def bundle_of(setup: Setup, config: Config[DeployOptions]) -> ConfigBundle:
    options, network, scenario = config.options, setup.whole, setup.scenario
    told = {key: each for key, each in declared(Emulating).items() if key not in _DRAWN}
    # Settings are written out even at their defaults, which an image of another release may change.
    names = (each.name for each in fields(Settings))
    keys = {name: told[name].typed_default for name in names if name in told}
    keys |= {key: value for key, value in config.given.items() if key in told}
    keys |= {"round": setup.settings.round, "duration": None}
    keys |= {"trace": True} if options.trace else {}
    values = in_effect(setup.protocol, setup.settings.set).items()
    if setup.groups:  # Two protocols may have different defaults for a parameter of one name.
        values = dict(change for group in setup.groups for change in group.set).items()
    keys["set"] = {name: "none" if value is None else value for name, value in values} or None
    bundle = ConfigBundle(
        {"protocol": setup.name} | keys, {"name": network.name, "duration": options.duration}
    )
    if scenario:
        bundle.ship("faults", "faults.toml", scenario_text(scenario, network))
    if setup.leasing and setup.leasing.changes:
        # Without its unit, a time such as 1.125 could be read as 1,125.
        rows = [HEADER, *((f"{time!r}s", *rest) for time, *rest in setup.leasing.changes)]
        bundle.ship("demands", "demands.csv", csv_text(rows, quoting=csv.QUOTE_NONNUMERIC))
    # A host that knew only its own cells could take a cell called central for the central agent.
    unclear = "faults" in bundle.cells and central_name(network) != "central"
    if setup.needs_network or options.range_limit is not None or unclear:
        bundle.ship("network", f"network{SUFFIX}", snapshot_text(network))
        bundle.central["network"] = bundle.cells["network"]
    if is_own(setup.name):
        shipped = _ship_protocol(bundle, source_of(setup.protocol), PROTOCOL)
        bundle.cells["protocol"] = bundle.central["protocol"] = shipped
    if is_own_planner(options.method) and (code := own_planner(options.method or "").source):
        bundle.cells["method"] = bundle.central["method"] = _ship_planner(bundle, code)
    mix = {}
    for group in setup.groups[1:]:
        name = group.name
        if is_own(name):
            source = source_of(group.protocol)
            name = _ship_protocol(bundle, source, f"{PROTOCOL}/mix-{source.name}")
        mix[name] = (options.mix or {}).get(group.name, 0.0)
    bundle.cells["mix"] = bundle.central["mix"] = mix or None
    return bundle


def _ship_protocol(bundle: ConfigBundle, source: Source, folder: str) -> str:
    if libraries := _libraries(source):
        bundle.warnings.append(
            f"the protocol imports {listed(libraries)}, which the images must have: the usual "
            "cell image has no numerical library. Name your own in --cell-image and --central-image"
        )
    return _ship_code(bundle, source, folder)


def _ship_planner(bundle: ConfigBundle, source: Source) -> str:
    if libraries := [name for name in _libraries(source) if name not in _IN_CENTRAL_IMAGE]:
        bundle.warnings.append(
            f"the planner imports {listed(libraries)}, which the central agent's image must have; "
            "name your own in --central-image"
        )
    return _ship_code(bundle, source, f"{PROTOCOL}/own-planner")


def _ship_code(bundle: ConfigBundle, source: Source, folder: str) -> str:
    """Gives the name by which the agents find it."""
    for name, data in data_to_ship(source).items():
        bundle.files[f"{folder}/{name}"] = File.of_bytes(data)
    for name, code in (codes := files_to_ship(source)).items():
        try:  # Swarm refuses an empty file.
            bundle.files[f"{folder}/{name}"] = File(code.decode() or "\n")
        except UnicodeDecodeError:
            cause = "save this file as UTF-8, so that it can be shipped"
            raise InputError(cause, root_to_ship(source) / name) from None
    return f"{folder}/{next(iter(codes))}:{source.name}"


def _libraries(source: Source) -> list[str]:
    """What it imports that is not the user's, nor Python's, nor ours."""
    imported, own = set(), {"cochannel_agents", *sys.stdlib_module_names}
    for name, code in files_to_ship(source).items():
        own.update(Path(name).with_suffix("").parts)
        imported |= _imports(code)
    return sorted(imported - own)


def _imports(code: bytes) -> set[str]:
    names = []
    with contextlib.suppress(SyntaxError, ValueError):  # A helper that is never run may be broken.
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.append(node.module)
    return {name.partition(".")[0] for name in names}
