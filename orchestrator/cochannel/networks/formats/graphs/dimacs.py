"""DIMACS graph colouring files: `p edge VERTICES EDGES`, then a line `e U V` for each edge.

Under `p band` an edge has a separation, `e U V D`, and `n V W` gives a vertex its demand.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs import census, limits
from cochannel.inputs.text import line_at, numbered_lines
from cochannel.inputs.wording import counted, on_lines, quoted
from cochannel.networks.model import Cell, Network, Separation
from cochannel.networks.reading_options import Options

_FORMATS = ("edge", "edges", "col", "band")
_E, _N, _NUMBER = r"\n[ \t]*+[eE]", r"\n[ \t]*+[nN]", r"[ \t]++[0-9]{1,9}+"
_EDGE = re.compile(rf"{_E}({_NUMBER}{_NUMBER})(?!\S)")
_DEMAND = re.compile(rf"{_N}({_NUMBER}{_NUMBER})(?!\S)")
_LONG_SEPARATION = re.compile(rf"{_E}{_NUMBER}{_NUMBER}[ \t]++([0-9]{{5,100}})")
_LONG_DEMAND = re.compile(rf"{_N}{_NUMBER}[ \t]++([0-9]{{4,100}})")


def read_dimacs(text: str, path: Path, options: Options) -> Network:
    options.only(path, "a DIMACS file")
    statements = _statements(text)
    count, declared, band = _problem(statements, path)
    limits.check_total_demand(count * (options.demand or 0), path)
    if census.is_large(text.count("\n")):
        _check_size(text, count, path, options)

    edges: dict[tuple[int, int], int] = {}
    demands: dict[int, int] = {}
    loops: dict[int, int] = {}
    listed = 0
    open_line = None if text[-1].isspace() else text.count("\n") + 1
    warnings = []
    for line, fields in statements:
        if fields[0] == "n":
            _add_demand(demands, fields, count, path, line)
        else:
            a, b, distance = _edge(fields, count, band, path, line)
            listed += 1
            if edges.setdefault((min(a, b), max(a, b)), distance) != distance:
                raise InputError("this edge was listed before, with another separation", path, line)
            if a == b and not band:
                loops.setdefault(a, line)
        limits.check_link_count(len(edges), path, line)
        # With one more digit, the last number would still make sense.
        if line == open_line and (band or fields[0] == "n" or int(fields[-1]) * 10 <= count):
            warnings.append(
                f"the file ends with no line break: check that {quoted(' '.join(fields))} on "
                f"line {line} is not cut short"
            )

    # Published files count their lines, their distinct edges, or both directions of each edge.
    mismatch = f"the 'p' line declares {counted(declared, 'edge')} but the file lists {listed:,}"
    if listed < declared:
        if not declared == 2 * listed == 2 * len(edges):
            raise InputError(
                f"{mismatch}, so it seems cut short; if it is complete, correct the 'p' line", path
            )
        warnings.append(f"{mismatch}: it counts each edge twice, or half of the file is missing")
    elif declared not in (listed, len(edges)):
        warnings.append(f"{mismatch}; all were read")
    if loops:
        lines = on_lines(list(loops.values()))
        warnings.append(f"dropped {counted(len(loops), 'self loop')} ({lines})")
    if 0 < len(demands) < count:
        without = counted(count - len(demands), "cell")
        warnings.append(f"a demand of 1 for {without} with no 'n' line; is the file cut short?")
    cells = (
        Cell(str(i + 1), None, demands.get(i, 1), max(1, edges.get((i, i), 1)))
        for i in range(count)
    )
    links = tuple(sorted(ab for ab, distance in edges.items() if ab[0] != ab[1] and distance))
    return Network(
        tuple(cells),
        links,
        separations=tuple(Separation(*ab, edges[ab]) for ab in links if edges[ab] > 1),
        warnings=tuple(warnings),
    )


def _check_size(text: str, count: int, path: Path, options: Options) -> None:
    """Lines that are not well formed are left to the reader."""
    import numpy as np

    def numbers(pattern: re.Pattern[str]) -> Iterator[Any]:
        for piece in census.pieces(text):
            if found := pattern.findall("\n" + piece):
                yield np.fromstring(" ".join(found), np.int64, sep=" ").reshape(-1, 2)

    for pattern, name, most in (
        (_LONG_SEPARATION, "a separation", limits.MAX_SEPARATION),
        (_LONG_DEMAND, "a demand", limits.MAX_DEMAND),
    ):
        if large := next((m for m in pattern.finditer(text) if int(m[1]) > most), None):
            limits.whole(large[1], name, 0, most, path, line_at(text, large.end()))
    if options.demand is None:
        demands = np.ones(count + 1, np.int64)
        for vertices, wanted in (pairs[pairs[:, 0] <= count].T for pairs in numbers(_DEMAND)):
            demands[vertices] = wanted
        limits.check_total_demand(int(demands[1:].sum()), path)
    if text.count("\n") >= limits.MAX_LINKS:
        codes = [(ends.min(axis=1) << 32) + ends.max(axis=1) for ends in numbers(_EDGE)]
        edges = np.concatenate([np.zeros(1, np.int64), *codes])
        edges.sort()
        limits.check_link_count(int(np.count_nonzero(edges[1:] != edges[:-1])), path)


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    """The fields of each line that is neither blank nor a comment."""
    for line, content in numbered_lines(text):
        fields = content.lower().split(maxsplit=5)
        if fields and fields[0][0] not in "c#%":
            yield line, fields


def _problem(statements: Iterator[tuple[int, list[str]]], path: Path) -> tuple[int, int, bool]:
    """The declared numbers of vertices and edges, and whether edges have separations."""
    expected = "'p edge VERTICES EDGES'"
    line, fields = next(statements, (None, []))
    if not fields:
        raise InputError(f"the file is empty or all comments: expected {expected}", path)
    band = fields[:2] == ["p", "band"]  # Some copies add a field, which sets no constraint.
    if len(fields) not in (4, 4 + band) or fields[0] != "p" or fields[1] not in _FORMATS:
        raise InputError(f"expected {expected}, not {quoted(' '.join(fields))}", path, line)
    count, declared = _whole(fields[2], path, line), _whole(fields[3], path, line)
    limits.check_cell_count(count, str(path), line)
    limits.check_link_count((declared + 1) // 2, path, line)  # It may count both directions.
    return count, declared, band


def _edge(fields: list[str], count: int, band: bool, path: Path, line: int) -> tuple[int, int, int]:
    if fields[0] == "e" and len(fields) == 3 + band:
        a, b = _vertex(fields[1], count, path, line), _vertex(fields[2], count, path, line)
        if not band:
            return a, b, 1
        return a, b, limits.whole(fields[3], "a separation", 0, limits.MAX_SEPARATION, path, line)
    if fields[0] == "e" and len(fields) == 4:
        cause = "this edge has a third number: if that is a separation, start with 'p band'"
    elif fields[0] == "f":
        cause = "'f' lines (allowed channels) are not supported: use a .toml network"
    elif fields[0] == "p":
        cause = "a second 'p' line: a file holds one graph"
    else:
        cause = f"expected 'e VERTEX VERTEX{' SEPARATION' * band}', not {quoted(' '.join(fields))}"
    raise InputError(cause, path, line)


def _add_demand(
    demands: dict[int, int], fields: list[str], count: int, path: Path, line: int
) -> None:
    if len(fields) != 3:
        raise InputError(f"expected 'n VERTEX DEMAND', not {quoted(' '.join(fields))}", path, line)
    demand = limits.demand(fields[2], "a demand", path, line)
    if demands.setdefault(_vertex(fields[1], count, path, line), demand) != demand:
        raise InputError(f"vertex {fields[1]} was given another demand before", path, line)


def _vertex(field: str, count: int, path: Path, line: int) -> int:
    vertex = _whole(field, path, line)
    if not 1 <= vertex <= count:
        cause = f"no vertex {vertex}: by the 'p' line they are numbered from 1 to {count}"
        raise InputError(cause, path, line)
    return vertex - 1


def _whole(field: str, path: Path, line: int | None) -> int:
    if not (field.isascii() and field.isdigit() and len(field) <= 100):
        raise InputError(f"expected a whole number, not {quoted(field)}", path, line)
    return int(field)
