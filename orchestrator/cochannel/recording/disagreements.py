"""Warnings about the cells of a deployment that were not started as the run is judged."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict

from cochannel.inputs.wording import listed, quoted
from cochannel.recording.log import Log
from cochannel.recording.reconstruction import BY_ANTENNAS, Merged, manifest_of, profile_of
from cochannel.recording.recorder import Recorder
from cochannel.setup.manifest import NOBODY, Manifest, marks_of
from cochannel.setup.model import Setup
from cochannel.setup.roster import roster_of
from cochannel_agents.core.protocol import Protocol
from cochannel_agents.emulation.routing import Antenna, Site
from cochannel_agents.runtime.identity import CODE, FAULTS, NETWORK

SAME_START_S = 0.5
_FAULTS = "set of faults, impairments or lease terms"


def disagreements(recorder: Recorder, merged: Merged) -> list[str]:
    setup, cells = merged.setup, merged.cells
    antennas, marks = roster_of(setup.network), marks_of(setup)
    if setup.network.name == BY_ANTENNAS:  # It may be only a part, so the hosts must agree.
        marks[NETWORK] = next((log.marks[NETWORK] for log in cells if NETWORK in log.marks), "")
    no_faults = marks_of(Setup(NOBODY, Protocol, "", setup.settings))[FAULTS]
    zeros = {log: log.on_our_clock(log.zero) for log in cells if log.zero is not None}
    latest_zero = min(zeros.values(), default=0.0) + SAME_START_S
    odd: dict[str, dict[str, None]] = {}
    for log in cells:
        manifest = manifest_of(recorder, log) or Manifest(*profile_of(log)[:2])
        theirs = marks | {FAULTS: no_faults, **log.marks}
        found = [*_of_manifest(log, manifest, setup, {m for m in marks if theirs[m] != marks[m]})]
        found += [] if setup.leasing or manifest.access_point else _of_antenna(log, antennas)
        found += ["time 0 for the faults"] * (log in zeros and zeros[log] > latest_zero)
        for difference in found:
            odd.setdefault(difference, {})[quoted(log.cell)] = None
    return [
        f"started with another {what} than the run is judged by: {listed(list(who))}"
        for what, who in odd.items()
    ]


def _of_manifest(
    log: Log, manifest: Manifest, setup: Setup, other_marks: set[str]
) -> Iterator[str]:
    if manifest.name.rpartition(":")[2] != setup.name.rpartition(":")[2]:
        yield "--protocol"
    elif [each.cells for each in manifest.groups] != [each.cells for each in setup.groups]:
        yield "--mix"
    elif CODE in other_marks:
        yield "version of the protocol's code"
    for key, value in asdict(manifest.settings).items():
        if value != getattr(setup.settings, key):
            yield "--band or --width" if key == "spectrum" else f"--{key.replace('_', '-')}"
    if NETWORK in other_marks:
        yield "network"
    clock, meant = (each.scenario.clocks.get(log.cell) for each in (manifest, setup))
    if FAULTS in other_marks or clock != meant:
        yield _FAULTS


def _of_antenna(log: Log, antennas: Mapping[str, Antenna]) -> list[str]:
    mine, meant = profile_of(log).antenna, antennas[log.cell]
    if isinstance(mine, Site) or isinstance(meant, Site):
        return ["position or range"] * (mine != meant)
    return ["list of neighbours"] * ({cell for cell in mine if cell in antennas} != set(meant))
