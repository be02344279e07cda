"""Excel workbooks, as people keep them."""

import csv
import io
import random
import zipfile
from datetime import datetime

import openpyxl
import pytest

import cochannel
from cochannel import InputError
from cochannel.faults.file import read_scenario
from cochannel.inputs import limits
from cochannel.networks.formats.demands import read_demands
from harness import clique

APS = [["Name", "X", "Y"], ["foyer", 0, 0], ["café, east", 12.5, 0], ["store", 80, 0]]
COVER = [["Site survey"], ["Author", "Networks team"], ["Revision", 3]]


def workbook(change=None, **sheets):
    """`change` is given the last sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(sheet)
    book.save(data := io.BytesIO())
    return data.getvalue()


def rewritten(data, old, new):
    """For what spreadsheets save, but openpyxl cannot."""
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(out := io.BytesIO(), "w") as copy,
    ):
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    return out.getvalue()


def assert_is_aps(network):
    assert [[cell.id, *cell.position] for cell in network.cells] == APS[1:]
    assert (network.links, network.warnings) == (((0, 1),), ())


@pytest.mark.parametrize(
    "rows",
    [
        APS,
        [["Positions: x, y"], [], APS[0], APS[1], [], [" "], *APS[2:]],
        [[None, None, *row] for row in APS],
        [[f" {value} ".replace(".", ",") for value in row] for row in APS],
        [["Name", "X\n(m)", "Y\n(m)", "Remark"], [*APS[1], 'a "new"\tone'], *APS[2:]],
    ],
)
def test_the_forms_of_a_sheet(read, rows):
    assert_is_aps(read("aps.xlsx", workbook(APs=rows), range=20))


def test_a_wrong_stated_size_cuts_nothing_off(read):
    assert_is_aps(read("aps.xlsx", rewritten(workbook(APs=APS), b"A1:C4", b"A1:B2"), range=20))


def test_the_sheet_with_the_list_is_found(read):
    def hide(sheet):
        sheet.sheet_state = "hidden"

    network = read(
        "aps.xlsx", workbook(hide, Cover=COVER, APs=APS, Empty=[], Old=APS[:2]), range=20
    )
    assert_is_aps(network)
    assert "read the sheet 'APs', and not 'Cover'" in network.notes


def test_one_of_several_lists_must_be_named_and_a_check_remembers_it(read, tmp_path):
    data = workbook(Annex=APS[:2], Main=APS)
    with pytest.raises(InputError, match=r"several sheets .*'Annex', 'Main'.* with --sheet"):
        read("aps.xlsx", data, range=20)
    with pytest.raises(InputError, match=r"no sheet is called 'Mian' \(did you mean 'Main'"):
        read("aps.xlsx", data, range=20, sheet="Mian")
    with pytest.raises(InputError, match=r"only an \.xlsx workbook has sheets"):
        read("aps.csv", "x,y\n0,0\n", range=20, sheet="Main")
    cochannel.plan(tmp_path / "aps.xlsx", range=20, sheet="main", out=tmp_path / "plan")
    assert cochannel.check(tmp_path / "aps.xlsx", tmp_path / "plan")["cells"] == 3


def test_an_error_names_the_sheet_and_the_row(read):
    rows = [["Two\nlines"], [], *APS, ["attic", "#REF!", 3]]
    with pytest.raises(InputError, match=r"aps\.xlsx\[APs\]:7: '#REF!' in column 'X' is not a num"):
        read("aps.xlsx", workbook(Cover=COVER, APs=rows), range=20)


def test_merged_cells_count_in_each_row_and_over_each_heading(read):
    def merge(sheet):
        for area in ("A1:D1", "A2:A3", "B2:B3", "C2:D2", "A4:A5"):
            sheet.merge_cells(area)

    head = [["Survey (draft)"], ["Floor", "Name", "Position (ft)"], [None, None, "X", "Y"]]
    rows = [*head, [2, "a", 0, 0], [None, "b", 100, 0], [3, "c", 0, 0]]
    network = read("aps.xlsx", workbook(merge, APs=rows), range=200, columns={"floor": "Floor"})
    assert (network.floors, network.cells[1].position) == ((2, 2, 3), (30.48, 0))


def test_a_formula_counts_by_its_saved_result(read):
    data = workbook(APs=[*APS[:3], ["store", "=40*2", 0]])
    with zipfile.ZipFile(io.BytesIO(data)) as parts:
        empty = next(
            v
            for v in (b"<v />", b"<v/>", b"<v></v>")
            if v in parts.read("xl/worksheets/sheet1.xml")
        )
    assert_is_aps(read("aps.xlsx", rewritten(data, empty, b"<v>80</v>"), range=20))
    for uncalculated in (data, rewritten(data, empty, b"<v>0</v>")):
        with pytest.raises(InputError, match=r"\[APs\]: the result of the formula in cell B4"):
            read("aps.xlsx", uncalculated, range=20)


@pytest.mark.parametrize(
    "rows",
    [
        [["tx", "rx", "RSSI (dBm)"], ["a", "b", -61]],
        [["Signals"], [None, "a", "b"], ["a", None, -61], ["b", -61]],
        [["source", "target"], ["a", "b"]],
    ],
)
def test_signals_and_edges(read, rows):
    network = read("survey.xlsx", workbook(Cover=COVER, Data=rows))
    assert (network.ids, network.links) == (("a", "b"), ((0, 1),))


def test_link_tables_with_percent_cells_dates_and_a_titled_matrix(tmp_path):
    def as_percent(sheet):
        sheet["D2"].number_format = sheet["D3"].number_format = "0.0%"

    losses = [["from", "to", "date", "Loss (%)"]]
    losses += [
        [0, 1, datetime(2024, 3, 1, 9, minute), loss] for minute, loss in ((0, 0.005), (2, 0.25))
    ]
    delays = [["RTT, measured (us)"], [], [None, 0, 1], [0, None, 8000], [1, 8000]]
    (tmp_path / "t.xlsx").write_bytes(workbook(as_percent, Delays=delays, Losses=losses))
    table = '[[link_table]]\nfile = "t.xlsx"\nsheet = "{}"\nvalues = "{}"\n'
    (tmp_path / "f.toml").write_text(
        table.format("Losses", "loss") + table.format("Delays", "rtt_ms")
    )
    measured = read_scenario(tmp_path / "f.toml", clique(2)).measured
    assert measured["loss"]["1"]["0"] == ((0, 0.005), (120, 0.25))
    assert measured["latency"]["0"]["1"] == ((0, 0.004),)


def test_demands(tmp_path):
    rows = [["time_s", "cell", "demand"], [7.5, 1, 3]]
    (tmp_path / "load.xlsx").write_bytes(workbook(Cover=COVER, Load=rows))
    assert read_demands(tmp_path / "load.xlsx", clique(2)) == [(7.5, "1", 3, 3)]


def test_a_sweep_takes_a_workbook(tmp_path):
    (tmp_path / "aps.xlsx").write_bytes(workbook(Annex=APS[:2], Main=APS))
    (tmp_path / "e.toml").write_text(
        'network = "aps.xlsx"\nprotocols = ["dlf"]\n[settings]\nrange = 20\nsheet = "Main"\n'
    )
    cochannel.sweep(tmp_path / "e.toml", out=tmp_path / "out", workers=1)
    with open(tmp_path / "out/results.csv") as file:
        assert {row["cells"] for row in csv.DictReader(file)} == {"3"}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xls", b"\xd0\xcf\x11\xe0", "save it as .xlsx or CSV"),
        ("a.ods", b"PK\x03\x04", "save it as .xlsx or CSV"),
        ("a.xlsx", b"\xd0\xcf\x11\xe0", "or with a password"),
        ("a.xlsx", b"x,y\n0,0\n", "not an .xlsx workbook"),
    ],
)
def test_other_formats_say_what_to_do(read, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(name, content, range=20)


def test_a_damaged_workbook_is_read_whole_or_refused(read):
    data, draws, refused = workbook(APs=APS), random.Random(0), 0
    for at in draws.sample(range(len(data)), 20):
        for damaged in (data[:at], data[:at] + b"\xff" + data[at + 1 :]):
            try:
                assert_is_aps(read("aps.xlsx", damaged, range=20))
            except InputError as error:
                refused += "damaged" in str(error)
    assert refused > 20


def test_a_huge_workbook_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 10_000)
    with pytest.raises(InputError, match="the sheet spans too many cells"):
        read("aps.xlsx", workbook(lambda sheet: sheet.cell(9, 16_000, "stray"), APs=APS), range=20)
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacked, the workbook is too large"):
        read("aps.xlsx", workbook(APs=APS), range=20)
