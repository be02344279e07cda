"""Results as tables for people. Nothing in them is read as markup."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from cochannel.networks.phrases import counted, listed

MOST_FAULT_ROWS = 20

Result = dict[str, Any]


def show_run(result: Result) -> None:
    settings = result["settings"]
    where = "virtual time" if settings["virtual"] else f"live, broker {settings['broker']}"
    converged, messages = result["converged_s"], result["messages"]
    rows = _quality(result)
    if result["objective"] == "count":
        collisions = f"{result['collisions']:,}, for {result['collision_seconds']:.3f} s in all"
        rows.append(("Collisions", collisions if result["collisions"] else "0"))
    if hopping := result["hopping"]:
        rows.append(("Stays past t_max", f"{hopping['overstays']:,}"))
        rows.append(("Hops onto a busy channel", f"{hopping['blind_hops']:,}"))
        if any("channel" in fault for fault in result["faults"]):
            rows.append(("Longest over a primary", f"{hopping['longest_primary_overlap_s']:.3f} s"))
    if hopping or result["airtime_lost"]:
        rows.append(("Airtime lost", f"{result['airtime_lost']:.2%}"))
    rows.append(("Converged", "no" if converged is None else f"after {converged:.2f} s"))
    rows.append(("Run time", f"{result['duration_s']:.2f} s"))
    if latency := result["latency_s"]:
        rows.append(
            (
                "Latency",
                f"{latency['median'] * 1000:.1f} ms median, {latency['p95'] * 1000:.1f} ms at 95%",
            )
        )
    console = _console()
    console.print(f"{result['protocol']} on {settings['network']} ({where})", style="bold")
    console.print(_pairs(rows))
    kinds = [*result["messages_by_kind"].items(), ("all signalling", messages)]
    kinds += [] if settings["virtual"] else [("telemetry", result["telemetry"])]
    header = ("Messages", "Published", "Delivered", "Payload bytes", "Wire bytes")
    counts = ([kind, *(f"{n:,}" for n in list(each.values())[:4])] for kind, each in kinds)
    console.print(_grid(header, counts, bold="all signalling"))
    if result["faults"]:
        header = ("Fault", "At", "Cells", "Recovered in", "Cells changed")
        console.print(_grid(header, map(_fault_row, result["faults"][:MOST_FAULT_ROWS])))
        if len(result["faults"]) > MOST_FAULT_ROWS:
            console.print(f"and {len(result['faults']) - MOST_FAULT_ROWS} more; see --json")


def show_plan(result: Result) -> None:
    console = _console()
    console.print(f"{result['method']} on {result['settings']['network']}", style="bold")
    console.print(_pairs(_quality(result)))
    users: dict[int, list[str]] = {}
    for cell, channels in result["assignment"].items():
        for channel in channels:
            users.setdefault(channel, []).append(cell)
    console.print(_pairs((f"Channel {c}", listed(users[c], 12)) for c in sorted(users)[:40]))
    if len(users) > 40 or any(len(cells) > 12 for cells in users.values()):
        console.print("--json gives the whole assignment.")


def show_info(result: Result) -> None:
    rows = [
        ("Cells", f"{result['cells']:,}"),
        ("Links", f"{result['links']:,}"),
        ("Neighbours", f"{result['mean_degree']:.1f} on average, at most {result['max_degree']:,}"),
        ("Cells with none", f"{result['isolated']:,}"),
    ]
    _console().print(_pairs(rows))


def show_agent(result: Result) -> None:
    ((cell, channels),) = result["assignment"].items()
    messages = result["messages"]
    rows = [
        ("Cell", cell),
        ("Channel", " ".join(map(str, channels)) or "none"),
        ("Neighbours", listed(result["neighbours"]) or "none"),
        ("Messages", f"{messages['published']:,} published, {messages['delivered']:,} delivered"),
        ("Wire bytes", f"{messages['wire_bytes']:,}"),
    ]
    _console().print(_pairs(rows))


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
    throughput = result["throughput_mbps"]

    def amount(value: float) -> str:
        return counted(int(value), "channel") if throughput is None else f"{value:,.1f} Mbit/s"

    if throughput is not None:
        worst = result["worst_throughput_mbps"]
        rows.append(("Throughput", f"{amount(throughput)} in all, {worst:.2f} at the worst AP"))
    if optimum := result["optimum"]:
        proof = (
            "proven"
            if optimum["proven"]
            else f"best found; the bound is {amount(optimum['bound'])}"
        )
        rows.append(("Static optimum", f"{amount(optimum['value'])} ({proof})"))
        if result.get("gap") is not None:
            rows.append(("Gap", amount(result["gap"])))
    rows.append(
        ("Conflicts" if throughput is None else "Pairs on one channel", f"{result['conflicts']:,}")
    )
    return rows


def _fault_row(fault: Result) -> list[str]:
    recovered, changed = fault["recovered_s"], fault["cells_changed"]
    return [
        fault["kind"] + (f", channel {fault['channel']}" if "channel" in fault else ""),
        f"{fault['at_s']:g} s",
        listed(fault["cells"], 3),
        "-" if recovered is None else f"{recovered:.2f} s",
        "-" if changed is None else str(changed),
    ]


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def _pairs(rows: Iterable[tuple[str, str]]) -> Table:
    table = Table(box=None, show_header=False, padding=(0, 1, 0, 2))
    for row in rows:
        table.add_row(*row)
    return table


def _grid(header: Sequence[str], rows: Iterable[Sequence[str]], bold: str = "") -> Table:
    table = Table(box=box.SIMPLE_HEAD)
    for number, title in enumerate(header):
        table.add_column(title, justify="right" if number else "left")
    for row in rows:
        table.add_row(*row, style="bold" if row[0] == bold else None)
    return table
