"""The command that runs several protocols."""

from typing import Annotated, Any

import typer

import cochannel
from cochannel.cli import flags, shell


def compare(
    network: flags.NetworkSource,
    protocols: Annotated[
        str | None, typer.Option(metavar="P,Q,...", help="Default: all that can run.")
    ] = None,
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
    horizon: flags.Horizon = None,
    no_central: flags.NoCentral = False,
    broker: flags.Broker = None,
    round: flags.Round = None,
    time_limit: flags.TimeLimit = "10s",
    out: flags.Out = None,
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
    credentials: flags.Credentials = None,
    username: flags.Username = None,
    password_file: flags.PasswordFile = None,
    ca_file: flags.CaFile = None,
    cert_file: flags.CertFile = None,
    key_file: flags.KeyFile = None,
) -> None:
    """Run several protocols on one network, and show them in one table."""
    from cochannel.cli import progress, tables

    loaded = shell.load(network, range, columns, demand, radio)

    def work() -> dict[str, Any]:
        with progress.showing() as watch:
            return cochannel.compare(
                loaded,
                protocols,
                virtual=virtual,
                seed=seed,
                duration=duration,
                t_max=t_max,
                t_sense=t_sense,
                channels=channels,
                horizon=horizon,
                central=not no_central,
                broker=broker,
                round=round,
                time_limit=time_limit,
                loss=loss,
                burst=burst,
                latency=latency,
                jitter=jitter,
                duplicate=duplicate,
                reorder=reorder,
                clock_offset=clock_offset,
                clock_drift=clock_drift,
                faults=faults,
                credentials=credentials,
                username=username,
                password_file=password_file,
                ca_file=ca_file,
                cert_file=cert_file,
                key_file=key_file,
                out=out,
                _watch=watch,
            )

    shell.report(work, as_json, tables.show_comparison)
