"""The rows that a Wi-Fi network adds to the tables."""

from typing import Any

from cochannel.inputs.wording import counted, listed
from cochannel.results.shared_keys import throughput_cells
from cochannel_agents.core.spectrum import BASE_WIDTH, STEP_MHZ

Result = dict[str, Any]
Rows = list[list[str]]


def is_wifi(result: Result) -> bool:
    return "present" in result or "widths_mhz" in result


def present_rows(result: Result) -> list[tuple[str, str]]:
    rows = []
    if present := result.get("present"):
        words = f"{counted(present['conflicts'], 'conflict')}; {throughput_words(present)}"
        rows += [("Present plan", words), ("Present fairness", f"{present['fairness']:.2f}")]
        if (dbm := present.get("interference_dbm")) is not None:
            rows.append(("Present interference", f"{dbm:.1f} dBm at the mean AP"))
        if without := present["without_channel"]:
            rows.append(("Not in it", f"{counted(without, 'AP')} with no channel"))
    if fixed := result.get("fixed"):
        among = counted(fixed["conflicts"], "conflict")
        rows.append(("Fixed cells", f"{fixed['cells']:,}, with {among} among themselves"))
    if "changes" in result:
        rows.append(("Changes", f"{result['changes']:,}"))
    if moves := result.get("dfs_moves"):
        words = "each is off the air for a minute or more, while it listens for radar"
        rows.append(("Moves onto DFS", f"{len(moves):,} ({listed(moves, 12)}); {words}"))
    return rows


def channel_users(result: Result) -> dict[str, list[str]]:
    """The cells on each channel, lowest first. A bonded channel shows its width and its extent."""
    blocks, moves = result.get("blocks", {}), set(result.get("dfs_moves", ()))
    held = [
        (c, blocks.get(cell, []), cell) for cell, on in result["assignment"].items() for c in on
    ]
    users: dict[str, list[str]] = {}
    for number, block, cell in sorted(held, key=lambda each: each[:2]):
        name = f"Channel {number}"
        if block:
            low, high = block
            name += f"/{BASE_WIDTH + STEP_MHZ * (high - low)} ({low} to {high})"
        users.setdefault(name, []).append(f"{cell} (DFS)" if cell in moves else cell)
    return users


def throughput_words(figures: Result) -> str:
    total, worst = figures["throughput_mbps"], figures["worst_throughput_mbps"]
    return f"{total:,.1f} Mbit/s in all, {worst:.2f} at the worst AP"


def gain_table(result: Result) -> tuple[list[str], Rows]:
    heard = result.get("interference_dbm") is not None
    rows = [
        [
            f"{each['changes']:,}",
            f"{each['conflicts']:,}",
            *([f"{each['interference_dbm']:.1f}"] if heard else []),
            *throughput_cells(each),
            "yes" if each["proven"] else "no",
        ]
        for each in result.get("gain_by_changes", ())
    ]
    rates = (*["dBm"] * heard, "Mbit/s", "Worst", "Fairness")
    return ["At most" if heard else "Changes, at most", "Conflicts", *rates, "Proven best"], rows


def plans_table(comparison: Result) -> tuple[list[str], Rows]:
    """The present plan, where each protocol ends, and the central plan."""
    plans = {"present plan": comparison.get("present"), **comparison["runs"]}
    plans["central plan"] = comparison.get("plan")
    rows = [
        [
            name,
            f"{each['conflicts']:,}",
            f"{len(each.get('silent', ())):,}",
            _changes(each),
            *throughput_cells(each),
            _converged(each),
            f"{each['air']['bytes'] / 1000:,.1f}" if each.get("air") else "-",
        ]
        for name, each in plans.items()
        if each
    ]
    rates = ("Mbit/s", "Worst", "Fair")
    return ["", "Conflicts", "Silent", "Changes", *rates, "Converged", "Air kB"], rows


def _changes(figures: Result) -> str:
    changes = f"{figures['changes']:,}" if "changes" in figures else "-"
    return f"{changes}, {len(moves):,} DFS" if (moves := figures.get("dfs_moves")) else changes


def _converged(figures: Result) -> str:
    if "converged_s" not in figures:
        return "-"
    return "no" if figures["converged_s"] is None else f"{figures['converged_s']:.2f} s"
