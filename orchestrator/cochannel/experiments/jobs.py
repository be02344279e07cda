"""One run of a sweep, as a worker carries it out."""

import functools
import json
import time
from pathlib import Path
from typing import Any, NamedTuple

from cochannel import values
from cochannel.api import load_network, plan, run
from cochannel.errors import CochannelError, InputError
from cochannel.experiments import provenance
from cochannel.experiments.measures import measured
from cochannel.experiments.model import Job, Row
from cochannel.experiments.options import INPUT_FILES, LOADING, LOGIN_FILES
from cochannel.networks import Network
from cochannel.networks.generators import GENERATORS
from cochannel.runners.options import make_setup
from cochannel.runners.own import file_and_class, is_own
from cochannel.solvers import Tuning
from cochannel.solvers.methods import method_for


class Context(NamedTuple):
    """What a worker must have in common with the sweep, or its row would not be comparable."""

    base: Path
    versions: dict[str, str]
    inputs: dict[str, str]
    """The digest of each input file."""


class NetworkError(InputError):
    """It is the network that cannot be used."""


def protocol_at(name: str, base: Path) -> str:
    if not is_own(name):
        return name
    file, kind = file_and_class(name)
    return f"{base / file}:{kind}"


def files_of(job: Job) -> list[str]:
    files = [job.options[key] for key in INPUT_FILES if key in job.options]
    if is_own(protocol := job.options.get("protocol", "")):
        files.append(file_and_class(protocol)[0])
    return files if _generated(job.network) else [*files, job.network]


def rehearse(job: Job, base: Path) -> None:
    """Raise what the run would be refused with, and run nothing."""
    network, options = _arguments(job, base)
    if "protocol" in options:
        make_setup(network, seed=job.seed, **options)
        return
    tuning = Tuning(**{key: options[key] for key in Tuning._fields if key in options})
    method_for(network, options.get("objective", "count"), options["method"], tuning)
    values.seconds(options.get("time_limit", 0), "--time-limit")
    values.channel_list(options.get("channels", 1))


def carry_out(job: Job, context: Context) -> Row:
    """Whatever goes wrong becomes the row's reason."""
    began = time.process_time()
    try:
        if changed := provenance.differences(context.versions, provenance.versions()):
            raise CochannelError(f"the worker has another version of {', '.join(changed)}")
        inputs = {file: provenance.digest(context.base / file) for file in files_of(job)}
        if changed := provenance.differences(context.inputs, inputs):
            raise CochannelError(f"{changed[0]} is not as it was when the sweep began")
        network, options = _arguments(job, context.base)
        if "protocol" in options:
            result = run(network, seed=job.seed, **options)
        else:
            result = plan(network, seed=job.seed, _repeatable=True, **options)
        row: Row = {"measures": measured(result), "warnings": result.get("warnings", [])}
    except CochannelError as error:
        row = {"reason": str(error)}
    except Exception as error:
        row = {"reason": f"unexpected {error!r}"}
    return row | {"cpu_s": round(time.process_time() - began, 3)}


def _generated(source: str) -> bool:
    return source.partition(":")[0].strip().lower() in GENERATORS


def _arguments(job: Job, base: Path) -> tuple[Network, dict[str, Any]]:
    options = dict(job.options)
    for key in options.keys() & {*INPUT_FILES, *LOGIN_FILES}:
        options[key] = str(base / options[key])
    if "protocol" in options:
        options["protocol"] = protocol_at(options["protocol"], base)
    loading = json.dumps({key: options.pop(key) for key in LOADING if key in options})
    try:
        if _generated(job.network) and not files_of(job):
            return _last_generated(job.network, loading), options
        source = job.network if _generated(job.network) else base / job.network
        return load_network(source, **json.loads(loading)), options
    except InputError as error:
        raise NetworkError(str(error)) from None


@functools.lru_cache(maxsize=1)
def _last_generated(source: str, loading: str) -> Network:
    """The series of one point and seed come one after another."""
    return load_network(source, **json.loads(loading))
