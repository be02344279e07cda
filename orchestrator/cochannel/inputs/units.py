"""The unit that a column's heading states, as in `x_ft`, `RTT [us]` or `loss %`.

Every reader asks here, so that a stated unit is either obeyed or refused.
"""

import math
import re
import unicodedata
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from cochannel.errors import InputError
from cochannel.inputs.limits import Source
from cochannel.inputs.wording import quoted


class Quantity(NamedTuple):
    """What a column measures."""

    expected: str
    sizes: Mapping[str, Fraction]
    """The size of each unit in the one that the program works in, by each of its spellings."""
    strict: bool = False
    """Whether an unknown word in brackets is refused, since the values would not betray a slip."""


_Spellings: TypeAlias = dict[str, str | float]


def _sizes(by_spellings: _Spellings) -> dict[str, Fraction]:
    """Each word of more than two letters may also be written in the plural."""
    return {
        word + ending: Fraction(size)
        for words, size in by_spellings.items()
        for word in words.split()
        for ending in ("", "s" * (len(word) > 2))
    }


_LENGTHS: _Spellings = {
    "m metre meter mtr": 1,
    "km kilometre kilometer": 1000,
    "dm": "0.1",
    "cm centimetre centimeter": "0.01",
    "mm millimetre millimeter": "0.001",
    "ft foot feet": "0.3048",
    "usft ftus": "1200/3937",
    "in inch inches": "0.0254",
    "yd yds yard": "0.9144",
    "mi mile": "1609.344",
    "nmi": 1852,
}
_DELAYS: _Spellings = {
    "s sec second": 1,
    "ms msec milli millisec millisecond": "1e-3",
    "us usec micro microsec microsecond": "1e-6",
    "ns nsec nano nanosec nanosecond": "1e-9",
}
_SHARES: _Spellings = {
    "fraction ratio": 1,
    "pct pc perc percent percentage": "0.01",
    "permille": "0.001",
}
_ANGLES: _Spellings = {"deg degree": 1, "rad radian": 180 / math.pi, "mrad": 0.18 / math.pi}

LENGTH = Quantity("a length in m, km, cm, mm, ft, in, yd or mi", _sizes(_LENGTHS), strict=True)
DELAY = Quantity("a delay in s, ms, us or ns", _sizes(_DELAYS), strict=True)
TIME = Quantity(
    "a time in s, ms, us, ns, min, h or days",
    _sizes(_DELAYS | {"min minute": 60, "h hr hrs hour": 3600, "d day": 86_400}),
    strict=True,
)
SHARE = Quantity("a share of 1, or in %", _sizes(_SHARES | {"ppm": "1e-6"}), strict=True)
ANGLE = Quantity("an angle in degrees or radians", _sizes(_ANGLES))
FREQUENCY = Quantity(
    "a frequency in Hz, kHz, MHz or GHz",
    _sizes({"hz": "1e-6", "khz": "1e-3", "mhz": 1, "ghz": 1e3}),
)
LEVEL = Quantity("a signal in dBm, or a loss in dB", _sizes({"dbm db dbc dbr": 1}))
COUNT = Quantity("a whole number with no unit", {})

_KNOWN = {
    *(word for each in (LENGTH, TIME, SHARE, ANGLE, FREQUENCY, LEVEL) for word in each.sizes),
    *_sizes({"dbw dbi dbd dbuv dbmv mbm asu mw uw watt px pixel erl erlang byte": 1}),
    *_sizes({"bps kbps mbps gbps bit kbit mbit gbit": 1}),
}
_AMBIGUOUS = {"s", "h", "d", "in", "min", "pc", "ratio"}
"""These are also plain words, as in `rtt_min`, and so are never a reason to refuse a column."""
_REMARKS = re.compile(
    "avg|ave|average|mean|median|min|minimum|max|maximum|measured|total|rate|utc|gmt|iso|unix|"
    "epoch|local|utm|lambert|grid|map|plan|east|north|[a-z]"
)
_SIGNS = str.maketrans({"%": " pct ", "‰": " permille ", "°": " deg ", "μ": "u"})
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LETTERS = re.compile(r"[^\W\d_]+")


def size_of_unit(
    heading: str, quantity: Quantity, source: Source, line: int | None = None
) -> Fraction | None:
    """The size of the heading's unit, if it states one. One that does not fit is refused."""
    unit = unit_in(heading, quantity)
    if unit is None or unit in quantity.sizes:
        return None if unit is None else quantity.sizes[unit]
    raise InputError(
        f"the unit of {quoted(heading)} does not fit: expected {quantity.expected}. Convert the "
        "values, or correct the heading",
        source,
        line or None,
    )


def unit_in(heading: str, quantity: Quantity) -> str | None:
    """The word that states a unit, whether or not it is one of this quantity."""
    text = _spelt_out(heading)
    brackets: list[str] = [each.strip().lower() for each in _BRACKETS.findall(text)]
    for each in brackets:
        if (multiple := re.fullmatch(r"x?[\d.,/^e -]*\d\s*([a-z]+)", each)) and (
            multiple[1] in _KNOWN
        ):
            return each  # Such as "0.1 ms".
    words = _words(_BRACKETS.sub(" ", text))
    likely = [word for each in brackets for word in reversed(_words(each))] + words[-1:]
    # Elsewhere in a heading, a short word is more likely part of a name, as in `m_x`.
    inner = [word for word in words[:-1] if len(word) > 1 and word not in _AMBIGUOUS]
    foreign = (_KNOWN - _AMBIGUOUS).difference(quantity.sizes)
    known = [word for word in likely if word in foreign]
    known += sorted(
        (word for word in likely + inner if word in quantity.sizes), key=_AMBIGUOUS.__contains__
    )
    unknown = [each for each in brackets if each.isalpha() and not _REMARKS.fullmatch(each)]
    return next(iter(known + unknown * quantity.strict), None)


def without_unit(heading: str) -> str:
    """The rest of a heading, in lower case and with nothing but its letters."""
    words = _words(_BRACKETS.sub(" ", _spelt_out(heading)))
    return "".join(words[:1] + [word for word in words[1:] if word not in _KNOWN])


def converted(value: float, size: Fraction | None) -> float:
    """Dividing last keeps round numbers round: 200 ms is exactly 0.2 s."""
    return value if size is None else value * size.numerator / size.denominator


def _spelt_out(heading: str) -> str:
    """Without the ending that names one half of a point, as in `position_ft.x`."""
    text = unicodedata.normalize("NFKC", heading[:200]).translate(_SIGNS)
    text = re.sub(r"(?i)(?<![a-z])([kmg])[ _](?=hz)", r"\1", text)  # kHz, as snake case spells it.
    return re.sub(r"(?<=..)\.[xy12]$", "", text)


def _words(text: str) -> list[str]:
    """A unit may also be joined on in camel case, or to the usual names of times."""
    words: list[str] = []
    for word in _LETTERS.findall(text):
        joined = re.fullmatch(
            r"((?i:rtt|latency|timestamp|time|loss|pdr|t(?=ms))|.*[a-z](?=[A-Z]))(.+)", word
        )
        split = joined and word.lower() not in _KNOWN and joined[2].lower() in _KNOWN
        words += joined.groups() if joined and split else [word]
    return [word.lower() for word in words]
