"""What the released code stored opens today, whole."""

import csv
import json
import shutil

import pytest

pytestmark = pytest.mark.xdist_group("promises")


@pytest.fixture
def stored(programs, tmp_path):
    """A copy of what the released program wrote on the released code, without its pages."""
    (old, _), _ = programs
    return shutil.copytree(old, tmp_path / "stored", ignore=shutil.ignore_patterns("*.html"))


def assert_same_verdicts(released, today, folder, lines):
    commands = [(["check", *line, "--json"], {}) for line in lines]
    old, new = (code.commands(folder, commands) for code in (released, today))
    for line, was, now in zip(lines, old, new, strict=True):
        assert was[0] == now[0] < 2, (line, now[2])
        was, now = json.loads(was[1]), json.loads(now[1])
        assert len(was.pop("problems")) == len(now["problems"])
        assert was == {key: now.get(key) for key in was}, line


def rows_of(sweep):
    with open(sweep / "results.csv", newline="") as file:
        return list(csv.DictReader(file))


def test_runs_and_comparisons_are_checked_and_reported(released, today, stored):
    runs = [file.parent for file in stored.rglob("summary.json")]
    assert {"live", "traced", "lease", "troubled by a file"} < {run.name for run in runs}
    assert stored / "comparison/ch" in runs
    assert_same_verdicts(released, today, stored, [[run / "network.json", run] for run in runs])
    today.outputs(stored, *(["report", run] for run in runs))
    for run in runs:
        protocol = json.loads((run / "summary.json").read_text())["protocol"]
        assert protocol in (run / "report.html").read_text(encoding="utf-8")


def test_a_runs_network_and_faults_make_the_run_again(today, stored):
    runs = [file.parent for file in stored.glob("troubled*/faults.toml")]
    assert len(runs) == 3
    summaries = [json.loads((run / "summary.json").read_text()) for run in runs]
    lines = [
        ["run", run / "network.json", "--faults", run / "faults.toml", "--virtual", "--json"]
        for run in runs
    ]
    lines = [
        [*line, "--protocol", was["protocol"]] for line, was in zip(lines, summaries, strict=True)
    ]
    for was, output in zip(summaries, today.outputs(stored, *lines), strict=True):
        now = json.loads(output)
        assert now["links"] == was["links"]
        faults = [[(f["at_s"], f["kind"], f["cells"]) for f in r["faults"]] for r in (was, now)]
        assert faults[0] == faults[1] != []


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


def test_a_sweep_is_reported_and_its_rows_never_mix_with_todays(today, stored):
    before = {file: file.read_bytes() for file in (stored / "sweep").iterdir()}
    resume = ["sweep", "experiment.toml", "--out=sweep", "--size=full"]
    report, refusal = today.commands(stored, [(["report", "sweep"], {}), (resume, {})])
    assert report[0] == 0 and "Against the plan" in (stored / "sweep/report.html").read_text()
    assert refusal[0] == 2 and "has changed since its runs were made" in refusal[2]
    assert before == {file: file.read_bytes() for file in before}


def test_a_sweeps_journal_is_resumed_but_for_the_change_of_code(programs, today, stored):
    _, (_, new) = programs
    sweep = stored / "sweep"
    before, manifest = rows_of(sweep), json.loads((sweep / "sweep.json").read_text())
    manifest["versions"] = new["results"]["sweep"]["versions"]
    (sweep / "sweep.json").write_text(json.dumps(manifest))
    journal = (sweep / "runs.jsonl").read_text().splitlines(keepends=True)
    (sweep / "runs.jsonl").write_text("".join(journal[:-1]))
    resume = ["sweep", "experiment.toml", "--out=sweep", "--size=full", "--json"]
    with today.start(stored, *resume) as process:
        result = process.result()
    assert (result["resumed"], result["finished"], result["failed"]) == (11, 12, 0)
    for was, now in zip(before[:-1], rows_of(sweep)[:-1], strict=True):
        assert was.items() <= now.items()
