"""Edge lists: a row for each pair of cells that interfere."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs import census, limits
from cochannel.inputs.numerals import is_missing
from cochannel.inputs.table import Row, find_table
from cochannel.inputs.text import respelt
from cochannel.inputs.wording import Place, quoted
from cochannel.networks.formats.graphs.edge_rows import EdgeRows, edge_rows, is_number, names_source
from cochannel.networks.formats.graphs.nodes_and_edges import Edge, Listing, graph_network
from cochannel.networks.formats.lists.attributes import Item
from cochannel.networks.formats.lists.columns import ColumnFinder, check_keys
from cochannel.networks.formats.lists.rows import check_not_summary
from cochannel.networks.formats.lists.signal_list import twin_warnings
from cochannel.networks.model import Network
from cochannel.networks.reading_options import Options

SUFFIXES = (".edgelist", ".edges")
_ENDS = ("source", "target")
_ROW = r"^[ \t]*+[^\s#%,;|].*"
_DATUM = re.compile(r"""['"]([^'"]+)['"]: *(?:np\.\w+\()?['"]?([^,'"(){}]*)""")


def is_edge_list(text: str, path: Path, options: Options) -> bool:
    """A range says that rows with no usual header are sites."""
    if options.columns:
        return False
    if find_table(text, path, ColumnFinder({}, path).is_header):
        return False
    found = edge_rows(text, path, {}, sure=False)
    if found is None or options.range is None:
        return found is not None
    return found.header is not None and names_source(found.header.at(found.ends[0]))


def read_edge_list(text: str, path: Path, options: Options) -> Network:
    options.only(path, "an edge list", "columns", "min_signal")
    chosen = dict(options.columns or {})
    check_keys(chosen, (*_ENDS, "signal", "loss"), path)
    named = {key: chosen.pop(key) for key in _ENDS if key in chosen}
    if len(named) == 1 or len(set(named.values())) < len(named):
        raise InputError("--columns takes both source and target, a column each", path)
    found = edge_rows(text, path, named, sure=path.suffix.lower() in SUFFIXES)
    if found is None and named:
        raise InputError(f"found no header with {' and '.join(map(quoted, named.values()))}", path)
    if found is None or not any(found.rows()):
        raise InputError("no edge is listed", path)
    _check_size(text, found, path)
    nodes = _nodes(found, path)
    if found.header:
        a, b = (quoted(found.header.at(column)) for column in found.ends)
        note, doubts = f"each row is an edge between {a} and {b}", []
    else:
        note, doubts = "each line is an edge between its first two values", _doubts(found, nodes)
    warnings = [*found.warnings, *doubts, *twin_warnings(list(nodes))]
    warnings += [f"{quoted(cell)} counts as a cell" for cell in filter(is_missing, nodes)]
    listing = Listing(list(nodes), list(nodes.values()), _edges(found), {}, [note], warnings)
    return graph_network(listing, str(path), replace(options, columns=chosen))


def _check_size(text: str, found: EdgeRows, path: Path) -> None:
    """A quick count of the edges. The cells are counted as they are read."""
    if text.count("\n") < limits.MAX_LINKS:
        return
    above = found.header.line if found.header else 0
    if line := census.line_past(limits.MAX_LINKS, _ROW, text.split("\n", above)[-1]):
        limits.check_link_count(limits.MAX_LINKS + 1, path, above + line, "edges")


def _nodes(found: EdgeRows, path: Path) -> dict[str, Item]:
    """In the order in which they are first named."""
    nodes: dict[str, Item] = {}
    first = last = found.header or next(found.rows())
    for last in found.rows():
        if fault := _fault(last, first, found):
            raise InputError(fault, path, last.line)
        for column in found.ends:
            if (cell := respelt(last.at(column), nodes)) not in nodes:
                nodes[cell] = Item(Place(last.line, f"node {len(nodes) + 1:,}"), {})
                limits.check_cell_count(len(nodes), path, last.line)
    if nodes[respelt(last.at(found.ends[0]), nodes)].place == last.line:
        check_not_summary(last, path)
    return nodes


def _fault(row: Row, first: Row, found: EdgeRows) -> str | None:
    if not all(map(row.at, found.ends)):
        return "an edge needs a source and a target"
    if found.header:
        if any(row.values[len(first.values) :]):
            return f"this row has values beyond the header's {len(first.values)} columns"
        return None
    third = row.at(2)
    if len(row.values) > 3 or not (third[:1] in "{" or is_number(third) or is_missing(third)):
        return (
            "expected two cells, and perhaps a weight or {data}: put quotes round a name with "
            "spaces, or give the columns headings such as source,target"
        )
    if bool(third) != bool(first.at(2)) and "{" not in (third[:1], first.at(2)[:1]):
        return (
            f"this line has {len(row.values)} values and line {first.line} has "
            f"{len(first.values)}: list one edge on each, all with a weight or none"
        )
    return None


def _edges(found: EdgeRows) -> Iterator[Edge]:
    headings = enumerate(found.header.values if found.header else ())
    others = [(column, name) for column, name in headings if name and column not in found.ends]
    for row in found.rows():
        if found.header or not row.at(2):
            values = {name: row.at(column) for column, name in others}
        elif row.at(2).startswith("{"):
            values = dict(_DATUM.findall(row.at(2)))
        else:
            values = {"weight": row.at(2)}
        yield Edge(row.line, row.at(found.ends[0]), row.at(found.ends[1]), values)


def _doubts(found: EdgeRows, nodes: dict[str, Item]) -> list[str]:
    """Other things that bare lines can be."""
    rows = found.rows()
    first, count = next(rows), sum(1 for _ in rows)
    top = list(islice(found.rows(), 1_000))
    doubts = []
    sizes = map(str, (len(nodes), len(nodes) - 1))
    if count > 1 and first.values[1:] == [str(count)] and first.at(0) in sizes:
        doubts.append(
            f"line {first.line} is read as an edge: if it counts the nodes and edges, remove it"
        )
    if all(row.at(2).startswith("-") for row in top):
        doubts.append("the third values are not used: if they are dBm, add the header tx,rx,rssi")
    elif count > 1 and len(nodes) > 1.5 * (count + 1) and all(map(str.isdigit, nodes)):
        doubts.append("few edges share a cell: if these are positions, add a header with x and y")
    return doubts
