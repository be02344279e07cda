"""What the page of a sweep shows."""

import base64
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.experiments import folder
from cochannel.experiments.figures.labels import note
from cochannel.experiments.figures.tables import as_table
from cochannel.inputs.text import read_text
from cochannel.reports.csv_rows import read_rows
from cochannel.run_folder.csv_text import unshield

MOST_ROWS = 2_000


def sweep_page(root: Path) -> dict[str, Any]:
    manifest = folder.read_manifest(root)
    if not manifest["complete"]:
        raise InputError("this sweep has not finished; give its command again to resume it", root)
    figures = [
        {
            "title": each["title"],
            "table": as_table(each),
            "note": note(each, in_table=True),
            "png": _encoded(root, each["name"]),
        }
        for each in manifest["figures"]
        if "refused" not in each  # A warning gives the reason.
    ]
    points = (point for each in manifest["figures"] for point in each["points"])
    unmarked = any("flawed" not in point for point in points)
    rows = read_rows(root / folder.RESULTS, dict)
    rows = sorted(rows, key=lambda row: row["status"] == "ok")[:MOST_ROWS]
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    return {
        "title": manifest["title"],
        "sweep": manifest,
        "figures": figures,
        "unmarked": unmarked,
        "runs": (header, [[unshield(row[name]) for name in header] for row in rows]),
        "experiment": read_text(root / folder.EXPERIMENT),
    }


def _encoded(root: Path, name: str) -> str:
    path = root / Path(f"{name}.png").name
    try:
        return base64.b64encode(path.read_bytes()).decode()
    except OSError as error:
        cause = f"cannot be read: {error.strerror}; the sweep's command draws it again"
        raise InputError(cause, path) from None
