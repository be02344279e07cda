"""Reading a text file, whatever saved it."""

import codecs
import contextlib
import gzip
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Container, Iterator
from pathlib import Path
from typing import NamedTuple

from cochannel.errors import InputError
from cochannel.inputs import limits

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_GZIP = b"\x1f\x8b"
OLD_WORKBOOK = (
    b"\xd0\xcf\x11\xe0",
    "an Excel workbook in the .xls format, or with a password: save it as plain .xlsx or as CSV",
)
_CONTAINERS = (
    (b"PK\x03\x04", "a zip archive or a workbook: unpack it, or save it as CSV or .xlsx"),
    OLD_WORKBOOK,
    (_GZIP, "compressed with gzip: unpack it"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{1,99}encoding\s*=\s*["']([\w-]{1,40})""")
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


class Decoded(NamedTuple):
    text: str
    guessed: bool
    """The file is not Unicode and was read as Windows-1252, so accented letters may be wrong."""


def read_text(
    path: Path, limit: int | None = None, *, padded: bool = False, packed: bool = False
) -> str:
    """A file's text, with no byte-order mark and with every line end as a line feed.

    `padded` allows one NUL after the last line, as some published benchmarks have. `packed` allows
    gzip, in a file whose name ends in `.gz`.
    """
    return read_decoded(path, limit, padded=padded, packed=packed).text


def read_decoded(
    path: Path, limit: int | None = None, *, padded: bool = False, packed: bool = False
) -> Decoded:
    """As `read_text`, for a reader that needs to know whether the encoding was a guess."""
    data = read_bytes(path, limit or limits.MAX_FILE_BYTES)
    if packed and path.suffix.lower() == ".gz" and data.startswith(_GZIP):
        data = _unpacked(data, path, limit or limits.MAX_FILE_BYTES)
    for magic, what in _CONTAINERS:
        if data.startswith(magic):
            raise InputError(f"not a text file; it is {what}", path)
    text, guessed = _decode(data, path)
    if padded:
        text = re.sub(r"(?<=\s)\0\s*\Z", "", text)
    if "\0" in text:
        raise InputError("not a text file, or a damaged one: it holds NUL bytes", path)
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS ends a file with Ctrl-Z.
    if "\r" in text:
        text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    return Decoded(text, guessed)


def read_untranslated(path: Path, limit: int) -> str:
    """For a file with strangers' text, which may be any bytes. Line ends stay as they are."""
    if (data := read_bytes(path, limit)).startswith(_GZIP):
        data = _unpacked(data, path, limit)
    data = data.removeprefix(codecs.BOM_UTF8)  # The rest need not be UTF-8.
    return _decode(data, path).text.lstrip("\ufeff")


def respelt(cell: str, ids: Container[str]) -> str:
    """The id as `ids` has it, if that differs only in how its accents are stored, as on a Mac."""
    if cell in ids or cell.isascii():
        return cell
    forms = (unicodedata.normalize("NFC", cell), unicodedata.normalize("NFD", cell))
    return next((form for form in forms if form in ids), cell)


def line_at(text: str, at: int) -> int:
    return text.count("\n", 0, at) + 1


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines as an editor counts them, one at a time."""
    return enumerate((match.group() for match in _LINE.finditer(text)), start=1)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size <= limit:
                data = file.read(size or limit + 1)  # A pipe does not state its size.
                if len(data) <= limit:
                    return data
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except IsADirectoryError:
        raise InputError("this is a folder, not a file", path) from None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror or error}", path) from None
    except ValueError:
        raise InputError("not a valid file name", path) from None
    raise InputError(f"the file is too large: the limit is {limit:,} bytes", path)


def _unpacked(data: bytes, path: Path, limit: int) -> bytes:
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("the gzip file is damaged or cut short", path) from None
    if len(data) > limit:
        raise InputError(f"unpacked, the file is too large: the limit is {limit:,} bytes", path)
    return data


def _decode(data: bytes, path: Path) -> Decoded:
    encoding = _evident_encoding(data)
    try:
        return Decoded(data.decode(encoding or "UTF-8"), guessed=False)
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding).count("\n") + 1
            cause = f"the file starts as {encoding} but is damaged here; save it again as UTF-8"
            raise InputError(cause, path, line) from None
    if declared := _XML_ENCODING.match(data):
        with contextlib.suppress(LookupError, ValueError):
            name = codecs.lookup(declared[1].decode()).name
            if not name.startswith("utf") and "escape" not in name:
                # As in browsers, since Windows writes its own code page under this name.
                return Decoded(data.decode("cp1252" if name == "iso8859-1" else name), False)
    try:
        return Decoded(data.decode("cp1252"), guessed=True)
    except UnicodeDecodeError:  # Windows-1252 leaves five bytes undefined.
        return Decoded(data.decode("latin-1"), guessed=True)


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) / 4:
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    return None
