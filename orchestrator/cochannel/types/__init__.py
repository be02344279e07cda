"""The types of the API's results. They are for editors and type checkers: a result is a dict.

`docs/results.md` says what the keys mean. `tests/api/test_types.py` holds them to real results.
"""

from cochannel.types.others import (
    CheckResult,
    Comparison,
    HuntResult,
    InfoResult,
    PlanResult,
    ReportResult,
    SweepResult,
)
from cochannel.types.runs import RunResult

__all__ = [
    "CheckResult",
    "Comparison",
    "HuntResult",
    "InfoResult",
    "PlanResult",
    "ReportResult",
    "RunResult",
    "SweepResult",
]
