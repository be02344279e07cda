"""Excel workbooks. A sheet becomes delimited text, so every reader of tables can read it."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.inputs.text import OLD_WORKBOOK, read_bytes, read_text
from cochannel.inputs.wording import listed, quoted, suggestion

SUFFIXES = (".xlsx", ".xlsm")

_Rows: TypeAlias = dict[int, dict[int, str]]
"""The cells that are not empty, by their row and column, from 1."""

# When openpyxl streams a sheet, it shows neither merged cells nor which cells are formulas.
_MERGED = re.compile(r"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA = re.compile(
    r"<(?:\w+:)?c\s([^<>]*+)>\s*+<(?:\w+:)?f\b[^<]*+(?:</(?:\w+:)?f>)?\s*+(?:<(?:\w+:)?v>([^<]*+))?"
)
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_PICTURES = ("xl/media/", "xl/embeddings/")


class Sheet(NamedTuple):
    text: str
    """Its lines have the numbers of the sheet's rows."""
    source: Path
    """What messages call it, such as `sites.xlsx[Floor 1]`."""
    note: str | None = None
    """Which sheet this is, if the workbook has others."""
    uncalculated: str | None = None
    """A cell with a formula whose result is not in the file."""


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def read_sheet(
    path: Path,
    fits: Callable[[str, Path], object],
    name: str | None = None,
    option: str | None = None,
) -> Sheet:
    """The sheet of this `name`, or else the only one that `fits`. A text file is its own sheet.

    `option` is how the user can name a sheet, if there is a way.
    """
    if not is_workbook(path):
        if name is not None:
            raise InputError(f"only an .xlsx workbook has sheets: drop {option}", path)
        return Sheet(read_text(path, packed=True), path)
    sheets = _read_sheets(path, name)
    fitting = [title for title, sheet in sheets.items() if len(sheets) == 1 or fits(*sheet[:2])]
    if not sheets:
        raise InputError("the sheet is empty" if name else "no visible sheet holds anything", path)
    if len(fitting) != 1:
        which = "several sheets have" if fitting else "no sheet has"
        titles = listed([*map(quoted, fitting or sheets)])
        fix = f"choose one with {option}" if option else "hide or remove all but one"
        raise InputError(f"{which} the headings of such a table ({titles}): {fix}", path)
    sheet = sheets.pop(fitting[0])
    if sheet.uncalculated:
        cause = f"the result of the formula in cell {sheet.uncalculated} is not in the file"
        raise InputError(f"{cause}: recalculate it in a spreadsheet, and save it", sheet.source)
    note = f"read the sheet {quoted(fitting[0])}, and not {listed([*map(quoted, sheets)], 5)}"
    return sheet._replace(note=note if sheets else None)


def _read_sheets(path: Path, name: str | None) -> dict[str, Sheet]:
    """The one that is named, or else all that are visible. Empty ones are left out."""
    import openpyxl  # It takes a fifth of a second to load.

    data = read_bytes(path, limits.MAX_FILE_BYTES)
    if data.startswith(OLD_WORKBOOK[0]):
        raise InputError(f"this is {OLD_WORKBOOK[1]}", path)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = (each for each in archive.infolist() if not each.filename.startswith(_PICTURES))
        if sum(part.file_size for part in parts) > limits.MAX_WORKBOOK_BYTES:
            cause = (
                f"unpacked, the workbook is too large: the limit is {limits.MAX_WORKBOOK_BYTES:,}"
            )
            raise InputError(f"{cause} bytes; save the sheet as CSV", path)
        stale = bool(_NEVER_CALCULATED.search(archive.read("xl/workbook.xml")))
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            chosen = _chosen(book.worksheets, name, path)
            room = limits.MAX_VALUES // max(1, len(chosen))
            sheets = {each.title: _sheet(each, path, stale, room) for each in chosen}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes it raise.
        cause = f"not an .xlsx workbook, or a damaged one ({quoted(str(error))})"
        raise InputError(f"{cause}: save it again, as .xlsx or CSV", path) from None
    return {title: sheet for title, sheet in sheets.items() if sheet.text}


