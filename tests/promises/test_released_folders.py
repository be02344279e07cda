"""What a release stored opens today, whole."""

import csv
import json
import shutil
import tomllib

import pytest

from promises.rig import PROGRAMS, RELEASES, ROOT


def after(*programs):
    """For a test of what these programs store, on each release that can run them."""
    pairs = [pair for pair in PROGRAMS if pair[0] in (programs or RELEASES)]
    return pytest.mark.parametrize(("program", "released"), pairs, indirect=["released"])


after_its_own = pytest.mark.parametrize(
    ("program", "released"), [(name, name) for name in RELEASES], indirect=["released"]
)


@pytest.fixture
def stored(ran, program, released, tmp_path):
    """A copy of what a program wrote on a release, without its pages."""
    old = ran(program, released).folder
    return shutil.copytree(old, tmp_path / "stored", ignore=shutil.ignore_patterns("*.html"))


def within(now, was):
    """A result of today, with only the keys that the release had. `present` has gained some."""
    if not (isinstance(now, dict) and isinstance(was, dict)):
        return now
    return {
        key: within(now.get(key), was[key]) if key == "present" else now.get(key) for key in was
    }


def assert_same_verdicts(released, today, folder, lines):
    commands = [(["check", *line, "--json"], {}) for line in lines]
    old, new = (code.commands(folder, commands) for code in (released, today))
    for line, was, now in zip(lines, old, new, strict=True):
        assert was[0] == now[0] < 2, (line, now[2])
        was, now = json.loads(was[1]), json.loads(now[1])
        assert len(was.pop("problems")) == len(now["problems"])
        assert was == within(now, was), line


def size_of(manifest):
    return [f"--size={manifest['size']}"] if manifest["size"] else []


def rows_of(sweep):
    with open(sweep / "results.csv", newline="") as file:
        return list(csv.DictReader(file))


FOLDERS = {
    "271d5e0": {"live", "traced", "lease", "troubled by a file", "comparison/ch"},
    "83e0d07": {"live/Looking", "comparison/mgm", "hunt", "plan of wide", "central on aps"},
}


@after()
def test_runs_plans_and_hunts_are_checked_and_reported(program, released, today, stored):
    runs = [file.parent for file in stored.rglob("summary.json")]
    assert {stored / name for name in FOLDERS.get(program, ())} < set(runs)
    assert_same_verdicts(released, today, stored, [[run / "network.json", run] for run in runs])
    reports = today.outputs(stored, *(["report", run, "--json"] for run in runs))
    for run, report in zip(runs, reports, strict=True):
        summary = json.loads((run / "summary.json").read_text())
        page = (run / "report.html").read_text(encoding="utf-8")
        assert summary.get("protocol", summary.get("method")) in page
        # A page says what it lacks, and only the first release's folders lack anything.
        lacks = json.loads(report)["warnings"]
        unexpected = [
            each for each in lacks if not ("older release" in each and "fairness" in each)
        ]
        assert released.name == "271d5e0" or not unexpected, run


@after()
def test_a_runs_network_and_faults_make_the_run_again(today, stored):
    runs = [file.parent for file in stored.glob("troubled*/faults.toml")]
    summaries = [json.loads((run / "summary.json").read_text()) for run in runs]
    assert sum(was["faults"] != [] for was in summaries) >= 3
    lines = [
        ["run", run / "network.json", "--faults", run / "faults.toml", "--virtual", "--json"]
        for run in runs
    ]
    lines = [
        [*line, "--protocol", was["protocol"], "--out", run / "again"]
        for line, was, run in zip(lines, summaries, runs, strict=True)
    ]
    for run, was, output in zip(runs, summaries, today.outputs(stored, *lines), strict=True):
        now = json.loads(output)
        assert now["links"] == was["links"]
        faults = [[(f["at_s"], f["kind"], f["cells"]) for f in r["faults"]] for r in (was, now)]
        assert faults[0] == faults[1]
        old, new = (tomllib.loads((at / "faults.toml").read_text()) for at in (run, run / "again"))
        assert old == new


@after("271d5e0")
def test_plans_are_checked_and_planned_from(released, today, stored):
    lines = [
        ["links:count=4,seed=0", f"{plan}.json", "--radio=radio.toml"] for plan in ("links", "span")
    ]
    lines += [["sites.csv", "sites.json", "--columns=id=name,x=east,y=north", "--demand=2"]]
    for name in ("survey", "throughput", "demand", "sticky", "interference"):
        plan = json.loads((stored / f"{name}.json").read_text())
        lines.append([plan["settings"]["network"], f"{name}.json"])
    assert_same_verdicts(released, today, stored, lines)
    again = ["plan", lines[-2][0], "--objective=demand", "--sticky=sticky.json", "--weights=1=2"]
    (output,) = today.outputs(stored, [*again, "--time-limit=0.2", "--json"])
    assert json.loads(output)["retuned"] == 0


