"""Making a page from its parts in `page/`."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

SHARED_SCRIPTS = ("state.js", "map.js", "charts.js", "sequence.js", "controls.js")
"""Those that draw a run, in a report and in the live view."""
_PARTS = Path(__file__).parent / "page"


def rendered(template: str, content: Mapping[str, Any], scripts: Sequence[str]) -> str:
    """The page has its style and scripts inside it, and may run no others."""
    script = "".join(map(_part, scripts))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_PARTS), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates.get_template(template).render(
        content, style=_part("style.css"), script=script, script_digest=digest
    )


def _part(name: str) -> str:
    return (_PARTS / name).read_text(encoding="utf-8")
