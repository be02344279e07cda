"""Numbers written with a decimal point or a decimal comma, and perhaps grouped in thousands."""

import re
from collections.abc import Iterable

_OTHER_FORMS = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2019": "'"})
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
        rf"|[+-]?[1-9][0-9]{{0,2}}(?P<group>[{other} '])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
        rf"(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = re.compile(r"-?[0-9]++(?:\.(?![0-9]{3}\Z)[0-9]++)?")
_NO_VALUE = {"", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null", "\\n", "unknown"}


def is_missing(text: str) -> bool:
    """Whether this is one of the ways in which people and programs write "no value"."""
    return text.lower() in _NO_VALUE


def readings(text: str, *, grouped: bool = True) -> dict[str, float]:
    """The value of `text` under each decimal mark that makes it a number.

    "1,234" has two different readings, unless `grouped` rules out thousands.
    """
    if _PLAIN.fullmatch(text):  # Most numbers are, and a long list has millions of them.
        value = float(text)
        return {".": value} if "." in text else {".": value, ",": value}
    text = text if text.isascii() else text.translate(_OTHER_FORMS)
    found = {}
    for mark, form in _FORMS.items():
        match = form.fullmatch(text)
        if match and (grouped or not match["group"]):
            digits = text.replace(match["group"], "") if match["group"] else text
            found[mark] = float(digits.replace(",", "."))
    return found


def ungrouped(text: str) -> float | None:
    """The value of a number with either decimal mark and no thousands. None for any other text."""
    if _PLAIN.fullmatch(text):
        return float(text)
    return min(readings(text, grouped=False).values(), default=None)


def decimal_mark(texts: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark that a file's numbers show, or None if they leave it open."""
    shown: set[str] = set()
    in_doubt = set()
    for text in texts:
        found = readings(text)
        if len(found) == 1:
            shown.update(found)
        elif len(set(found.values())) == 2:
            in_doubt.add("." if "." in text else ",")
    # Spreadsheets separate with semicolons where the comma is the decimal mark.
    usual = "," if delimiter == ";" else "."
    if not shown and in_doubt == {usual}:
        return usual
    return shown.pop() if len(shown) == 1 else None
