"""DIMACS graph colouring files: `p edge VERTICES EDGES`, then a line `e U V` for each edge."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from cochannel.errors import InputError
from cochannel.networks import limits
from cochannel.networks.model import Cell, Network
from cochannel.networks.phrases import counted, on_lines, quoted
from cochannel.networks.text import numbered_lines, read_text

_PLAIN_FORMATS = ("edge", "edges", "col")
_ONLY_PLAIN = "only plain colouring is read, with one channel for each cell"


def read_dimacs(path: Path, reach: float | None, columns: Mapping[str, str]) -> Network:
    if reach is not None:
        raise InputError("a DIMACS file lists links and has no positions: drop --range", path)
    if columns:
        raise InputError("a DIMACS file has no columns: drop --columns", path)
    text = read_text(path)
    statements = _statements(text)
    count, declared = _problem(statements, path)

    edges: set[tuple[int, int]] = set()
    loops: dict[int, int] = {}
    listed = 0
    open_line = None if text[-1].isspace() else text.count("\n") + 1
    warnings = []
    for line, fields in statements:
        a, b = _edge(fields, count, path, line)
        listed += 1
        edges.add((min(a, b) - 1, max(a, b) - 1))
        if a == b:
            loops.setdefault(a, line)
        if len(edges) > limits.MAX_LINKS:
            raise InputError(f"too many links: the limit is {limits.MAX_LINKS:,}", path, line)
        if line == open_line and b * 10 <= count:  # With one more digit it is still a vertex.
            warnings.append(
                f"the file ends with no line break: check that 'e {a} {b}' on line {line} "
                "is not cut short"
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
    return Network(
        tuple(Cell(str(i + 1)) for i in range(count)),
        tuple(sorted(edge for edge in edges if edge[0] != edge[1])),
        warnings=tuple(warnings),
    )


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    """The fields of each line that is neither blank nor a comment."""
    for line, content in numbered_lines(text):
        fields = content.lower().split(maxsplit=5)
        if fields and fields[0][0] not in "c#%":
            yield line, fields


def _problem(statements: Iterator[tuple[int, list[str]]], path: Path) -> tuple[int, int]:
    """The numbers of vertices and edges that the first statement declares."""
    expected = "'p edge VERTICES EDGES'"
    line, fields = next(statements, (None, []))
    if not fields:
        raise InputError(f"the file is empty or all comments: expected {expected}", path)
    if fields[:2] == ["p", "band"]:
        raise InputError(f"'p band' (separations) is not supported: {_ONLY_PLAIN}", path, line)
    if len(fields) != 4 or fields[0] != "p" or fields[1] not in _PLAIN_FORMATS:
        raise InputError(f"expected {expected}, not {quoted(' '.join(fields))}", path, line)
    count, declared = _whole(fields[2], path, line), _whole(fields[3], path, line)
    limits.check_cell_count(count, str(path), line)
    if declared > 2 * limits.MAX_LINKS:
        raise InputError(f"too many links: the limit is {limits.MAX_LINKS:,}", path, line)
    return count, declared


def _edge(fields: list[str], count: int, path: Path, line: int) -> tuple[int, int]:
    if fields[0] == "e" and len(fields) == 3:
        a, b = _whole(fields[1], path, line), _whole(fields[2], path, line)
        if 1 <= a <= count and 1 <= b <= count:
            return a, b
        stray = b if 1 <= a <= count else a
        cause = f"no vertex {stray}: by the 'p' line they are numbered from 1 to {count}"
    elif fields[0] == "e" and len(fields) == 4:
        cause = f"a weight or separation on an edge is not supported: {_ONLY_PLAIN}"
    elif fields[0] in ("n", "f"):
        cause = f"'{fields[0]}' lines (demands, allowed channels) are not supported: {_ONLY_PLAIN}"
    elif fields[0] == "p":
        cause = "a second 'p' line: a file holds one graph"
    else:
        cause = f"expected 'e VERTEX VERTEX', not {quoted(' '.join(fields))}"
    raise InputError(cause, path, line)


def _whole(field: str, path: Path, line: int | None) -> int:
    if not (field.isascii() and field.isdigit() and len(field) <= 100):
        raise InputError(f"expected a whole number, not {quoted(field)}", path, line)
    return int(field)
