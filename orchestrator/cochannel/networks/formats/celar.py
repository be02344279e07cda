"""CELAR folders: radio links (var.txt), their domains (dom.txt), constraints and costs."""

import re
from collections.abc import Iterator
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs import census, limits
from cochannel.inputs.text import line_at, numbered_lines, read_text
from cochannel.inputs.values import MAX_CHANNEL
from cochannel.inputs.wording import counted, quoted
from cochannel.networks.model import Cell, Network, Preference, Separation
from cochannel.networks.reading_options import Options

_REQUIRED = ("var.txt", "dom.txt", "ctr.txt")
_COST = re.compile(r"\b([ab][1-4])\s*=[^\S\n]*(\d+(?:[.,' ]\d+)*|\S*)", re.IGNORECASE)
_TOTAL = re.compile(r"number of constraints[^:\n]*:\s*(\d{1,12})", re.IGNORECASE)
_ROW = r"^[^\S\n]*+\S.*"
_MAX_NUMBER = 10**15


def read_celar(folder: Path, options: Options) -> Network:
    files = _files(folder)
    options.only(folder, "a CELAR folder")
    remarks = read_text(files["cst.txt"], padded=True) if "cst.txt" in files else ""
    costs = _costs(remarks, files.get("cst.txt"))
    _check_size(files)
    cells = _cells(files["var.txt"], _domains(files["dom.txt"]), costs)
    index = {number: i for i, number in enumerate(cells)}
    separations = _separations(files["ctr.txt"], index, costs)
    warnings = []
    if (total := _TOTAL.search(remarks)) and int(total[1]) != len(separations):
        warnings.append(
            f"cst.txt speaks of {int(total[1]):,} constraints, but ctr.txt has "
            f"{len(separations):,}: check that it is not cut short"
        )
    if outside := sum(
        bool(cell.preference and cell.preference.channel not in (cell.allowed or ()))
        for cell in cells.values()
    ):
        warnings.append(
            f"{counted(outside, 'link')} must move, from a frequency outside the domain, and pay "
            "for it: only --objective interference allows that"
        )
    return Network(
        tuple(cells.values()),
        tuple(sorted({each[:2] for each in separations})),
        separations=tuple(sorted(separations, key=lambda each: each[:2])),
        notes=("each radio link is a cell, and its frequencies are its channel numbers",),
        warnings=tuple(warnings),
    )