@after_its_own
def test_a_sweep_is_reported_and_its_rows_never_mix_with_todays(today, stored):
    before = {file: file.read_bytes() for file in (stored / "sweep").iterdir()}
    manifest = json.loads(before[stored / "sweep/sweep.json"])
    resume = ["sweep", "experiment.toml", "--out=sweep", *size_of(manifest)]
    report, refusal = today.commands(stored, [(["report", "sweep"], {}), (resume, {})])
    assert report[0] == 0, report[2]
    page = (stored / "sweep/report.html").read_text()
    assert manifest["figures"][0]["title"] in page
    assert all(figure["name"] in page for figure in manifest["figures"])
    assert refusal[0] == 2 and "has changed since its runs were made" in refusal[2]
    assert before == {file: file.read_bytes() for file in before}


@after_its_own
def test_a_sweeps_journal_is_resumed_but_for_the_change_of_code(ran, program, today, stored):
    new = ran(program, today).found
    sweep = stored / "sweep"
    before, manifest = rows_of(sweep), json.loads((sweep / "sweep.json").read_text())
    manifest["versions"] = new["results"]["sweep"]["versions"]
    (sweep / "sweep.json").write_text(json.dumps(manifest))
    journal = (sweep / "runs.jsonl").read_text().splitlines(keepends=True)
    (sweep / "runs.jsonl").write_text("".join(journal[:-1]))
    resume = ["sweep", "experiment.toml", "--out=sweep", *size_of(manifest), "--json"]
    with today.start(stored, *resume, "--workers=1") as process:
        result = process.result()
    runs = len(before)
    assert runs > 1
    assert (result["resumed"], result["finished"], result["failed"]) == (runs - 1, runs, 0)
    for was, now in zip(before[:-1], rows_of(sweep)[:-1], strict=True):
        assert was.items() <= now.items()


@after("83e0d07")
def test_the_command_that_a_hunt_stored_repeats_its_failure(today, stored):
    hunt = json.loads((stored / "hunt/hunt.json").read_text())
    run, _ = today.outputs(stored, [*hunt["command"], "--json"], ["report", "hunt"])
    assert hunt["rule"] == "collision" and json.loads(run)["collisions"] > 0
    assert hunt["why"].partition("'")[0] in (stored / "hunt/report.html").read_text()


@after("83e0d07")
def test_a_deployments_files_start_todays_agents(released, today, broker, stored):
    """Each gives the same cells the same neighbours, from a snapshot or from `[[cell]]` tables."""
    columns = "--columns=id=ap,x=east,y=north,area=wing"
    wifi = ["aps.csv", f"{columns},floor=level,channel=now,fixed=theirs", "--range=20"]
    projects = {
        "wifi": [*wifi, "--band=2.4", "--path-loss=walls.py:loss", "--protocol=mgm"],
        "areas": ["aps.csv", columns, "--range=7.5", "--protocol=mif"],
        "own": ["line:cells=3", "--protocol=own.py:Yielding", "--faults=leaving.toml"],
    }
    common = ["--target=compose", "--cells-per-container=5", "--channels=1,6,11", "--round=0.05"]
    released.outputs(
        stored, *(["deploy", *p, *common, f"--out=d/{n}"] for n, p in projects.items())
    )
    for name in projects:
        (config,) = (stored / "d" / name).glob("agents/cells*.toml")
        line = ["agent", "--config", config, f"--broker={broker}", "--duration=1.5", "--json"]
        with (
            released.start(stored, *line, f"--run=old-{name}") as old,
            today.start(stored, *line, f"--run=new-{name}") as new,
        ):
            was, now = old.result(), new.result()
        assert was["assignment"].keys() == now["assignment"].keys(), name
    snapshots = [["info", file, "--json"] for file in stored.glob("d/**/network.snapshot")]
    assert snapshots
    for was, now in zip(*(c.outputs(stored, *snapshots) for c in (released, today)), strict=True):
        was, now = json.loads(was), json.loads(now)
        assert all(was[key] == within(now, was)[key] for key in was.keys() - {"notes", "warnings"})


def test_a_releases_samples_are_kept_as_they_were(released):
    """Other tests open each of them, so an edit would hide a format that is no longer read."""
    samples = [file for file in (released.tree / "tests/samples").rglob("*") if file.is_file()]
    assert samples
    for file in samples:
        assert (ROOT / file.relative_to(released.tree)).read_bytes() == file.read_bytes(), file
