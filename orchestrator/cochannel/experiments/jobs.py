"""One run of a sweep, as a worker carries it out."""

import functools
import json
import os
import time
import traceback
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cochannel.api import load_network, plan, run
from cochannel.api.plans import Plan
from cochannel.api.runs import Run
from cochannel.api.sources import OnNetwork
from cochannel.errors import CochannelError, InputError, traceback_behind
from cochannel.experiments import provenance
from cochannel.experiments.measures import measured
from cochannel.experiments.model import BY_CELL, TIME, Job, NetworkName, Row
from cochannel.experiments.options import input_files, named_files
from cochannel.inputs.objects import ClassName
from cochannel.inputs.planners import OwnPlanner, file_and_function, is_own_planner, own_planner
from cochannel.measure.record import Record
from cochannel.measure.series import over_time
from cochannel.networks import Network
from cochannel.networks.generators.layouts import GENERATORS
from cochannel.options.declaring import declared
from cochannel.options.reading import Reading, is_own_loss
from cochannel.options.signatures import taking
from cochannel.setup.building import run_setup
from cochannel.setup.class_contents import Contents
from cochannel.setup.model import Setup
from cochannel.setup.user_protocol import file_and_class, helpers_of, is_own, listed_files


class Context(NamedTuple):
    """What a worker must have in common with the sweep, or its row would not be comparable."""

    base: Path
    versions: dict[str, str]
    inputs: dict[str, str]
    """The digest of each input file."""
    parts: dict[str, list[str]]
    """The files that an input brings in: a protocol's helpers, or the curves of a radio."""
    timed: dict[str, list[str]]
    """By series, the quantities to keep over time or over cells."""


class NetworkError(InputError):
    """It is the network that cannot be used."""


def _protocols_of(job: Job) -> list[str]:
    names = [job.options.get("protocol"), *job.options.get("mix", ())]
    return [name for name in names if name]


def _in_files(names: Iterable[str]) -> list[str]:
    return [name for name in names if is_own(name) and not isinstance(name, ClassName)]


def classes_in(jobs: Sequence[Job]) -> list[ClassName]:
    """The protocols that exist only in this process."""
    names = {id(name): name for job in jobs for name in _protocols_of(job)}
    return [name for name in names.values() if isinstance(name, ClassName)]


def planners_in(jobs: Sequence[Job]) -> list[OwnPlanner]:
    """Those that exist only in this process."""
    methods = dict.fromkeys(job.options.get("method") for job in jobs)
    return [method for method in methods if isinstance(method, OwnPlanner)]


def _names_a_file(method: str) -> bool:
    return is_own_planner(method) and not isinstance(method, OwnPlanner)


def protocol_at(name: str, base: Path) -> str:
    if isinstance(name, ClassName) or not is_own(name):
        return name
    file, kind = file_and_class(name)
    return f"{base / file}:{kind}"


def files_of(job: Job) -> list[str]:
    files = list(input_files(job.options).values())
    files += [file_and_class(name)[0] for name in _in_files(_protocols_of(job))]
    if _names_a_file(method := job.options.get("method", "")):
        files.append(file_and_function(method)[0])
    if is_own_loss(model := job.options.get("path_loss", "")):
        files.append(model.rpartition(":")[0])
    has_no_file = _generated(job.network) or isinstance(job.network, NetworkName)
    return files if has_no_file else [*files, job.network]


def context_of(
    jobs: Sequence[Job], base: Path, timed: dict[str, list[str]] | None = None
) -> Context:
    parts: dict[str, list[Path]] = {}
    for name in sorted(_in_files({name for job in jobs for name in _protocols_of(job)})):
        parts.setdefault(file_and_class(name)[0], []).extend(helpers_of(protocol_at(name, base)))
    for method in sorted(filter(_names_a_file, {job.options.get("method", "") for job in jobs})):
        if source := own_planner(str(base / method)).source:
            helpers = (Path(path) for path, _ in source.helpers)
            parts.setdefault(file_and_function(method)[0], []).extend(helpers)
    for file in {file for job in jobs for file in input_files(job.options).values()}:
        parts[file] = provenance.named_in(base / file)
    named = {
        file: [os.path.relpath(each.resolve(), base) for each in parts[file]] for file in parts
    }
    files = dict.fromkeys(file for job in jobs for file in files_of(job))
    inputs = _digests(list(files), named, base)
    for name in classes_in(jobs):
        inputs[str(name)] = Contents(name.given).digest
        inputs |= _digests([str(path) for path in listed_files(name)], {}, base)
    for planner in planners_in(jobs):
        inputs[str(planner)] = Contents(planner.function).digest
    for job in (each for each in jobs if isinstance(each.network, NetworkName)):
        reading = {key: job.options[key] for key in declared(Reading) if key in job.options}
        if (name := f"{job.network} with {reading}" if reading else str(job.network)) not in inputs:
            inputs[name] = provenance.network_digest(_arguments(job, base)[0])
    return Context(base, provenance.versions(), inputs, named, timed or {})


