"""Where `agent` and `central` get their options from, and what they refuse."""

import shlex
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cochannel import InputError, load_network
from cochannel.options.deploying import AgentOptions
from cochannel.setup import roster
from cochannel.setup.access import account_name, make_access
from cochannel.setup.config import Config
from cochannel.setup.deployment import agent_order
from cochannel_agents.emulation.routing import Site

SAMPLE = Path(__file__).parent.parent / "samples" / "agent-1.toml"
SECRET = "hunter2-not-to-be-shown"
BASE = "agent --broker mqtt://127.0.0.1:1 --run r --duration 0.1"
ONE = f"{BASE} --id a --position 0,0 --range 1"
TLS = f"{ONE} --broker mqtts://127.0.0.1:1"
FOUR = "--network random:cells=4,range=1"
TOP = 'broker = "mqtt://127.0.0.1:1"\nrun = "r"\nduration = 0.1\n'
CELL = '[[cell]]\nid = "a"\nposition = [0, 0]\n'


def test_the_sample_file_of_format_1_is_read():
    config = Config(AgentOptions, {"config": SAMPLE})
    settings = agent_order(config, None).setup.settings
    assert (settings.seed, settings.t_max, settings.t_sense) == (7, 1.5, 0.05)
    assert settings.channels == (1, 6, 11)
    assert roster.listed_cells(config) == {
        "north": Site((0, 4.5), 10),
        "south": Site((0, -4.5), 10),
    }


def test_a_flag_beats_the_environment_which_beats_the_file(monkeypatch):
    monkeypatch.setenv("COCHANNEL_CONFIG", str(SAMPLE))
    monkeypatch.setenv("COCHANNEL_RUN", "variable")
    monkeypatch.setenv("COCHANNEL_SEED", "8")
    options = Config(AgentOptions, {"run": "flag"}).options
    assert (options.run, options.seed, options.protocol) == ("flag", 8, "drh")


def test_paths_in_a_file_start_from_its_folder_and_a_list_of_one_is_no_count(tmp_path):
    (tmp_path / "net.col").touch()
    (tmp_path / "a.toml").write_text('network = "net.col"\nca_file = "ca.crt"\nchannels = [6]\n')
    options = Config(AgentOptions, {"config": tmp_path / "a.toml"}).options
    assert options.network == str(tmp_path / "net.col")
    assert options.ca_file == str(tmp_path / "ca.crt")
    assert options.channels == (6,)


BAD_FLAGS = {
    f"{BASE} --position 0,0 --range 1": "--id is missing",
    f"{BASE} --id a --range 1": "--position is missing",
    f"{ONE} --id b": "--network",
    f"{ONE} --share 1/2": "--network",
    f"{ONE} --geographic --position 10,95": "longitude and then a latitude",
    f"{ONE} --position 1e300,0": "within",
    f"{ONE} --seed one": "--seed",
    f"{ONE} --config missing.toml": "missing.toml: no such file",
    f"{ONE} --health-file text": "would overwrite",
    f"{BASE} {FOUR} --demand 2 --protocol dha": "cannot serve",
    f"{BASE} {FOUR} --share 3/2": "--share",
    f"{BASE} {FOUR} --share 1/5": "more shares than",
    f"{BASE} {FOUR} --id 4": "'4' is not a cell",
    f"{BASE} {FOUR} --id 1 --share 1/2": "leave out one",
    f"{BASE} {FOUR} --position 0,0": "--position",
    f"{ONE} --broker mqtt://me:{SECRET}@127.0.0.1": "COCHANNEL_PASSWORD",
    f"{ONE} --broker mqtt://127.0.0.1?password={SECRET}": "COCHANNEL_PASSWORD",
    f"{ONE} --password-file secret": "--username",
    f"{ONE} --username me --password-file text": "text:2: ",
    f"{ONE} --username me --password-file empty": "empty:1: ",
    f"{ONE} --ca-file text": "mqtts://",
    f"{ONE} --credentials .": "mqtts://",
    f"{TLS} --ca-file missing": "missing: no such file",
    f"{TLS} --ca-file secret": "secret: this holds no certificate",
    f"{TLS} --key-file secret": "--cert-file",
    f"{TLS} --credentials missing": "no such folder",
    f"{TLS} --credentials .": "no account for cell 'a'",
    f"{TLS} --credentials . --username me": "leave out --username",
    "central --run r": "--broker is missing",
    "central --broker mqtt://127.0.0.1:1 --run r --out .": "never overwrites",
    "run --username me": "needs a broker's URL",
}
BAD_FILES = {
    f'{TOP}password = "{SECRET}"\n': "a.toml:4: keep the password out",
    f"{TOP}password = {SECRET}\n": "a.toml:4: not valid TOML",
    f"{TOP}format = 2\n": "a.toml:4: this release reads format 1",
    f"{TOP}tmax = 2\n": "a.toml:4: unknown key 'tmax' (did you mean 't_max'?)",
    f'{TOP}t_max = "soon"\n': "a.toml:4: --t-max must be a time",
    f'{TOP}protocol = "dfl"\n': "a.toml:4: unknown protocol",
    f"{TOP}seed = [1]\n": "a.toml:4: seed must be",
    f'{TOP}id = "a"\nrange = 1\nposition = [1, "x"]\n': "a.toml:6: each part of --position",
    f"{TOP}{CELL}": "--range is missing",
    f"{TOP}range = -1\n{CELL}": "a.toml:4: --range must be above 0",
    f"{TOP}range = 1\n{CELL}{CELL}": "a.toml:9: the id 'a' is used twice",
    f'{TOP}range = 1\n{CELL}[[cell]]\nid = "b"\nhears = []\n': "a.toml:10: give every cell",
    f'{TOP}[[cell]]\nid = "b"\nhears = "a"\n': "a.toml:6: hears must be a list",
    f'{TOP}[[cell]]\nid = "b"\nhears = {{a = 0}}\n': "a.toml:6: each gain",
    f"{TOP}[[cell]]\nhears = []\n": "a.toml:4: id is missing",
}


