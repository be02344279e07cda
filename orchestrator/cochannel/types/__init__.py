"""The types of the API's results. They are for editors and type checkers: a result is a dict.

The text below a key is its entry in the manual. `tests/api/test_types.py` holds the types to real
results.
"""

from cochannel.types.others import (
    CheckResult,
    Comparison,
    HuntResult,
    InfoResult,
    PlanResult,
    ReportResult,
    SurveyResult,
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
    "SurveyResult",
    "SweepResult",
]
