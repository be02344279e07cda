"""Writing `report.html`."""

import base64
import hashlib
from pathlib import Path
from typing import Any

import jinja2

from cochannel.errors import CochannelError, InputError
from cochannel.experiments.folder import MANIFEST, write
from cochannel.options.declaring import File
from cochannel.reports.of_run import run_page
from cochannel.reports.of_sweep import sweep_page
from cochannel.results.shared_keys import FORMAT
from cochannel.run_folder.writing import SUMMARY

REPORT = "report.html"
_PARTS = Path(__file__).parent / "page"
_SCRIPTS = ("state.js", "map.js", "charts.js", "sequence.js", "controls.js")


def report(folder: File) -> dict[str, Any]:
    """Write the page for a run's or a sweep's folder into it. `report` is the page's path."""
    root = Path(folder)
    kind = _kind_of(root)
    script = "".join(map(_part, _SCRIPTS)) if kind == "run" else ""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_PARTS), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    try:
        content = (run_page if kind == "run" else sweep_page)(root)
        page = templates.get_template(f"{kind}.html").render(
            content, style=_part("style.css"), script=script, script_digest=digest
        )
    except (LookupError, TypeError, ValueError, AttributeError, jinja2.UndefinedError) as error:
        cause = f"this is not what a {kind} writes ({error!r})"
        raise InputError(cause, root / (SUMMARY if kind == "run" else MANIFEST)) from None
    try:
        write(root / REPORT, page)
    except OSError as error:
        raise CochannelError(f"{root}: cannot write the report: {error.strerror}") from None
    notes = content.get("omissions", [])
    return {"format": FORMAT, "kind": kind, "report": str(root / REPORT), "warnings": notes}


def _part(name: str) -> str:
    return (_PARTS / name).read_text(encoding="utf-8")


def _kind_of(root: Path) -> str:
    if (root / SUMMARY).is_file():
        return "run"
    if (root / MANIFEST).is_file():
        return "sweep"
    if inner := sorted(root.glob(f"*/{SUMMARY}")):
        raise InputError(f"this folder holds runs; give one, such as {inner[0].parent}", root)
    cause = f"it has no {SUMMARY} or {MANIFEST}" if root.is_dir() else "this is not a folder"
    raise InputError(f"{cause}; give the --out of a run or a sweep", root)
