"""Columns that look like a width or a band, and that `--columns` does not name."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import chain, islice

from cochannel.inputs.table import Table
from cochannel.inputs.wording import columns_flag, quoted
from cochannel.networks.model import Network
from cochannel.networks.reading_options import Options

_SAMPLE_ROWS = 50
_HEADINGS = {
    "width": r"width|bandbreite|largeur|ancho|\b(ch|chan)? ?bw\b|\b[ve]?ht ?mode\b",
    "band": r"\b(radio|freq)?(band|bands|bande|banda|frequenzband)\b|\bfreq(uency|uenz)?\b",
}
_VALUES = {
    "width": r"(20|40|80|160|320) ?mhz|([ve]?ht|he)(20|40|80|160|320)[+-]?",
    "band": r"(2[.,]4|5|6) ?ghz|2[.,]4 ?g|6e",
}
_LOSSES = {
    "width": "an AP is as wide as its channel or --width says, or else 20 MHz",
    "band": "every row is taken to be on one band",
}


def unnamed_columns(table: Table, used: Collection[int]) -> tuple[Table, dict[str, str]]:
    """The table, still unread, and what each such column looks like by its heading or values."""
    sample, found = list(islice(table.rows, _SAMPLE_ROWS)), {}
    for column, heading in enumerate(table.header.values):
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
        words = " ".join(re.findall(r"[^\W\d_]+", spaced)).lower()
        values = {row.at(column).lower() for row in sample} - {"", "auto", "n/a"}
        roles = [role for role, form in _HEADINGS.items() if re.search(form, words)]
        for role, form in _VALUES.items():
            roles += [role] * bool(values and all(re.fullmatch(form, each) for each in values))
        if roles and column not in used:
            found[heading] = roles[0]
    return table._replace(rows=chain(sample, table.rows)), found


def with_unnamed(
    network: Network, unnamed: dict[str, str], options: Options, keys: Collection[str] = _HEADINGS
) -> Network:
    """With a warning for each. Where nothing else says that this is Wi-Fi, it is only a note.

    `keys` are those that `--columns` takes for this kind of file.
    """
    chosen, lines = options.columns or {}, []
    for heading, role in unnamed.items():
        flags = columns_flag(**{role: heading}) + ("" if options.band else " and --band")
        line = f"column {quoted(heading)} looks like a {role} and is not used, so {_LOSSES[role]}"
        lines += [line + f"; to use it, give {flags}" * (role in keys)] * (role not in chosen)
    if options.band or chosen.get("channel"):
        return replace(network, warnings=(*network.warnings, *lines))
    return replace(network, notes=(*network.notes, *lines))
