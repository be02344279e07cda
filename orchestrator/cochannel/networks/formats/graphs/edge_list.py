"""Edge lists: a row for each pair of cells that interfere."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from cochannel.errors import InputError
from cochannel.inputs import census, limits, skimming
from cochannel.inputs.forms import OUTSIZE
from cochannel.inputs.numerals import is_missing
from cochannel.inputs.table import Row, find_table
from cochannel.inputs.text import respelt
from cochannel.inputs.wording import Place, quoted
from cochannel.networks.formats import excerpt
from cochannel.networks.formats.graphs.edge_rows import EdgeRows, edge_rows, is_number, names_source
from cochannel.networks.formats.graphs.nodes_and_edges import Edge, Listing, graph_network
from cochannel.networks.formats.lists.attributes import Item
from cochannel.networks.formats.lists.columns import ColumnFinder, check_keys, plain_heading
from cochannel.networks.formats.lists.rows import check_not_summary, separation_in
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
    if len(text) >= excerpt.LARGE and not chosen:
        _check_separations(found, path)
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
    """What these quick counts miss is left to the reader's own."""
    if not census.is_large(lines := text.count("\n") + 1):
        return
    above = found.header.line if found.header else 0
    text = text.split("\n", above)[-1]
    if lines > limits.MAX_LINKS and (line := census.line_past(limits.MAX_LINKS, _ROW, text)):
        limits.check_link_count(limits.MAX_LINKS + 1, path, above + line, "edges")
    for row in found.rows_like(f".{{{limits.MAX_ID_LENGTH}}}"):
        if row.line > above:
            skimming.check_id_lengths(row, found.ends, path)
    width = len((found.header or next(found.rows())).values)
    written: set[str] = set()
    for piece in census.pieces(text):
        for column in _columns(piece, found, width):
            written.update(column)
        if len(written) > limits.MAX_CELLS:
            cells = {name.partition(" #")[0].strip(' "') for name in written}
            limits.check_cell_count(len(cells), path)
            return


def _check_separations(found: EdgeRows, path: Path) -> None:
    start = rf""".*separation['"]: *{OUTSIZE}"""
    if found.header:
        headings = list(map(plain_heading, found.header.values))
        if "separation" not in headings:
            return
        gap = r" \t" if found.delimiter == " " else re.escape(found.delimiter)
        field = rf"[^\n{gap}]*+[{gap}] *+"
        start = rf'(?:{field}){{{headings.index("separation")}}}"?{OUTSIZE}'
    for edge in _edges(found._replace(rows=partial(found.rows_like, start))):
        values = {plain_heading(key): value.strip() for key, value in edge.values.items()}
        if re.match(OUTSIZE, text := values.get("separation", "")):
            try:
                separation_in(text)
            except InputError as error:
                raise InputError(error.cause, path, edge.line) from None


def _columns(piece: str, found: EdgeRows, width: int) -> Iterable[Sequence[str]]:
    """The two columns of ends, as they are written."""
    mark, spaced = found.delimiter, found.delimiter == " "
    values = piece.split() if spaced else piece.replace("\n", mark).split(mark)[:-1]
    if len(values) == width * piece.count("\n") and not any(each in piece for each in "#%("):
        return [values[column::width] for column in found.ends]
    gap = r"[ \t]++" if spaced else re.escape(mark)
    plain = r"[^\s(]" if spaced else rf"[^\n{gap}]"
    fields = (
        f"({plain}++)" if i in found.ends else f"{plain}*+" for i in range(max(found.ends) + 1)
    )
    return zip(*re.findall(rf"(?m)^ *+(?![#%]){gap.join(fields)}", piece), strict=True)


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
