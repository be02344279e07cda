"""Results as tables for people. Nothing in them is read as markup."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from cochannel.cli.service_rows import service_rows
from cochannel.cli.wifi_rows import (
    channel_users,
    gain_table,
    is_wifi,
    plans_table,
    present_rows,
    throughput_words,
)
from cochannel.inputs.planners import is_own_planner
from cochannel.inputs.wording import counted, listed
from cochannel.results.caveats import MARK, caveats, footnote, footnotes, marked_rows
from cochannel.results.groups import GROUP_COLUMNS, group_rows, protocols_of
from cochannel.results.own_figures import own_rows
from cochannel.results.shared_keys import (
    airtime,
    collisions_stopped,
    fault_target,
    recovery,
    throughput_cells,
)

MOST_FAULT_ROWS = 20

Result = dict[str, Any]


def _where(settings: Result) -> str:
    if settings["virtual"]:
        return "virtual time"
    packed = settings.get("cells_per_process") or 1
    on = "" if settings.get("on", "local") == "local" else f" on {settings['on']}"
    return f"live{on}, broker {settings['broker']}" + f", {packed:,} cells to a process" * (
        packed > 1
    )


def show_run(result: Result) -> None:
    settings = result["settings"]
    where = _where(settings)
    converged, messages = result["converged_s"], result["messages"]
    rows = _quality(result) + _final_rows(result)
    if keeps_apart := result["objective"] != "throughput":
        collisions = f"{result['collisions']:,}, for {result['collision_seconds']:.3f} s in all"
        rows.append(("Collisions", collisions if result["collisions"] else "0"))
    if hopping := result["hopping"]:
        rows.append(("Stays past t_max", f"{hopping['overstays']:,}"))
        rows.append(("Hops onto a busy channel", f"{hopping['blind_hops']:,}"))
    if "longest_primary_overlap_s" in result:
        rows.append(("Longest over a primary", f"{result['longest_primary_overlap_s']:.3f} s"))
    if result["mean_throughput_mbps"] is not None:
        rows.append(
            ("Mean throughput", f"{result['mean_throughput_mbps']:,.1f} Mbit/s over the run")
        )
        rows.append(("Switches", f"{result['switches']:,}"))
    rows.append(("Airtime", airtime(result)))
    if result["airtime_lost"] is not None and (hopping or result["airtime_lost"]):
        rows.append(("Airtime lost", f"{result['airtime_lost']:.2%} once settled"))
    rows.append(("Converged", "no" if converged is None else f"after {converged:.2f} s"))
    if result["collisions"] and keeps_apart:
        rows.append(("Collisions stopped", collisions_stopped(result)))
    rows.append(("Run time", f"{result['duration_s']:.2f} s"))
    rows += _air_rows(result)
    if latency := result["latency_s"]:
        rows.append(
            (
                "Latency",
                f"{latency['median'] * 1000:.1f} ms median, {latency['p95'] * 1000:.1f} ms at 95%",
            )
        )
    if result["air"] and settings["mac"] != "none":
        rows.append(("Control channel", f"shared by {settings['mac']}"))
    if settings.get("on", "local") != "local":
        error = max(host["clock_uncertainty_s"] for host in result["hosts"]) * 1000
        rows.append(("Hosts", f"{len(result['hosts']):,}, with clocks known to {error:.1f} ms"))
    if clocks := result.get("clocks"):
        furthest = max((cell["offset_s"] for cell in clocks["cells"].values()), key=abs)
        error = clocks["uncertainty_s"] * 1000
        rows.append(("Clocks", f"up to {furthest:+z.3f} s off; merged to within {error:.1f} ms"))
    rows += own_rows(result)
    console = _console()
    console.print(f"{protocols_of(result)} on {settings['network']} ({where})", style="bold")
    console.print(_pairs(marked_rows(rows, result)))
    if groups := group_rows(result):
        console.print(_grid(GROUP_COLUMNS, groups, narrow=True))
    if note := footnote(result):
        console.print(note)
    if result["air"]:
        kinds = [*result["air_by_kind"].items(), ("all", result["air"])]
        shown = 3 + bool(settings["bitrate"]) + (settings["mac"] != "none")
        titles = ("On the air", "Transmissions", "Bytes", "Receptions", "Dropped", "Collided")
        console.print(_grid(titles[: shown + 1], _counts(kinds, shown), bold="all"))
    kinds = [("all signalling", messages)]
    kinds += [] if settings["virtual"] else [("telemetry", result["telemetry"])]
    header = ("MQTT's cost", "Published", "Delivered", "Payload bytes", "Wire bytes")
    console.print(_grid(header, _counts(kinds, 4)))
    if result["faults"]:
        header = ("Fault", "At", "Cells", "Recovered in", "Channel" if hopping else "Cells changed")
        console.print(_grid(header, map(_fault_row, result["faults"][:MOST_FAULT_ROWS])))
        if len(result["faults"]) > MOST_FAULT_ROWS:
            console.print(f"and {len(result['faults']) - MOST_FAULT_ROWS} more; see --json")


def _counts(kinds: Iterable[tuple[str, Result]], shown: int) -> list[list[str]]:
    return [[kind, *(f"{n:,}" for n in list(each.values())[:shown])] for kind, each in kinds]


def _final_rows(result: Result) -> list[tuple[str, str]]:
    final = result["final"]
    if final["channels_used"] == result["channels_used"] and not result["absent"]:
        return []
    words = counted(final["channels_used"], "channel")
    if final["optimum"] is not None and result["absent"]:
        best = "the optimum" if final["proven"] else "the best found"
        words += f"; {best} for the cells that are on is {_amount(result, final['optimum'])}"
    return [("At the end", words)]


def _air_rows(result: Result) -> list[tuple[str, str]]:
    air, backhaul = result["air"], result["backhaul"]
    if air is None:
        return []
    rows = [("On the air", f"{air['bytes']:,} bytes")]
    if backhaul["messages"]:
        messages = counted(backhaul["messages"], "message")
        rows.append(("Backhaul", f"{backhaul['bytes']:,} bytes in {messages}"))
    if air["busiest_share"] is not None:
        rows.append(("Busiest cell", f"spent {air['busiest_share']:.1%} of the time hearing"))
    return rows


def show_comparison(comparison: Result) -> None:
    runs = list(comparison["runs"].values())
    settings = runs[0]["settings"]
    where = _where(settings)
    console = _console()
    console.print(f"{settings['network']}: {_size(comparison)} ({where})", style="bold")
    if is_wifi(runs[0]):
        plans = {"present plan": comparison.get("present", {}), **comparison["runs"]}
        _show_marked(console, *plans_table(comparison), plans)
        if plan := comparison.get("plan"):
            console.print(f"The central plan has {_optimum(plan)}")
        for run in runs:
            _show_own(console, run)
        return
    header: Sequence[str]
    header = ("Protocol", "Channels", "Gap", "Airtime", "Collisions", "Converged", "Run", "Air kB")
    _show_marked(console, header, map(_comparison_row, runs), comparison["runs"])
    if scored := {run["protocol"]: run for run in runs if run["throughput_mbps"] is not None}:
        header = ("Protocol", "Mbit/s at the end", "Worst", "Fairness", "Mean Mbit/s", "Switches")
        _show_marked(console, header, map(_throughput_row, scored.values()), scored)
    for run in {run["objective"]: run for run in runs}.values():
        aims = {
            "count": "fewest channels",
            "throughput": "most throughput",
            "demand": "most served",
        }
        aim = aims.get(run["objective"], f"least {run['objective']}")
        if run["optimum"]:
            console.print(f"Static optimum, {aim}: {_optimum(run)}")
    for run in runs:
        _show_own(console, run)
        if run["collisions"] and run["objective"] != "throughput":
            left = f"; {counted(run['conflicts'], 'conflict')} at the end" * bool(run["conflicts"])
            stopped = collisions_stopped(run) + left
            console.print(f"Collisions of {run['protocol']} stopped: {stopped}")
        if backhaul := run["backhaul"]["bytes"]:
            console.print(f"{run['protocol']} also has {backhaul / 1000:,.1f} kB of backhaul")
        if run["objective"] == "throughput":
            console.print(f"{run['protocol']} shares channels by design")


def _throughput_row(run: Result) -> list[str]:
    mean, switches = f"{run['mean_throughput_mbps']:,.1f}", f"{run['switches']:,}"
    return [run["protocol"], *throughput_cells(run), mean, switches]


def _show_marked(
    console: Console, header: Sequence[str], rows: Iterable[Sequence[str]], runs: dict[str, Result]
) -> None:
    """Each row begins with the name of its run, and ends with any mark."""
    notes = footnotes(runs)
    if notes:
        header = [*header, ""]
        rows = ([*row, MARK if caveats(runs.get(row[0], {})) else ""] for row in rows)
    console.print(_grid(header, rows, narrow=True))
    for line in notes:
        console.print(line)


def _show_own(console: Console, run: Result) -> None:
    if own := own_rows(run):
        console.print(f"{run['protocol']}: {'; '.join(map(' '.join, own))}")
    if groups := group_rows(run):
        console.print(_grid(GROUP_COLUMNS, groups, narrow=True))


def _comparison_row(run: Result) -> list[str]:
    gap, converged = run["gap"], run["converged_s"]
    sharing = run["objective"] == "throughput"
    clear = sharing or run["collisions_stopped_s"] is not None
    if gap is not None:
        gap = f"{gap / run['optimum']['value']:.1%}" if sharing else f"{gap:,}"
    return [
        run["protocol"],
        f"{run['channels_used']:,}",
        gap or "-",
        airtime(run),
        "-" if sharing else f"{run['collisions']:,}",
        "no" if converged is None else f"{converged:.2f} s" if clear else "colliding",
        f"{run['duration_s']:.1f} s",
        f"{run['air']['bytes'] / 1000:,.1f}",
    ]


def show_plan(result: Result) -> None:
    console = _console()
    console.print(f"{result['method']} on {result['settings']['network']}", style="bold")
    console.print(_pairs(_quality(result)))
    if trade_offs := result.get("trade_offs"):
        rows = ([f"{each['channels_used']:,}", _span(each)] for each in trade_offs)
        console.print(_grid(("Best trade-offs: channels", "Span"), rows))
    if len(result.get("gain_by_changes", ())) > 1:
        console.print(_grid(*gain_table(result)))
    users = channel_users(result)
    console.print(_pairs((name, listed(users[name], 12)) for name in list(users)[:40]))
    if len(users) > 40 or any(len(cells) > 12 for cells in users.values()):
        console.print("--json gives the whole assignment.")


def show_info(result: Result) -> None:
    rows = [
        ("Cells", f"{result['cells']:,}"),
        ("Links", f"{result['links']:,}"),
        ("Neighbours", f"{result['mean_degree']:.1f} on average, at most {result['max_degree']:,}"),
        ("Cells with none", f"{result['isolated']:,}"),
    ]
    if result["constraints"]:
        rows.append(("Channels needed", f"{result['demand']:,}, summed over the cells"))
        rows.append(("Constraints", listed(result["constraints"])))
    _console().print(_pairs(rows + present_rows(result)))


def show_check(result: Result) -> None:
    console = _console()
    verdict = "Valid" if result["valid"] else "Not valid"
    console.print(f"{verdict}: {_size(result)}, {counted(result['conflicts'], 'conflict')}")
    for problem in result["problems"]:
        console.print(f"- {problem}", soft_wrap=True)


def _size(result: Result) -> str:
    return f"{counted(result['cells'], 'cell')}, {counted(result['links'], 'link')}"


def _quality(result: Result) -> list[tuple[str, str]]:
    rows = [("Network", _size(result)), ("Channels used", f"{result['channels_used']:,}")]
    if result["objective"] == "span" or "range_mhz" in result or "demand" in result:
        rows.append(("Span", _span(result)))
    if "demand" in result:
        rows.append(("Demand served", f"{result['served']:,} of {result['demand']:,}"))
    rows += service_rows(result)
    if "penalty" in result:
        rows.append(("Penalty", f"{result['penalty']:,}"))
    if result.get("threshold"):
        rows.append(("Threshold", f"{result['threshold']:g}"))
    if result["throughput_mbps"] is not None:
        rows.append(("Throughput", throughput_words(result)))
        rows.append(("Fairness", f"{result['fairness']:.2f}"))
    if (dbm := result.get("interference_dbm")) is not None:
        rows.append(("Interference", f"{dbm:.1f} dBm at the mean AP"))
    if is_own_planner(result.get("method")):
        value, bound = (_amount(result, result["optimum"][key]) for key in ("value", "bound"))
        rows.append(("Your plan", f"{value}; the bound is {bound}"))
    elif result["optimum"]:
        most = result.get("settings", {}).get("max_changes")
        name = "Static optimum" if most is None else f"Best in {counted(most, 'change')}"
        rows.append((name, _optimum(result)))
        if result.get("gap") is not None:
            rows.append(("Gap", _amount(result, result["gap"])))
    sharing = result["objective"] == "throughput" and not is_wifi(result)
    rows.append(("Pairs on one channel" if sharing else "Conflicts", f"{result['conflicts']:,}"))
    return rows + present_rows(result)


def _span(figures: Result) -> str:
    in_mhz = f" ({figures['range_mhz']:,g} MHz)" if "range_mhz" in figures else ""
    return f"{figures['span']:,}{in_mhz}"


def _amount(result: Result, value: float) -> str:
    forms = {"throughput": "{:,.1f} Mbit/s", "span": "span {:,}", "interference": "penalty {:,}"}
    forms["demand"] = "{:,} beyond the minimums"
    if is_wifi(result) and result["objective"] == "interference":
        return counted(int(value), "conflict")
    form = forms.get(result["objective"])
    return form.format(value) if form else counted(int(value), "channel")


def _optimum(result: Result) -> str:
    optimum = result["optimum"]
    bound = _amount(result, optimum["bound"])
    proof = "proven" if optimum["proven"] else f"best found; the bound is {bound}"
    return f"{_amount(result, optimum['value'])} ({proof})"


def _fault_row(fault: Result) -> list[str]:
    changed = fault["cells_changed"]
    return [
        fault["kind"],
        f"{fault['at_s']:g} s",
        fault_target(fault, 3),
        recovery(fault),
        str(fault.get("channel", "-") if changed is None else changed),
    ]


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def _pairs(rows: Iterable[tuple[str, str]]) -> Table:
    table = Table(box=None, show_header=False, padding=(0, 1, 0, 2))
    for row in rows:
        table.add_row(*row)
    return table


def _grid(
    header: Sequence[str], rows: Iterable[Sequence[str]], bold: str = "", narrow: bool = False
) -> Table:
    table = Table(box=box.SIMPLE_HEAD, collapse_padding=narrow, pad_edge=not narrow)
    for number, title in enumerate(header):
        table.add_column(title, justify="right" if number else "left")
    for row in rows:
        table.add_row(*row, style="bold" if row[0] == bold else None)
    console = _console()
    wanted = console.measure(table, options=console.options.update_width(999)) if narrow else None
    if wanted and wanted.maximum > console.width:
        table.padding = 0
    return table
