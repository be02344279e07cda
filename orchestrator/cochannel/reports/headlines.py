"""The figures at the head of a run's page. An older run has no `air`, `final` or airtime."""

from collections.abc import Mapping
from typing import Any

from cochannel.results.caveats import marked_rows
from cochannel.results.own_figures import own_rows
from cochannel.results.shared_keys import airtime, collisions_stopped, throughput_cells

Lines = list[tuple[str, str]]


def headlines(run: Mapping[str, Any]) -> list[tuple[str, Lines]]:
    groups = [
        ("Signalling", _on_air(run) + _emulation(run)),
        ("Whole run", _whole_run(run)),
        ("Throughput", _throughput(run)),
        ("At the end", _at_the_end(run)),
        ("The protocol's own", own_rows(run)),
    ]
    return [(name, marked_rows(lines, run)) for name, lines in groups if lines]


def _on_air(run: Mapping[str, Any]) -> Lines:
    if not (air := run.get("air")):
        return []
    steady, backhaul = air["steady_bytes_per_cell_s"], run["backhaul"]
    lines = [
        ("On the air", f"{air['bytes']:,} bytes"),
        ("Transmissions", f"{air['transmissions']:,}"),
        ("Steady, per cell", "no steady state" if steady is None else f"{_rate(steady)} bytes/s"),
    ]
    if backhaul["messages"]:
        lines.append(("Backhaul", f"{backhaul['bytes']:,} bytes"))
    if (share := air["busiest_share"]) is not None:
        lines += [
            (f"Dropped at {run['settings']['bitrate']:,.10g} bit/s", f"{air['dropped']:,}"),
            ("Busiest cell hears", f"{_rate(100 * share)}% of the time"),
        ]
    if (mac := run["settings"].get("mac", "none")) != "none":
        lost = air["collided"] / max(1, air["collided"] + air["receptions"])
        lines.append((f"Collided under {mac}", f"{air['collided']:,} copies, {_rate(100 * lost)}%"))
    return lines


def _rate(value: float) -> str:
    """A small one must not read as 0."""
    return f"{value:,.1f}" if value >= 10 else f"{value:.3g}"


def _emulation(run: Mapping[str, Any]) -> Lines:
    return [("MQTT, the emulation's cost", f"{run['messages']['wire_bytes']:,} bytes")]


def _whole_run(run: Mapping[str, Any]) -> Lines:
    optimum, converged = run["optimum"], run["converged_s"]
    lines = [("Channels used", f"{run['channels_used']:,}")]
    if run["objective"] == "span":
        lines.append(("Span", f"{run['span']:,}"))
    for key, name in (("served_beyond_minimum", "Served beyond minimum"), ("penalty", "Penalty")):
        if run.get(key) is not None:
            lines.append((name, f"{run[key]:,}"))
    if optimum:
        name = (
            "Static optimum" if optimum["proven"] else f"Best found (bound {optimum['bound']:,g})"
        )
        lines += _against(name, run["objective"], optimum["value"], run["gap"])
    if keeps_apart := run["objective"] != "throughput":
        lines.append(
            ("Collisions", f"{run['collisions']:,}, for {run['collision_seconds']:,.2f} s")
        )
    if "silent_share" in run:
        lines.append(("Airtime", airtime(run)))
    lines.append(("Converged", "no" if converged is None else f"after {converged:,.2f} s"))
    if run["collisions"] and keeps_apart and "last_collision_s" in run:
        lines.append(("Collisions stopped", collisions_stopped(run)))
    return lines


def _throughput(run: Mapping[str, Any]) -> Lines:
    if run["throughput_mbps"] is None:
        return []
    total, worst, fairness = throughput_cells(run)
    lines = [("Throughput", f"{total} Mbit/s"), ("Worst cell", f"{worst} Mbit/s")]
    if "switches" not in run:
        return lines
    mean = ("Mean over the run", f"{run['mean_throughput_mbps']:,.1f} Mbit/s")
    return [*lines, ("Fairness", fairness), mean, ("Switches", f"{run['switches']:,}")]


def _at_the_end(run: Mapping[str, Any]) -> Lines:
    """Nothing, if it would only repeat the figures of the whole run."""
    final, spanned = run.get("final"), run["objective"] == "span"
    whole = {key: run[key] for key in ("channels_used", "gap", *["span"] * spanned)}
    whole["optimum"] = run["optimum"] and run["optimum"]["value"]
    if not final or whole.items() <= final.items():
        return []
    lines = [("Channels in use", f"{final['channels_used']:,}")]
    if spanned:
        lines.append(("Span", f"{final['span']:,}"))
    if final["optimum"] is not None:
        name = f"{'Optimum' if final['proven'] else 'Best found'} for the cells that are on"
        lines += _against(name, run["objective"], final["optimum"], final["gap"])
    return lines


def _against(name: str, objective: str, best: float, gap: float | None) -> Lines:
    return [
        (name if objective == "count" else f"{name}, for {objective}", f"{best:,g}"),
        ("Gap", "not comparable" if gap is None else f"{gap:,g}"),
    ]
