"""Cell ids in CSV files. A spreadsheet would run one such as `=1+1` as a formula."""

import re

_RISKY = re.compile(r"'*(?![+-]\d+(\.\d+)?$)[=+\-@].", re.DOTALL)


def shield(text: str) -> str:
    """Put an apostrophe, the spreadsheets' mark for text, before what could be a formula."""
    return "'" + text if _RISKY.match(text) else text


def unshield(text: str) -> str:
    return text[1:] if text.startswith("'") and _RISKY.match(text) else text
