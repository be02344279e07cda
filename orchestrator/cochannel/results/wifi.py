"""The keys of a Wi-Fi network's results: its present plan, and what a new one changes."""

from collections.abc import Mapping, Sequence
from typing import Any

from cochannel.inputs.wording import counted, listed
from cochannel.measure.checker import hard_conflicts, judge_assignment
from cochannel.measure.record import Record, Tuning
from cochannel.networks import Assignment, Network, ProblemKind
from cochannel.networks.band import blocks_of, dfs_moves, keeps_widths
from cochannel.networks.wifi.channels import extent
from cochannel.results.shared_keys import throughput_keys
from cochannel_agents.core.spectrum import WIDTHS, Spectrum, code_text, split, turned, with_width

MAY_SHARE = (
    "a conflict keeps this protocol from converging, and a Wi-Fi band may allow no plan without "
    "one; with `exclusive = False` it converges once its cells settle"
)


def present_plan(network: Network) -> Assignment:
    return {cell.id: [] if cell.channel is None else [cell.channel] for cell in network.cells}


def timeline_of(network: Network, record: Record) -> list[Tuning]:
    """Fixed cells have no agent to tell that they transmit."""
    fixed = [Tuning(0.0, cell.id, (cell.channel or 0,)) for cell in network.cells if cell.fixed]
    return fixed + record.timeline()


def present_keys(network: Network) -> dict[str, Any]:
    if not network.has_present:
        return {}
    plan = present_plan(network)
    findings = judge_assignment(network, plan)
    present = {
        "conflicts": len(findings.conflicts),
        **throughput_keys(network, plan, ProblemKind.THROUGHPUT),
        "channels_used": len(findings.channels),
        "without_channel": sum(not on for on in plan.values()),
    }
    if not network.fixed:
        return {"present": present}
    among = len(findings.conflicts) - len(hard_conflicts(network, plan))
    return {"present": present, "fixed": {"cells": len(network.fixed), "conflicts": among}}


def wifi_keys(network: Network, assignment: Assignment) -> dict[str, Any]:
    """They come last, since `assignment` is then for readers: plain numbers, and widths apart."""
    keys = present_keys(network)
    if network.has_present:
        keys["changes"] = len(changed(network, assignment))
    if network.spectrum:
        parts = {cell: list(map(split, on)) for cell, on in assignment.items()}
        keys["assignment"] = {cell: [number for number, _ in on] for cell, on in parts.items()}
        keys["widths_mhz"] = {cell: on[0][1] for cell, on in parts.items() if on and on[0][1]}
        keys["blocks"] = blocks_of(network, assignment)
        if network.spectrum.band == "5":
            keys["dfs_moves"] = dfs_moves(network, assignment)
    return keys


def with_widths(result: Mapping[str, Any]) -> Assignment:
    """A result's assignment, as it was before `wifi_keys`."""
    widths = result.get("widths_mhz") or {}
    blocks, settings = (
        each if isinstance(each := result.get(key), dict) else {} for key in ("blocks", "settings")
    )
    band = str(settings.get("band"))

    def channel(cell: str, number: int) -> int:
        other = turned(number, widths[cell])
        is_other = band in WIDTHS and blocks.get(cell) == extent(Spectrum(band), other)
        return other if is_other else with_width(number, widths[cell])

    return {
        cell: [channel(cell, number) for number in on] if cell in widths else on
        for cell, on in result["assignment"].items()
    }


def changed(network: Network, assignment: Mapping[str, Sequence[int]]) -> list[str]:
    """The cells that have left their present channel, for another or for none."""
    had = (cell for cell in network.cells if cell.channel is not None)
    return [cell.id for cell in had if list(assignment[cell.id]) != [cell.channel]]


def band_settings(network: Network, band: Sequence[int] | None) -> dict[str, Any]:
    """The channels to choose from, with those that have a width of their own written out."""
    if not (network.spectrum and band):
        return {"channels": band and list(band)}
    others = [code_text(channel) for channel in band if split(channel)[1]]
    return {"channels": [c for c in band if not split(c)[1]], "other_channels": others or None}


def radio_settings(network: Network) -> dict[str, Any]:
    """As the flags that would read it so again."""
    given = {k: list(v) if isinstance(v, tuple) else v for k, v in network.radio_options.items()}
    return given | ({"band": network.spectrum.band} if network.spectrum else {})


def wifi_warnings(
    network: Network, assignment: Assignment, band: Sequence[int] | None, limited: bool = False
) -> list[str]:
    spectrum, warnings = network.spectrum, []
    if band is None:
        return []
    resized = []
    if spectrum and keeps_widths(network):
        now = {cell: spectrum.width_of(on[0]) for cell, on in assignment.items() if on}
        if resized := [cell for cell, own in network.widths.items() if now.get(cell, own) != own]:
            warnings.append(
                f"{counted(len(resized), 'AP')} changed width to {spectrum.width} MHz, since a "
                f"protocol has channels of only one --width: {listed(resized, 10)}; cochannel plan "
                "keeps each AP's width"
            )
    blocks = set(map(spectrum.parts, band)) if spectrum else set()
    outside = [
        cell.id
        for cell in network.cells
        if cell.channel is not None and not cell.fixed and cell.channel not in band
        if not (spectrum and spectrum.parts(cell.channel) in blocks)
    ]
    moved = set(changed(network, assignment))
    if stayed := [cell for cell in outside if cell not in moved]:
        warnings.append(
            f"{counted(len(stayed), 'AP')} kept a present channel or width that is not among those "
            f"to choose from: {listed(stayed, 10)}"
        )
    elif not limited and (outside := list(set(outside).difference(resized))):
        warnings.append(
            f"{counted(len(outside), 'AP')} left a present channel or width that is not among "
            "those to choose from; --channels and --width set those"
        )
    return warnings
