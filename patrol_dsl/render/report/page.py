"""Puts a report's markup, style, script and data into one file, which may fetch nothing."""

from __future__ import annotations

import base64
import hashlib
import html
import json
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files
from string import Template

from patrol_dsl.analysis.explanation.results import Explanation
from patrol_dsl.budget import SECOND, Budget
from patrol_dsl.checking import TOLERANCE, Check, check_all
from patrol_dsl.model.problem import Problem
from patrol_dsl.render.report.contents import contents
from patrol_dsl.render.scene import Plans

# Each comes after those that it imports, so together they are one module without the imports.
_SCRIPTS = "dom", "paint", "map", "targets", "player", "main"
_IMPORT = re.compile(r"^import [^;]*;\n", re.MULTILINE)
# A notebook waits for its view, so the verdict's search is short there.
_NOTEBOOK_WORK = 3 * SECOND


def page(
    explanations: Sequence[Explanation],
    checks: Sequence[Check],
    budget: Budget,
    plans: Mapping[Problem, Plans] | None = None,
    notes: Sequence[str] = (),
) -> str:
    """There is a check for each explanation. `notes` hold for them all."""
    data = contents(explanations, checks, budget, plans or {}, notes)
    style = _source("style.css")
    script = "".join(_IMPORT.sub("", _source(f"{name}.js")) for name in _SCRIPTS)
    names = ", ".join(dict.fromkeys(entry["problem"] for entry in data["strategies"]))
    return Template(_source("page.html")).substitute(
        title=html.escape(names[:100]),
        policy=f"default-src 'none'; img-src data:; "
        f"style-src '{_digest(style)}'; script-src '{_digest(script)}'",
        style=f"<style>{style}</style>",
        script=f'<script type="module">{script}</script>',
        # Without a "<", no name can end the element that holds it.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
    )


def notebook_view(found: Explanation) -> str:
    """The page in a frame, which keeps its style and its script apart from the notebook's."""
    checks = check_all([found.strategy], None, TOLERANCE, Budget(_NOTEBOOK_WORK), jobs=1)
    source = html.escape(page([found], checks, Budget(_NOTEBOOK_WORK)))
    return (
        f'<iframe title="Patrol report" sandbox="allow-scripts" srcdoc="{source}" '
        'style="width: 100%; height: 900px; border: 0"></iframe>'
    )


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
