"""The rows that a result's table has under the spectrum broker's two objectives."""

from typing import Any

from cochannel.inputs.wording import counted, listed

MOST_PROVIDER_ROWS = 12


def service_rows(result: dict[str, Any]) -> list[tuple[str, str]]:
    rows = []
    if "interference" in result:
        left = f"{result['interference']:,} of {result['interference_possible']:,}"
        rows.append(("Interference left", f"{result['interference_share']:.4%} ({left})"))
    if result.get("asked_beyond_minimum"):
        served = f"{result['served_beyond_minimum']:,} of {result['asked_beyond_minimum']:,}"
        bound = (result["optimum"] or {}).get("share_bound")
        most = "" if bound is None else f"; the bound is {bound:.1%}"
        rows.append(
            ("Beyond the minimum", f"{result['share_beyond_minimum']:.1%} ({served}){most}")
        )
    if result.get("short"):
        lack = f"{counted(len(result['short']), 'station')}, by {result['shortfall']:,} in all"
        least = (result["optimum"] or {}).get("shortfall_bound")
        rows.append(("Short", lack + (f"; no plan lacks fewer than {least:,}" if least else "")))
    for title, key in (("Refused", "refused"), ("Groups split", "split_groups")):
        if result.get(key):
            rows.append((title, listed(list(result[key]), 10)))
    for name, each in list(result.get("providers", {}).items())[:MOST_PROVIDER_ROWS]:
        weight = "" if each["weight"] == 1 else f", weight {each['weight']:g}"
        rows.append((f"Provider {name}", f"{each['served']:,} of {each['asked']:,}{weight}"))
    if result.get("jain_index") is not None:
        rows.append(("Jain's index", f"{result['jain_index']:.4f}"))
    if leases := result.get("leases"):
        rows.append(("Windows", f"{leases['windows']:,}"))
        rows.append(("Leases that ran out", f"{leases['lapsed']:,}"))
    if "retuned" in result:
        rows.append(("Channels retuned", f"{result['retuned']:,}"))
    return rows