def _digests(files: list[str], parts: dict[str, list[str]], base: Path) -> dict[str, str]:
    whole = (each for file in files for each in (file, *parts.get(file, ())))
    return {file: provenance.digest(base / file) for file in whole}


def rehearse(job: Job, base: Path) -> None:
    """Raise what the run would be refused with, and run nothing."""
    network, options = _arguments(job, base)
    if "sticky" in options and isinstance(options["sticky"], bool) != ("protocol" in options):
        raise InputError("--sticky is true or false for a protocol, and a result for a method")
    if "protocol" in options:
        run_setup(network, options["protocol"], Run(seed=job.seed, **options))
    else:
        Plan(network, **options).check_method()


def carry_out(job: Job, context: Context) -> Row:
    """Whatever goes wrong becomes the row's reason."""
    began = time.process_time()
    try:
        if changed := provenance.differences(context.versions, provenance.versions()):
            raise CochannelError(f"the worker has another version of {', '.join(changed)}")
        inputs = _digests(files_of(job), context.parts, context.base)
        if changed := provenance.differences(context.inputs, inputs):
            raise CochannelError(f"{changed[0]} is not as it was when the sweep began")
        network, options = _arguments(job, context.base)
        row: Row = {}
        wanted = context.timed.get(job.series, [])
        result: Any
        if "protocol" in options:
            keep = functools.partial(
                _keep_course, row, [name for name in wanted if name != BY_CELL]
            )
            result = run(network, seed=job.seed, _recorded=keep, **options)
        else:
            result = plan(network, seed=job.seed, _repeatable=True, **options)
        row |= {"measures": measured(result), "warnings": result.get("warnings", [])}
        row |= {BY_CELL: sorted((result[BY_CELL] or {}).values())} if BY_CELL in wanted else {}
        row |= {"tallies": result["tallies"]} if result.get("tallies") else {}
    except CochannelError as error:
        row = {"reason": str(error), "traceback": traceback_behind(error)}
    except Exception as error:
        row = {"reason": f"unexpected {error!r}", "traceback": traceback.format_exc()}
    return row | {"cpu_s": round(time.process_time() - began, 3)}


def _keep_course(row: Row, names: list[str], setup: Setup, record: Record) -> None:
    if names:  # A live run ends a little late, but all seeds must have the same steps.
        course = over_time(setup.whole, record, setup.duration or record.duration)
        row["over_time"] = {name: course.get(name, []) for name in (TIME, *names)}


def _generated(source: str) -> bool:
    return source.partition(":")[0].strip().lower() in GENERATORS


def _arguments(job: Job, base: Path) -> tuple[Network, dict[str, Any]]:
    options = {**job.options, **{k: str(base / f) for k, f in named_files(job.options).items()}}
    if "protocol" in options:
        options["protocol"] = protocol_at(options["protocol"], base)
    if "mix" in options:
        options["mix"] = {protocol_at(name, base): share for name, share in options["mix"].items()}
    if _names_a_file(options.get("method", "")):
        options["method"] = str(base / options["method"])
    if is_own_loss(options.get("path_loss", "")):
        options["path_loss"] = str(base / options["path_loss"])
    loading = json.dumps({key: options.pop(key) for key in declared(Reading) if key in options})
    try:
        if isinstance(job.network, NetworkName):
            return _read_object(network=job.network.given, **json.loads(loading)), options
        if _generated(job.network) and not files_of(job):
            return _last_generated(job.network, loading), options
        source = job.network if _generated(job.network) else base / job.network
        return load_network(source, **json.loads(loading)), options
    except InputError as error:
        raise NetworkError(str(error)) from None


@taking(OnNetwork)
def _read_object(asked: OnNetwork) -> Network:
    return asked.loaded()


@functools.lru_cache(maxsize=1)
def _last_generated(source: str, loading: str) -> Network:
    """The series of one point and seed come one after another."""
    return load_network(source, **json.loads(loading))
