import codecs
from pathlib import Path

import pytest

import cochannel
from cochannel import InputError
from cochannel.faults.file import read_scenario, scenario_text
from cochannel.faults.model import Kind, Scenario
from cochannel.faults.random_schedules import random_faults
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.emulation.impairments import PERFECT, Clock, Link
from harness import SMALL, clique, fault, graph

SAMPLE = Path(__file__).parent.parent / "samples" / "faults-1.toml"
FOUR = clique(4)
FIRST = '[[event]]\nat = 1\nkind = "crash"\ncells = ["0"]\n\n'
"""Five good lines, so that an error's line is not the first by luck."""


@pytest.fixture
def read(tmp_path):
    def read(text, network=FOUR, **options):
        path = tmp_path / "faults.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_scenario(path, network, **options)

    return read


def test_the_sample_of_format_1_reads_as_it_always_has():
    scenario = read_scenario(SAMPLE, FOUR)
    assert scenario.faults == (
        fault(0.4, "crash", "1", "2"),
        fault(2, "restart", "1", "2"),
        fault(3, "partition", "3"),
        fault(3, "join", "3"),
        fault(6.5, "heal"),
        fault(10, "broker-down"),
        fault(12, "broker-up"),
    )
    link = scenario.impairments(PERFECT).link
    assert (link("0", "1"), link("1", "0")) == (Link(0.2, 2, 0.02, 0.005, 0.1, 0.05), PERFECT)
    assert (scenario.clocks, scenario.warnings) == ({"2": Clock(-0.01, 50e-6)}, ())


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace('"crash"', '" Crash"').replace('["3"]', "3"),
    ],
)
def test_it_reads_the_same_however_it_was_saved_or_typed(read, save):
    assert read(save(SAMPLE.read_text())) == read_scenario(SAMPLE, FOUR)


def test_a_scenario_is_written_as_it_was_read(read):
    scenario = read_scenario(SAMPLE, FOUR)
    assert read(scenario_text(scenario, FOUR)) == scenario


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (
            '[[event]]\nat = 2\nkind = "crahs"\ncells = ["1"]',
            8,
            "unknown kind 'crahs'.*mean 'crash'",
        ),
        ('[[event]]\nat = 2\nkind = "crash"\ncells = ["9"]', 9, "no cell '9'"),
        ('[[event]]\nat = "-2s"\nkind = "crash"\ncells = ["1"]', 7, "cannot be negative"),
        ('[[event]]\nat = "soon"\nkind = "heal"', 7, "a time such as"),
        ('[[event]]\nkind = "heal"', 6, "at is missing"),
        ('[[event]]\nat = 2\nkind = "crash"', 6, "cells is missing"),
        ('[[event]]\nat = 2\nkind = "crash"\ncells = []', 9, "one or more"),
        ('[[event]]\nat = 2\nkind = "crash"\ncell = ["1"]', 9, "unknown key 'cell'.*cells"),
        ('[[event]]\nat = 2\nkind = "broker-down"\ncells = ["1"]', 9, "unknown key"),
        ('[[event]]\nat = 2\nkind = "join"\ncells = ["0"]', 9, "use restart"),
        ('[[event]]\nat = 2\nkind = "crash"\ncells = ["central"]', 9, "only measures"),
        ("[[event]]\nat = 2s", 7, "not valid TOML"),
        ("[[events]]\nat = 2", 6, "unknown key 'events'"),
        ("[link]\nloss = 0.1", 6, r"\[\[link\]\]"),
        ("[[link]]\nlatency = 0\nloss = 1.5", 8, "between 0 and 1"),
        ("[[link]]\nloss = 0.9\nburst = 2", 8, "a burst of at least 9"),
        ('[[link]]\nfrom = ["1"]', 6, "sets none"),
        ('[[link]]\nloss = 0.1\none_way = "yes"', 8, "true or false"),
        ('[[clock]]\ncells = ["1"]', 6, "neither offset nor"),
        ('[[clock]]\ncells = ["1"]\ndrift_ppm = 1e6', 8, "parts per million"),
    ],
)
def test_an_error_names_its_line_and_cause(read, text, line, cause):
    with pytest.raises(InputError, match=rf"faults\.toml:{line}: .*{cause}"):
        read(FIRST + text)


def test_an_error_in_an_inline_table_names_its_line(read):
    with pytest.raises(InputError, match=r"faults\.toml:3: .*negative"):
        read('event = [\n{at = 1, kind = "heal"},\n{at = -1, kind = "heal"},\n]')


def test_a_later_format_is_refused(read):
    with pytest.raises(InputError, match="reads format 1, not 2"):
        read("format = 2\n" + FIRST)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("", "holds no fault"),
        (FIRST + FIRST, ":6: this crash changes nothing"),
        (FIRST + '[[event]]\nat = 2\nkind = "heal"', ":6: this heal changes nothing"),
    ],
)
def test_what_has_no_effect_gets_a_warning(read, text, warning):
    (found,) = read(text).warnings
    assert warning in found


def test_a_cell_called_central_is_told_apart_from_the_central_agent(read):
    text = FIRST.replace('"0"', '"central", "central!"')
    (crash,) = read(text, graph(("central", "b")), planned=True).faults
    assert crash.cells == ("central", CENTRAL)


def test_partitions_overlap_and_heal_cell_by_cell():
    faults = (fault(1, "partition", "a", "b"), fault(2, "partition", "b"), fault(3, "heal", "a"))
    parted = Scenario((*faults, fault(4, "heal"))).impairments(PERFECT).parted
    cut = [[pair for pair in ("ab", "ac", "bc") if parted(*pair, time)] for time in range(5)]
    assert cut == [[], ["ac", "bc"], ["ab", "ac", "bc"], ["ab", "bc"], []]


@pytest.mark.parametrize("seed", range(10))
def test_a_random_schedule_repairs_all_that_it_breaks(seed):
    faults = random_faults(FOUR.ids, 8, 30, seed, central=True, broker=True)
    broken = set()
    repairs = {
        Kind.RESTART: Kind.CRASH,
        Kind.HEAL: Kind.PARTITION,
        Kind.BROKER_UP: Kind.BROKER_DOWN,
    }
    for each in faults:
        hit = {(repairs.get(each.kind, each.kind), cell) for cell in each.cells or [None]}
        broken = broken - hit if each.kind in repairs else broken | hit
    assert (len(faults), broken) == (16, set())
    assert 0 <= faults[0].at <= faults[-1].at <= 30


def test_the_faults_file_of_a_run_folder_repeats_the_run(tmp_path):
    common = {"virtual": True, "seed": 3, "loss": 0.1}
    drawn = {"random_faults": 5, "clock_offset": "20ms", "clock_drift": 30}
    first = cochannel.run(SMALL, "ch", out=tmp_path, **common, **drawn)
    again = cochannel.run(SMALL, "ch", faults=tmp_path / "faults.toml", **common)
    assert len(first["faults"]) == 10
    assert again | {"warnings": []} == first | {"warnings": []}
