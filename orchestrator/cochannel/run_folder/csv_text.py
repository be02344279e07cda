"""The text of CSV files. A spreadsheet would run a cell id such as `=1+1` as a formula."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

_RISKY = re.compile(r"'*(?![+-]\d+(\.\d+)?$)[=+\-@].", re.DOTALL)


def csv_text(rows: Iterable[Iterable[Any]], **dialect: Any) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", **dialect).writerows(rows)
    return text.getvalue()


def shield(text: str) -> str:
    """Put an apostrophe, the spreadsheets' mark for text, before what could be a formula."""
    return "'" + text if _RISKY.match(text) else text


def unshield(text: str) -> str:
    return text[1:] if text.startswith("'") and _RISKY.match(text) else text
