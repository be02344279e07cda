"""The commands that run protocols on this machine."""

from typing import Annotated, Any

import typer

import cochannel
from cochannel.cli import flags, shell


def run(
    network: flags.NetworkSource = "random:cells=20,range=0.35,seed=0",
    protocol: flags.Protocol = "dlf",
    virtual: flags.Virtual = False,
    range: flags.Range = None,
    columns: flags.Columns = None,
    demand: flags.Demand = None,
    radio: flags.Radio = None,
    seed: flags.Seed = 0,
    duration: flags.Duration = None,
    t_max: flags.TMax = "2s",
    t_sense: flags.TSense = "0.1s",
    channels: flags.Channels = None,
    range_limit: flags.RangeLimit = None,
    objective: Annotated[
        str | None,
        flags.option(
            "--objective", "O", "For dlf and central. Default: count; span with separations."
        ),
    ] = None,
    method: Annotated[
        str | None,
        flags.option("--method", "M", "How --protocol central plans: any method of plan."),
    ] = None,
    no_central: flags.NoCentral = False,
    broker: flags.Broker = None,
    round: flags.Round = None,
    time_limit: flags.TimeLimit = "10s",
    horizon: flags.Horizon = None,
    out: flags.Out = None,
    export: flags.Export = None,
    trace: Annotated[
        bool, typer.Option("--trace", help="Keep every message in --out, for the report.")
    ] = False,
    as_json: flags.Json = False,
    loss: flags.Loss = "0",
    burst: flags.Burst = "1",
    latency: flags.Latency = "0",
    jitter: flags.Jitter = "0",
    duplicate: flags.Duplicate = "0",
    reorder: flags.Reorder = "0",
    clock_offset: flags.ClockOffset = "0",
    clock_drift: flags.ClockDrift = "0",
    faults: flags.Faults = None,
    random_faults: flags.RandomFaults = 0,
    random_primaries: flags.RandomPrimaries = 0,
    window: flags.Window = None,
    lease_term: flags.LeaseTerm = None,
    lease_drift: flags.LeaseDrift = None,
    demands: flags.Demands = None,
    churn: flags.Churn = None,
    weights: flags.Weights = None,
    no_sticky: flags.NoSticky = False,
    credentials: flags.Credentials = None,
    username: flags.Username = None,
    password_file: flags.PasswordFile = None,
    ca_file: flags.CaFile = None,
    cert_file: flags.CertFile = None,
    key_file: flags.KeyFile = None,
) -> None:
    """Run a protocol with an agent process for each cell, and measure it."""
    from cochannel.cli import progress, tables

    loaded = shell.load(network, range, columns, demand, radio)

    def work() -> dict[str, Any]:
        with progress.showing() as watch:
            return cochannel.run(
                loaded,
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
                central=not no_central,
                broker=broker,
                credentials=credentials,
                username=username,
                password_file=password_file,
                ca_file=ca_file,
                cert_file=cert_file,
                key_file=key_file,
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
                sticky=not no_sticky,
                out=out,
                trace=trace,
                export=export,
                _watch=watch,
            )

    shell.report(work, as_json, tables.show_run)
