"""The rows that a Wi-Fi network adds to the tables."""

from typing import Any

from cochannel.inputs.wording import counted

Result = dict[str, Any]
Rows = list[list[str]]


def is_wifi(result: Result) -> bool:
    return "present" in result or "widths_mhz" in result


def present_rows(result: Result) -> list[tuple[str, str]]:
    rows = []
    if present := result.get("present"):
        words = f"{counted(present['conflicts'], 'conflict')}; {_throughput(present)}"
        rows.append(("Present plan", words))
        if without := present["without_channel"]:
            rows.append(("Not in it", f"{counted(without, 'AP')} with no channel"))
    if fixed := result.get("fixed"):
        among = counted(fixed["conflicts"], "conflict")
        rows.append(("Fixed cells", f"{fixed['cells']:,}, with {among} among themselves"))
    if "changes" in result:
        rows.append(("Changes", f"{result['changes']:,}"))
    return rows


def _throughput(figures: Result) -> str:
    total, worst = figures["throughput_mbps"], figures["worst_throughput_mbps"]
    return f"{total:,.1f} Mbit/s in all, {worst:.2f} at the worst AP"


def gain_table(result: Result) -> tuple[list[str], Rows]:
    rows = [
        [
            f"{each['changes']:,}",
            f"{each['conflicts']:,}",
            f"{each['throughput_mbps']:,.1f}",
            "yes" if each["proven"] else "no",
        ]
        for each in result.get("gain_by_changes", ())
    ]
    return ["Changes, at most", "Conflicts", "Mbit/s", "Proven best"], rows


def plans_table(comparison: Result) -> tuple[list[str], Rows]:
    """The present plan, where each protocol ends, and the central plan."""
    plans = {"present plan": comparison.get("present"), **comparison["runs"]}
    plans["central plan"] = comparison.get("plan")
    rows = [
        [
            name,
            f"{each['conflicts']:,}",
            f"{len(each.get('silent', ())):,}",
            f"{each['changes']:,}" if "changes" in each else "-",
            f"{each['throughput_mbps']:,.1f}",
            f"{each['worst_throughput_mbps']:,.1f}",
            _converged(each),
            f"{each['air']['bytes'] / 1000:,.1f}" if each.get("air") else "-",
        ]
        for name, each in plans.items()
        if each
    ]
    return ["", "Conflicts", "Silent", "Changes", "Mbit/s", "Worst", "Converged", "Air kB"], rows


def _converged(figures: Result) -> str:
    if "converged_s" not in figures:
        return "-"
    return "no" if figures["converged_s"] is None else f"{figures['converged_s']:.2f} s"
