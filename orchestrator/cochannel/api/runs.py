"""Running protocols."""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from cochannel.api.sources import File, Source, as_network
from cochannel.errors import InputError, Interrupted
from cochannel.faults.file import scenario_text
from cochannel.measure import export as exporting
from cochannel.measure import folder
from cochannel.networks.providers import Weights
from cochannel.runners.live import run_live
from cochannel.runners.options import make_setup
from cochannel.runners.result import evaluate
from cochannel.runners.setup import Progress, Watcher
from cochannel.runners.virtual import run_virtual
from cochannel.values import Channels, Time

DEFAULT_NETWORK = "random:cells=20,range=0.35,seed=0"


def run(
    network: Source = DEFAULT_NETWORK,
    protocol: str = "dlf",
    *,
    range: float | None = None,
    demand: int | None = None,
    virtual: bool = False,
    seed: int = 0,
    duration: Time | None = None,
    t_max: Time = 2.0,
    t_sense: Time = 0.1,
    channels: Channels | None = None,
    range_limit: float | None = None,
    objective: str | None = None,
    method: str | None = None,
    central: bool = True,
    broker: str | None = None,
    credentials: File | None = None,
    username: str | None = None,
    password_file: File | None = None,
    ca_file: File | None = None,
    cert_file: File | None = None,
    key_file: File | None = None,
    round: Time | None = None,
    time_limit: Time = 10.0,
    horizon: int | str | None = None,
    loss: float | str = 0.0,
    burst: float | str = 1.0,
    latency: Time = 0.0,
    jitter: Time = 0.0,
    duplicate: float | str = 0.0,
    reorder: float | str = 0.0,
    clock_offset: Time = 0.0,
    clock_drift: float | str = 0.0,
    faults: File | None = None,
    random_faults: int = 0,
    random_primaries: int = 0,
    window: Time | None = None,
    lease_term: Time | None = None,
    lease_drift: float | str | None = None,
    demands: File | None = None,
    churn: float | str | None = None,
    weights: Weights | None = None,
    sticky: bool = True,
    out: File | None = None,
    export: File | None = None,
    trace: bool = False,
    _watch: Watcher | None = None,
) -> dict[str, Any]:
    """Run a protocol, live or in virtual time. The arguments are the flags of `cochannel run`.

    On Ctrl-C the run ends in good order, `out` is written, and `Interrupted` carries the result.
    """
    setup = make_setup(
        as_network(network, range, demand),
        protocol,
        virtual=virtual,
        seed=seed,
        duration=duration,
        t_max=t_max,
        t_sense=t_sense,
        channels=channels,
        range_limit=range_limit,
        objective=objective,
        method=method,
        central=central,
        broker=broker,
        login={
            "credentials": credentials,
            "username": username,
            "password_file": password_file,
            "ca_file": ca_file,
            "cert_file": cert_file,
            "key_file": key_file,
        },
        round=round,
        time_limit=time_limit,
        horizon=horizon,
        loss=loss,
        burst=burst,
        latency=latency,
        jitter=jitter,
        duplicate=duplicate,
        reorder=reorder,
        clock_offset=clock_offset,
        clock_drift=clock_drift,
        faults=faults,
        random_faults=random_faults,
        random_primaries=random_primaries,
        window=window,
        lease_term=lease_term,
        lease_drift=lease_drift,
        demands=demands,
        churn=churn,
        weights=weights,
        sticky=sticky,
    )
    if trace and out is None:
        raise InputError("--trace is written to the run's folder; give --out")
    setup = replace(setup, trace=trace)
    scenario = setup.scenario
    warnings = [] if export is None else exporting.check_target(Path(export), setup.network)
    with contextlib.nullcontext() if out is None else folder.claimed(Path(out), setup.network):
        record = (run_virtual if virtual else run_live)(setup, _watch)
        if _watch:
            _watch(Progress("checking"))
        try:
            result = evaluate(setup, record)
        except KeyboardInterrupt:  # The run itself is over, and must not be lost.
            record.interrupted = True
            result = evaluate(replace(setup, central=False), record)
        result.summary["warnings"] += warnings
        if out is not None:
            eventful = scenario.faults or scenario.rules or scenario.clocks
            text = scenario_text(scenario, setup.network) if eventful else None
            folder.write_run(
                Path(out), result.summary, result.timeline, result.findings, record, text
            )
    if export is not None:
        exporting.export(Path(export), setup.network, result.findings.assignment)
    if record.interrupted:
        raise Interrupted(result.summary)
    return result.summary
