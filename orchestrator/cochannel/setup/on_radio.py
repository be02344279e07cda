"""What `agent --hostapd` is asked to do. Its network is the one AP, as the radio shows it."""

import re
import shutil
from dataclasses import replace

from cochannel.errors import InputError
from cochannel.inputs.wording import listed, quoted
from cochannel.networks import Cell, Network
from cochannel.options.declaring import declared
from cochannel.options.deploying import AgentOptions, Connecting, OnRadio
from cochannel.setup.building import partial_setup
from cochannel.setup.config import Config, required
from cochannel.setup.deployment import AgentOrder, joining
from cochannel.setup.protocols import TABLE, Entry, entry_of, those
from cochannel_agents.access_point.beacon_id import MAX_ID_BYTES
from cochannel_agents.access_point.channels import channel_at, channel_shown, width_shown
from cochannel_agents.access_point.radio import RadioSpec
from cochannel_agents.access_point.tools import Found
from cochannel_agents.core.spectrum import WIDTHS, Spectrum, code_text

DEFAULT_PROTOCOL = "anneal"
SWITCH_GAP_S = 10.0
SCAN_GAP_S = 30.0
_OF_USE = {
    *declared(Connecting),
    *declared(OnRadio),
    *("id", "protocol", "set", "objective", "seed", "round", "time_limit", "trace", "health_file"),
    *("channels", "dfs", "min_signal", "sense_miss", "air_header", "bitrate"),
    *("loss", "burst", "latency", "jitter", "duplicate", "reorder"),
}
"""Any other option describes a network, or a part of the emulation that a real radio replaces."""
_INTERFACE = re.compile(r"(.*/)?[^\s/:-][^\s/:]{0,14}")


def checked_for_radio(config: Config[AgentOptions]) -> AgentOptions:
    """Refuses all that it can before hostapd is asked, since that may take a long wait."""
    options, protocol = config.options, config.given.get("protocol", DEFAULT_PROTOCOL)
    with config.traced():
        required(options.broker, "broker")
        required(options.run, "run")
        for key, option in declared(AgentOptions).items():
            if key in config.given and key not in _OF_USE:
                cause = "the radio has its own band, width and neighbours, and its own faults"
                raise InputError(f"{option.flag} cannot go with --hostapd: {cause}")
        if not _INTERFACE.fullmatch(options.hostapd or ""):
            cause = "--hostapd must be an interface such as wlan0, or its control socket's path"
            raise InputError(f"{cause}; not {quoted(options.hostapd or '')}")
        cell, *others = options.id or ["its BSSID"]
        if others or len(cell.encode()) > MAX_ID_BYTES or not cell.isprintable():
            raise InputError(f"--id must be one printable name of up to {MAX_ID_BYTES} bytes")
        if reason := _unfit(protocol, entry_of(protocol)):
            able = those(lambda entry: not _unfit("anneal", entry))
            raise InputError(f"--protocol {protocol} {reason}; on a real AP, use {able}")
    if not shutil.which("iw"):
        raise InputError("--hostapd needs the program iw, which is not on the PATH")
    return replace(options, protocol=protocol)


def _unfit(name: str, entry: Entry) -> str | None:
    """A user's protocol is also stopped when it first asks for what the radio refuses."""
    if entry.plain.cell_class.hops:
        return "would take the AP off the air, to sense before each hop"
    if entry.leases:
        return "would take the AP off the air whenever it has no lease"
    if entry.explores:
        return "never stops switching, and learns from a throughput that a real radio does not tell"
    if name in TABLE and entry.wifi != "shares":
        return "would take the AP off the air while it has no channel of its own"
    return None


def radio_order(config: Config[AgentOptions], options: AgentOptions, found: Found) -> AgentOrder:
    band, width = channel_at(found.own)[0] or "", width_shown([found.own])
    if width not in WIDTHS[band]:
        raise InputError(f"the AP is {width} MHz wide, which the {band} GHz band does not have")
    spectrum = Spectrum(band, width)
    (cell,) = options.id or [found.own.bssid or ""]
    channel = channel_shown(spectrum, [found.own])
    network = Network((Cell(cell, channel=channel),), (), "its own AP", spectrum=spectrum)
    with config.traced():
        setup = partial_setup({cell: {}}, options.protocol, options, network)
        channels, warnings = _band(spectrum, setup.settings.channels or (), found, options)
        place = joining(options, [cell])
    if options.channels:
        warnings += setup.network.warnings
    radio = RadioSpec(
        options.hostapd or "",
        found.bssids,
        channel,
        found.allowed,
        options.switch_gap or SWITCH_GAP_S,
        options.scan_gap or SCAN_GAP_S,
        options.min_signal,
        options.dry_run,
    )
    setup = replace(
        setup,
        settings=replace(setup.settings, channels=channels),
        network=replace(setup.network, warnings=tuple(warnings)),
        trace=options.trace,
    )
    return AgentOrder(*place, setup, (cell,), radio)


def _band(
    spectrum: Spectrum, asked: tuple[int, ...], found: Found, options: AgentOptions
) -> tuple[tuple[int, ...], list[str]]:
    """The channels that the protocol chooses from, and warnings about them."""
    wanted = [each for each in asked if options.channels or not spectrum.needs_dfs(each)]
    band = [each for each in wanted if set(found.allowed).issuperset(spectrum.parts(each))]
    if not band:
        allowed = listed(list(map(str, found.allowed)), 60) or "none"
        raise InputError(
            f"no channel of {spectrum.width} MHz is left to choose from. The radio allows {allowed}"
            "; check hostapd's country_code, and --channels, which must list any DFS channel"
        )
    warnings = []
    if options.channels and (barred := [code_text(each) for each in wanted if each not in band]):
        warnings.append(f"left out of --channels, since the radio forbids it: {listed(barred)}")
    if dfs := [code_text(each) for each in band if spectrum.needs_dfs(each)]:
        warnings.append(
            f"on a switch to {listed(dfs)}, hostapd goes off the air for a minute or more to "
            "listen for radar, and may not be able to scan there"
        )
    return tuple(band), warnings
