"""Wording that the readers' messages share."""

import difflib
from collections.abc import Iterable, Sequence
from itertools import islice

_MOST_COMPARED = 20_000


class Place(int):
    """A line that also names what is on it, since a whole document may be on one. 0 is no line."""

    what: str

    def __new__(cls, line: int, what: str) -> "Place":
        place = super().__new__(cls, line)
        place.what = what
        return place

    def __str__(self) -> str:
        return f"{self:d} ({self.what})" if self else f" {self.what}"


def quoted(value: str) -> str:
    """A piece of input, short and safe to print on a terminal."""
    return repr(value if len(value) <= 60 else value[:57] + "...")


def columns_flag(**columns: str) -> str:
    """As it is typed in a shell. A comma would end a name, and a space matches it."""
    pairs = (f"{key}={' '.join(name.replace(',', ' ').split())}" for key, name in columns.items())
    value = ",".join(pairs)
    plain = all(name.isidentifier() for name in columns.values())
    return f"--columns {value if plain else repr(value)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 20) -> str:
    return ", ".join(items[:most]) + (", ..." if len(items) > most else "")


def on_lines(lines: Sequence[int]) -> str:
    return f"line{'' if len(lines) == 1 else 's'} {listed([str(n) for n in lines[:6]], 5)}"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A parenthesis that names the nearest choice, or nothing if none is near."""
    by_lower = {choice.lower(): choice for choice in islice(choices, _MOST_COMPARED)}
    nearest = difflib.get_close_matches(word[:100].lower(), by_lower, n=1)
    return f" (did you mean {quoted(by_lower[nearest[0]])}?)" if nearest else ""
