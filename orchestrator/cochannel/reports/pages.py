"""Writing `report.html`."""

from pathlib import Path

import jinja2

from cochannel.errors import CochannelError, InputError
from cochannel.experiments.folder import MANIFEST, write
from cochannel.options.declaring import File
from cochannel.options.signatures import type_checked
from cochannel.reports.of_hunt import HUNT, hunt_page
from cochannel.reports.of_plan import plan_page
from cochannel.reports.of_run import run_page
from cochannel.reports.of_sweep import sweep_page
from cochannel.reports.templates import SHARED_SCRIPTS, rendered
from cochannel.results.shared_keys import FORMAT
from cochannel.run_folder.reading import read_result
from cochannel.run_folder.writing import SUMMARY, TIMELINE
from cochannel.types import ReportResult

REPORT = "report.html"
_KINDS = {
    "hunt": (HUNT, hunt_page),
    "run": (SUMMARY, run_page),
    "plan": (SUMMARY, plan_page),
    "sweep": (MANIFEST, sweep_page),
}
"""The file that marks each kind of folder, and the content of its page."""


@type_checked
def report(folder: File) -> ReportResult:
    """Write the page of a run, plan, sweep or hunt in its folder. `report` is the page's path."""
    root = Path(folder)
    kind = _kind_of(root)
    replayed = kind != "plan" and (root / SUMMARY).is_file()
    scripts = (*SHARED_SCRIPTS, "replay.js") if replayed else ()
    try:
        content = _KINDS[kind][1](root)
        page = rendered(f"{'run' if replayed else kind}.html", content, scripts)
    except (LookupError, TypeError, ValueError, AttributeError, jinja2.UndefinedError) as error:
        cause = f"this is not what a {kind} writes ({error!r})"
        raise InputError(cause, root / _KINDS[kind][0]) from None
    try:
        write(root / REPORT, page)
    except OSError as error:
        raise CochannelError(f"{root}: cannot write the report: {error.strerror}") from None
    notes = content.get("omissions", [])
    return {"format": FORMAT, "kind": kind, "report": str(root / REPORT), "warnings": notes}


def _kind_of(root: Path) -> str:
    for kind, (file, _) in _KINDS.items():
        if (root / file).is_file():
            planned = kind == "run" and not (root / TIMELINE).exists()
            return "plan" if planned and read_result(root).timeline is None else kind
    if inner := sorted(root.glob(f"*/{SUMMARY}")):
        raise InputError(f"this folder holds runs; give one, such as {inner[0].parent}", root)
    cause = f"it has no {SUMMARY} or {MANIFEST}" if root.is_dir() else "this is not a folder"
    raise InputError(f"{cause}; give the --out of a run, a plan or a sweep", root)