def assert_refused(outcome, cause):
    assert (outcome.status, outcome.stdout) == (2, "")
    assert outcome.stderr.splitlines()[-1].startswith("error: ")
    assert cause in outcome.stderr
    assert SECRET not in outcome.stderr


@pytest.mark.parametrize("line", BAD_FLAGS)
def test_bad_flags(cli, line):
    for name, text in {"secret": SECRET, "text": f"{SECRET}\nmore\n", "empty": "\n"}.items():
        Path(name).write_text(text)
    assert_refused(cli(*shlex.split(line)), BAD_FLAGS[line])


@pytest.mark.parametrize("text", BAD_FILES, ids=BAD_FILES.values())
def test_bad_files(cli, text):
    Path("a.toml").write_text(text)
    assert_refused(cli("agent", "--config", "a.toml"), BAD_FILES[text])


def test_a_bad_variable_is_named(cli, monkeypatch):
    monkeypatch.setenv("COCHANNEL_T_SENSE", "brief")
    assert_refused(cli(*ONE.split()), "error: COCHANNEL_T_SENSE: --t-sense must be a time")


def test_a_password_shows_in_no_repr_and_is_flagged_on_a_plain_connection(monkeypatch):
    monkeypatch.setenv("COCHANNEL_PASSWORD", SECRET)
    access = make_access("mqtt://broker.invalid", {"username": "me"}, ["a"])
    assert access.address_for("a").login.password == SECRET
    assert SECRET not in repr(access)
    assert "unencrypted" in access.warnings[0]
    assert make_access("mqtts://broker.invalid", {"username": "me"}, ["a"]).warnings == ()
    with pytest.raises(InputError, match="--username"):
        make_access("mqtt://127.0.0.1", {}, ["a"])


@given(st.sets(st.text(min_size=1, max_size=200) | st.sampled_from(["a", "A", "a.", "central"])))
def test_each_id_has_an_account_name_of_its_own_that_is_safe_everywhere(ids):
    names = {account_name(cell) for cell in ids}
    assert len(names - {"central", "bridge"}) == len(ids)
    assert all(len(name) <= 64 for name in names)
    assert set("".join(names)) <= set("abcdefghijklmnopqrstuvwxyz0123456789-_.")


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("count", [1, 2, 3, 7, 100])
def test_shares_are_even_and_keep_neighbours_together(placed, count):
    network = load_network("random:cells=100,range=0.15,seed=0")
    cells, ids = roster.roster_of(network), network.ids
    if not placed:
        cells = {c: {ids[n]: 1.0 for n in network.neighbours[i]} for i, c in enumerate(ids)}
    assert roster.network_of(cells, "").links == network.links
    shares = roster.split(cells, count)
    share_of = {cell: number for number, share in enumerate(shares) for cell in share}
    assert (len(shares), sum(map(len, shares)), set(share_of)) == (count, 100, set(ids))
    assert max(map(len, shares)) - min(map(len, shares)) <= 1
    cut = sum(share_of[ids[a]] != share_of[ids[b]] for a, b in network.links)
    assert count == 100 or cut <= 0.6 * (1 - 1 / count) * len(network.links)
