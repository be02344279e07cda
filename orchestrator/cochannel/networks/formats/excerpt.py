"""The limits of a large file of cells, checked by its own reader on an excerpt of it.

The excerpt has the first record of each form, so the reader takes the same attributes for ids,
demands and positions as in the whole file. It also has the least and the greatest of each value.
What the excerpt leaves in doubt is left to the reading of the whole file.
"""

import contextlib
import re
from bisect import bisect_left
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.inputs.forms import Form, Syntax, sort_records
from cochannel.inputs.text import line_at
from cochannel.inputs.wording import Place
from cochannel.networks.linking import check_first_cells
from cochannel.networks.model import Cell, Network
from cochannel.networks.reading_options import Options

LARGE = 2_000_000
"""Characters. Fewer are read in a second or two."""
_LONGEST = 300_000
_MOST_READ = 3_000_000
"""Characters of all the excerpts of one file."""
_PARAGRAPH = re.compile(r"\S(?:[^\n]++|\n(?!\n))*+")
_PAST_LIMIT = re.compile(r"is longer than \d+ characters|the limits? (?:is|are) ")


def check_excerpt(
    text: str, path: Path, options: Options, syntax: Syntax, read: Callable[[str], Network]
) -> bool:
    """Whether the links in range could be counted too."""
    if len(text) < LARGE:
        return False
    text = _without_edges(text, syntax)
    if not (start := re.search(syntax.start, text)):
        return False
    forms, end = sort_records(text, start.end(), syntax)
    around = len(text) - (end - start.end())
    if not forms or around - text.count("\n", 0, start.end()) - text.count("\n", end) > _LONGEST:
        return False
    excerpt = _Excerpt(text, (start.end(), end), forms, syntax, read)
    if sum(map(len, excerpt.records.values())) > _LONGEST:
        return False
    try:
        network = excerpt.read(excerpt.records)
    except InputError as error:
        if error.line and _PAST_LIMIT.search(error.cause):
            raise InputError(error.cause, path, excerpt.place(error.line)) from None
        return False
    with contextlib.suppress(InputError):
        excerpt.read({})
        return False  # The records are not the cells, or not all of them.
    if len(network.cells) != len(excerpt.records):
        return False
    limits.check_cell_count(sum(len(form.starts) for form in forms), path)
    return _check_totals(excerpt, network, options, path)


def _without_edges(text: str, syntax: Syntax) -> str:
    """All else keeps its line. So does an edge that seems past a limit, for the reader to judge."""
    outsize, edge = re.compile(syntax.outsize), re.compile(syntax.edge)

    def blanked(run: re.Match[str]) -> str:
        start, end = run.end(1), run.end()
        kept = run[1]
        if suspect := outsize.search(text, start, end):
            edges = edge.finditer(text, start, end)
            if found := next((each for each in edges if each.end() > suspect.start()), None):
                kept += "\n" * text.count("\n", start, found.start()) + found[0]
                start = found.end()
        return kept + "\n" * text.count("\n", start, end)

    return re.sub(syntax.edges, blanked, text)


class _Excerpt:
    def __init__(
        self,
        text: str,
        span: tuple[int, int],
        forms: list[Form],
        syntax: Syntax,
        read: Callable[[str], Network],
    ) -> None:
        self.forms, self._text, self._joint, self._read = forms, text, syntax.joint, read
        self._spent = 0
        starts = set()
        for form in forms:
            sizes = form.sizes()
            starts |= {form.starts[i] for i in (0, *sizes.argmin(axis=0), *sizes.argmax(axis=0))}
        found = (re.compile(syntax.record).match(text, at) for at in sorted(starts))
        self.records = {record.start(): record[0] for record in found if record}
        """These, the head and the tail are by where they start in the file."""
        self._head = {each.start(): each[0] for each in _PARAGRAPH.finditer(text, 0, span[0])}
        self._tail = {each.start(): each[0] for each in _PARAGRAPH.finditer(text, span[1])}

    def read(self, records: dict[int, str]) -> Network:
        body = f"{self._joint}\n".join(records.values())
        text = "\n".join([*self._head.values(), body, *self._tail.values()])
        self._spent += len(text)
        return self._read(text)

    def place(self, place: int) -> int | None:
        """In the file, from one in the excerpt."""
        line = int(place)
        for start, piece in (self._head | self.records | self._tail).items():
            if line <= piece.count("\n") + 1:
                line += line_at(self._text, start) - 1
                if not isinstance(place, Place) or start not in self.records:
                    return line
                number = 1 + sum(bisect_left(form.starts, start) for form in self.forms)
                return Place(line, f"{place.what.split()[0]} {number:,}")
            line -= piece.count("\n") + 1
        return None

    def column(self, form: Form, first: Cell, value_of: Callable[[Cell], Any]) -> Any:
        """A number of each cell of this form. None if it is not plain where that comes from.

        The number in the record that gives it is the one whose change the reader follows.
        """
        firsts = {at: self.records[at] for at in sorted(each.starts[0] for each in self.forms)}
        at, value = form.starts[0], value_of(first)
        for column, (start, end) in form.numbers.items():
            if float(firsts[at][start:end]) == value and self._spent < _MOST_READ:
                other = int(value) - 1 if value >= 1 else int(value) + 1
                changed = {at: f"{firsts[at][:start]}{other}{firsts[at][end:]}"}
                with contextlib.suppress(InputError, IndexError):
                    if value_of(self.read(firsts | changed).cells[list(firsts).index(at)]) == other:
                        return form.sizes()[:, column]
        return None


def _check_totals(excerpt: _Excerpt, network: Network, options: Options, path: Path) -> bool:
    import numpy as np

    total, places = 0, []
    cells = dict(zip(excerpt.records, network.cells, strict=True))
    for form in excerpt.forms:
        asked, first = np.zeros(len(form.starts)), cells[form.starts[0]]
        for value_of in map(attrgetter, ("demand", "max_demand")):
            column = excerpt.column(form, first, value_of)
            if column is None and value_of(first) not in form.sizes()[0, list(form.numbers)]:
                column = value_of(first)  # No value gives it, so it is the same for all.
            asked = np.maximum(asked, 0 if column is None else column)
        total += int(asked.sum()) if options.demand is None else len(asked) * options.demand
        x = excerpt.column(form, first, lambda cell: cell.position and cell.position[0])
        y = excerpt.column(form, first, lambda cell: cell.position and cell.position[1])
        places += [] if x is None or y is None else [np.column_stack((x, y))]
    limits.check_total_demand(total, path)
    reach = options.range or network.range
    if not reach or len(places) < len(excerpt.forms) or network.cells[0].area is not None:
        return False
    positions: Any = np.concatenate(places)
    check_first_cells(positions, reach, network.geographic, str(path), None, "these")
    return True
