"""A protocol's parameters and metrics, as rows for people. An older run has neither."""

from collections.abc import Mapping
from typing import Any

from cochannel_agents.core.parameters import as_text


def own_rows(result: Mapping[str, Any]) -> list[tuple[str, str]]:
    values = result["settings"].get("set", {})
    shown = ", ".join(f"{name}={as_text(value)}" for name, value in values.items())
    return [("Parameters", shown)] * bool(values) + metric_rows(result)


def metric_rows(result: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [
        (f"Total {name}" if name in result["tallies"] else f"Mean {name}", _number(value))
        for name, value in result.get("metrics", {}).items()
    ]


def _number(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.6g}"
