"""What a hunt leaves of a failure: the files of the case, its traced run, and its command."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.hunting.cases import Case
from cochannel.hunting.judging import Finding
from cochannel.hunting.target import Target
from cochannel.hunting.trials import ERRORS, Outcome, input_files, run_to_the_end, setup_of, unheard
from cochannel.inputs.objects import ClassName
from cochannel.networks import Network, load_network
from cochannel.networks.formats.snapshot import SUFFIX, snapshot_text
from cochannel.options.declaring import declared
from cochannel.options.parameters import within_value
from cochannel.options.running import RunOptions
from cochannel.results.evaluation import evaluate
from cochannel.run_folder.writing import FAULTS, NETWORK, network_text, write_run
from cochannel.runners.watchdog import WatchedWorld
from cochannel.setup.user_protocol import file_and_class, is_own


def case_files(case: Case, scratch: Path) -> tuple[str, dict[str, str]]:
    """The name of the network's file, and all the texts by name. There is always a faults file."""
    files = {NETWORK: network_text(case.network), FAULTS: "format = 1\n"} | input_files(case)
    (scratch / NETWORK).write_text(files[NETWORK], encoding="utf-8")
    if _reads_back(scratch / NETWORK, case.network):
        return NETWORK, files
    return f"network{SUFFIX}", files | {f"network{SUFFIX}": snapshot_text(case.network)}


def _reads_back(path: Path, network: Network) -> bool:
    try:
        return replace(load_network(path), name=network.name) == network
    except InputError:
        return False


def traced_run(target: Target, case: Case, outcome: Outcome, folder: Path) -> Finding | None:
    """Run it as its command will, and write that run. Gives the error that ended it, if one did."""
    with unheard(target) as last_words:
        setup = setup_of(target, case, duration=outcome.duration, trace=True)
        record, error = run_to_the_end(WatchedWorld(setup, target.watchdog, last_words))
    folder.mkdir()
    write_run(folder, setup, evaluate(setup, record))
    return error


def command(target: Target, case: Case, outcome: Outcome, network: Path) -> list[str]:
    """The arguments after `cochannel`. All paths are absolute."""
    assert outcome.finding
    protocol = target.protocol
    if isinstance(protocol, ClassName) and protocol.file is None:
        protocol = f"FILE.py:{protocol.given.__name__}"
    elif is_own(protocol):
        file, name = file_and_class(protocol)
        protocol = f"{os.path.abspath(file)}:{name}"
    options = {**case.options, **target.fixed, "duration": outcome.duration}
    options |= {Path(name).stem: network.with_name(name) for name in input_files(case)}
    if outcome.finding.rule in ERRORS:
        options["watchdog"] = target.watchdog or None
    return ["run", str(network), "--virtual", "--protocol", protocol, *_flags(options)]


def _flags(options: Mapping[str, Any]) -> Iterator[str]:
    for key, option in declared(RunOptions).items():
        value = options.get(key)
        if value is None or (value == option.default and key != "seed"):
            continue
        if isinstance(value, bool):
            yield option.flag
        elif option.is_path:
            yield from (option.flag, os.path.abspath(value))
        elif key == "set":
            for name, each in value.items():
                yield from (option.flag, f"{name}={within_value(_text(each))}")
        elif key == "channels":
            yield from (option.flag, _band(value))
        else:
            yield from (option.flag, _text(value))


def _band(channels: int | tuple[int, ...]) -> str:
    if isinstance(channels, int):
        return str(channels)
    return _text(channels) + "," * (len(channels) == 1)


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_text(each)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)
