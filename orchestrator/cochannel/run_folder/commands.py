"""The commands that carry out a plan on each AP, and those that undo it. We never run them."""

import shlex
from urllib.parse import quote

from cochannel.errors import InputError
from cochannel.inputs.wording import listed, quoted
from cochannel.networks import Assignment, Network
from cochannel.networks.model import Device
from cochannel.networks.wifi.channels import label
from cochannel_agents.access_point.switching import side_of, standard_for, switch_arguments
from cochannel_agents.core.spectrum import Spectrum, bondings, split


def check_devices(network: Network, tool: str) -> None:
    """Before the planning, so that none is wasted."""
    devices = network.devices
    if not devices:
        raise InputError(
            "--commands needs each AP's interface, so the network must be scans that begin with "
            "the output of `iw dev` or `iwinfo`, as those of cochannel survey do",
            network.name,
        )
    lacking = [
        c for c in network.own if c not in devices or (tool == "uci" and devices[c].phy is None)
    ]
    if lacking:
        what, aps = "phy" if tool == "uci" else "interface", listed([*map(quoted, lacking)], 5)
        cause = f"--commands {tool} needs the {what} of {aps}"
        raise InputError(f"{cause}; put the output of `iw dev` before each scan", network.name)


def scripts(network: Network, assignment: Assignment, tool: str) -> dict[str, str]:
    """By file name, two for each AP that changes."""
    found, spectrum = {}, network.spectrum
    for cell in network.cells:
        old, [new] = cell.channel, assignment[cell.id]
        if spectrum and old is not None and old != new:
            name, device = quote(cell.id, safe=""), network.devices[cell.id]
            for folder, way in (("apply", (old, new)), ("undo", (new, old))):
                found[f"{folder}/{name}.sh"] = _script(spectrum, device, *way, tool)
    return found


def _script(spectrum: Spectrum, device: Device, old: int, new: int, tool: str) -> str:
    lines = ["#!/bin/sh", f"# From channel {label(spectrum, old)} to {label(spectrum, new)}."]
    if spectrum.needs_dfs(new):
        lines.append("# This is a DFS channel: the AP is off the air for a minute or more.")
    commands = (_uci if tool == "uci" else _hostapd)(spectrum, device, old, new)
    return "\n".join([*lines, "set -e", *commands, ""])


def _uci(spectrum: Spectrum, device: Device, old: int, new: int) -> list[str]:
    """OpenWrt calls the radio of phy N radioN, unless it has been renamed."""
    radio, number, width = f"radio{device.phy}", split(new)[0], spectrum.width_of(new)
    lines = [f"uci set wireless.{radio}.channel={number}"]
    sided = width == 40 and len(bondings(spectrum, number, width)) > 1
    if width != spectrum.width_of(old) or (width == 40 and spectrum.band == "2.4"):
        standard = standard_for(spectrum, new, device.standard)
        mode = "NOHT" if standard == "NOHT" else f"{standard}{width}"
        side = "+-"[side_of(spectrum, new) < 0] * (sided and standard == "HT")
        lines.append(f"uci set wireless.{radio}.htmode={mode}{side}")
    return [*lines, "uci commit wireless", "wifi reload"]


def _hostapd(spectrum: Spectrum, device: Device, old: int, new: int) -> list[str]:
    """`hostapd_cli` exits with 0 even if hostapd refuses, so its answer is checked."""
    words = ["hostapd_cli", "-i", device.interface, "chan_switch"]
    words += switch_arguments(spectrum, new, device.standard)
    doubt = "# The scans do not show its standard. Add vht or he, or the switch turns them off."
    refused = "echo 'hostapd refused the switch' >&2; exit 1;"
    switch = f"{shlex.join(words)} | grep OK || {{ {refused} }}"
    return [switch] if device.standard else [doubt, switch]
