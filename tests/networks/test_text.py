import gzip

import pytest

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.inputs.text import read_decoded, read_text

TEXT = "name\nCafé d\u2019été €\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("\ufeff", name) for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")]
    + [("", name) for name in ("utf-8", "utf-16-le", "utf-16-be", "cp1252")],
)
def test_encodings(tmp_path, mark, encoding, newline):
    path = tmp_path / "file"
    path.write_bytes((mark + TEXT.replace("\n", newline)).encode(encoding))
    assert read_decoded(path) == (TEXT, encoding == "cp1252")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04abc", "workbook"),
        (gzip.compress(b"text"), "gzip"),
        (b"some text\n" + bytes(500), "NUL bytes"),
        (b"\xef\xbb\xbfone\ntw\xe9\n", ":2: the file starts as UTF-8"),
        ("one\ntwo".encode("utf-16")[:-1], ":2: the file starts as UTF-16"),
        (b"x" * 1001, "too large"),
    ],
    ids=["zip", "gzip", "nul", "mixed", "cut", "large"],
)
def test_refused_content(tmp_path, monkeypatch, data, cause):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    path = tmp_path / "file"
    path.write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(path)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent", "no such file"),
        (".", "folder"),
        ("a\0b", "file name"),
        ("x" * 999, "cannot read"),
    ],
    ids=["absent", "folder", "nul", "long"],
)
def test_refused_paths(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name)


def test_an_id_is_found_however_its_accent_is_stored(read):
    text = 'format = 1\ncell = [{id = "é"}, {id = "b"}]\nlink = [{cells = ["e\u0301", "b"]}]'
    assert read("a.toml", text).links == ((0, 1),)


def test_a_no_break_space_in_toml_is_named(read):
    with pytest.raises(InputError, match=r":2: .*no-break space"):
        read("a.toml", "format = 1\nrange =\xa05\n")