def _files(folder: Path) -> dict[str, Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot read the folder: {error.strerror}", folder) from None
    files: dict[str, Path] = {}
    for path in paths:
        name = path.name.lower()
        if name in (*_REQUIRED, "cst.txt") and files.setdefault(name, path) != path:
            raise InputError(f"both {files[name].name} and {path.name} are here: keep one", folder)
    if missing := [name for name in _REQUIRED if name not in files]:
        cause = f"a folder is read as a CELAR problem, but this has no {' or '.join(missing)}"
        raise InputError(cause, folder)
    return files


def _check_size(files: dict[str, Path]) -> None:
    cells, constraints = files["var.txt"], files["ctr.txt"]
    if line := census.line_past(limits.MAX_CELLS, _ROW, read_text(cells, padded=True)):
        limits.check_cell_count(limits.MAX_CELLS + 1, cells, line)
    if line := census.line_past(limits.MAX_LINKS, _ROW, read_text(constraints, padded=True)):
        limits.check_link_count(limits.MAX_LINKS + 1, constraints, line, "constraints")


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    for line, content in numbered_lines(read_text(path, padded=True)):
        if fields := content.split():
            yield line, fields


def _costs(remarks: str, path: Path | None) -> dict[str, int]:
    costs: dict[str, int] = {}
    for match in _COST.finditer(remarks):
        name, line = match[1].lower(), line_at(remarks, match.start())
        cost = limits.whole(match[2], name, 0, limits.MAX_PENALTY, path, line)
        if costs.setdefault(name, cost) != cost:
            raise InputError(f"{name} was given another value before", path, line)
    return costs


def _cost(costs: dict[str, int], letter: str, field: str, path: Path, line: int) -> int | None:
    """The penalty of a weight or a mobility. Level 0 is hard."""
    level = limits.whole(field, "a weight" if letter == "a" else "a mobility", 0, 4, path, line)
    if level and f"{letter}{level}" not in costs:
        raise InputError(f"cst.txt must give this line's cost: '{letter}{level} = N'", path, line)
    return costs[f"{letter}{level}"] if level else None


def _domains(path: Path) -> dict[int, tuple[int, ...]]:
    domains: dict[int, tuple[int, ...]] = {}
    for line, fields in _rows(path):
        number = limits.whole(fields[0], "a domain", 0, _MAX_NUMBER, path, line)
        if len(fields) < 3 or fields[1].lstrip("0") != str(len(fields) - 2):
            cause = "expected a domain, the count of its frequencies, then that many frequencies"
            raise InputError(cause, path, line)
        if number in domains:
            raise InputError(f"domain {number} is listed twice", path, line)
        values = {limits.whole(f, "a frequency", 0, MAX_CHANNEL, path, line) for f in fields[2:]}
        domains[number] = tuple(sorted(values))
    return domains


def _cells(
    path: Path, domains: dict[int, tuple[int, ...]], costs: dict[str, int]
) -> dict[int, Cell]:
    cells: dict[int, Cell] = {}
    for line, fields in _rows(path):
        if len(fields) not in (2, 4):
            expected = "'LINK DOMAIN' or 'LINK DOMAIN FREQUENCY MOBILITY'"
            raise InputError(f"expected {expected}, not {quoted(' '.join(fields))}", path, line)
        number = limits.whole(fields[0], "a link", 0, _MAX_NUMBER, path, line)
        domain = limits.whole(fields[1], "a domain", 0, _MAX_NUMBER, path, line)
        if number in cells:
            raise InputError(f"link {number} is listed twice", path, line)
        if domain not in domains:
            raise InputError(f"dom.txt has no domain {domain}", path, line)
        allowed, preference = domains[domain], None
        if len(fields) == 4:
            channel = limits.whole(fields[2], "a frequency", 0, MAX_CHANNEL, path, line)
            penalty = _cost(costs, "b", fields[3], path, line)
            if penalty is None and channel not in allowed:
                cause = f"frequency {channel} is not in domain {domain}, and the link may not move"
                raise InputError(cause, path, line)
            if penalty is None:
                allowed = (channel,)
            elif penalty:
                preference = Preference(channel, penalty)
        cells[number] = Cell(fields[0], allowed=allowed, preference=preference)
    limits.check_cell_count(len(cells), str(path))
    return cells


def _separations(path: Path, index: dict[int, int], costs: dict[str, int]) -> list[Separation]:
    separations: list[Separation] = []
    for line, fields in _rows(path):
        if len(fields) not in (5, 6) or fields[3] not in (">", "="):
            expected = "'LINK LINK TYPE > DISTANCE' (or '='), and perhaps a weight"
            raise InputError(f"expected {expected}, not {quoted(' '.join(fields))}", path, line)
        ends = [limits.whole(field, "a link", 0, _MAX_NUMBER, path, line) for field in fields[:2]]
        if strangers := [end for end in ends if end not in index]:
            raise InputError(f"var.txt has no link {strangers[0]}", path, line)
        a, b = sorted(index[end] for end in ends)
        if a == b:
            raise InputError(f"link {ends[0]} is constrained against itself", path, line)
        exact = fields[3] == "="
        most = limits.MAX_SEPARATION - (not exact)
        distance = limits.whole(fields[4], "a distance", 0, most, path, line)
        penalty = _cost(costs, "a", fields[5], path, line) if len(fields) == 6 else None
        separations.append(Separation(a, b, distance + (not exact), exact, penalty))  # > is strict.
    if not separations:
        raise InputError("the file is empty: it lists no constraints", path)
    return separations