def _chosen(sheets: list[Any], name: str | None, path: Path) -> list[Any]:
    if name is None:
        return [each for each in sheets if each.sheet_state == "visible"]
    if named := [each for each in sheets if each.title.strip().lower() == name.strip().lower()]:
        return named
    titles = [each.title for each in sheets]
    cause = f"no sheet is called {quoted(name)}{suggestion(name, titles)}"
    raise InputError(f"{cause}; the sheets are {listed([*map(quoted, titles)])}", path)


def _sheet(sheet: Any, path: Path, stale: bool, room: int) -> Sheet:
    """`room` is how many cells it may span, counting empty ones."""
    source = Path(f"{path}[{sheet.title}]")
    refusal = InputError(
        f"the sheet spans too many cells: the limit is {room:,}; delete stray rows and columns",
        source,
    )
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    rows: _Rows = {}
    spanned = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        if (spanned := spanned + len(cells) + 1) > room:
            raise refusal
        texts = ((cell.column, _shown(cell)) for cell in cells if cell.value is not None)
        if filled := {column: text for column, text in texts if text}:
            rows[number] = filled
    if not rows:
        return Sheet("", source)
    columns = range(min(map(min, rows.values())), max(map(max, rows.values())) + 1)
    if len(rows) * len(columns) > room:
        raise refusal
    with sheet._get_source() as part:
        xml = part.read().decode(errors="replace")
    for area in _MERGED.findall(xml):
        _unmerge(area, rows, len(columns))
    text, size = io.StringIO(), 0
    for line in _lines(rows, columns):
        if (size := size + text.write(line)) > limits.MAX_FILE_BYTES:
            raise InputError(f"too much text: the limit is {limits.MAX_FILE_BYTES:,} bytes", source)
    return Sheet(text.getvalue(), source, uncalculated=_uncalculated(xml, stale))


def _shown(cell: Any) -> str:
    """With all the 15 digits that a spreadsheet keeps, and on one line."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).splitlines()).strip()
    # A cell that shows 5% holds 0.05. A percent sign in quotes is only an ornament.
    if "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{value * 100:.15g}%"
    return str(value) if isinstance(value, int) else f"{value:.15g}"


def _unmerge(area: str, rows: _Rows, width: int) -> None:
    """A merged cell counts in each of its rows, and a unit over several headings in each."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = (each or 0 for each in range_boundaries(area))
    if not (text := rows.get(top, {}).get(left)):
        return
    for number in range(top + 1, bottom + 1) if bottom - top < len(rows) else list(rows):
        if top < number <= bottom and number in rows:
            rows[number][left] = text
    unit = re.search(r"[(\[][^\s()\[\]]{1,12}[)\]]$", text)
    if unit and 0 < right - left < width - 1:
        below = rows.get(bottom + 1, {})
        for column, heading in below.items():
            if left <= column <= right and heading.isalpha() and len(rows[top]) > 1:
                below[column] = f"{heading} {unit[0]}"


def _lines(rows: _Rows, columns: range) -> Iterator[str]:
    """Values are quoted if they hold anything that could be taken for a delimiter."""
    last = 0
    for number, row in rows.items():
        texts = (row.get(column, "") for column in columns)
        fields = (
            '"' + text.replace('"', '""') + '"' if re.search(r'[\s",;|]', text) else text
            for text in texts
        )
        yield "\n" * (number - last - 1) + "\t".join(fields) + "\n"
        last = number


def _uncalculated(xml: str, stale: bool) -> str | None:
    """Programs that write formulas save no result, or else a 0 in a workbook marked as `stale`."""
    for formula in _FORMULA.finditer(xml):
        attributes, result = formula.groups()
        if (stale and result == "0") or not (
            result or re.search('t="(?:inlineS|s)tr"', attributes)
        ):
            return next(iter(re.findall(r'\br="(\w+)"', attributes)), "?")
    return None
