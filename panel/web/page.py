"""The panel's one page, and the reports that it shows in a frame. Neither fetches anything from anywhere else."""

import secrets
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.responses import HTMLResponse

from ... import report
from ...acquisition.plan.examples import NAMES
from ...physics.errors import InputError
from ..files.listing import REPORT_PAGES
from ..files.reducing import SETTINGS
from ..rig.desk import LONGEST_NOTE, STEPS_MM

_PANEL_POLICY = (
    "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; connect-src 'self'; img-src data:; "
    "frame-src 'self'; frame-ancestors 'none'; form-action 'none'; base-uri 'none'; require-trusted-types-for 'script'"
)
"""Only the page's own script runs, and the browser lets even that turn no text into markup."""
_REPORT_POLICY = (
    "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; frame-ancestors 'self'"
)
"""Anybody may have put a page into the folder, so none runs a script."""


@cache
def _templates() -> Environment:
    folders = [Path(module).parent / "templates" for module in (__file__, report.__file__)]  # the live view is shared
    return Environment(loader=FileSystemLoader(folders), autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def panel_page() -> HTMLResponse:
    nonce = secrets.token_urlsafe()
    offered = {"examples": NAMES, "steps_mm": STEPS_MM, "longest_note": LONGEST_NOTE, "reduce_settings": SETTINGS}
    text = _templates().get_template("panel.html").render(nonce=nonce, **offered)
    return HTMLResponse(text, headers={"Content-Security-Policy": _PANEL_POLICY.format(nonce=nonce)})


def report_page(path: Path) -> HTMLResponse:
    if path.name not in REPORT_PAGES or not path.is_file():
        raise InputError(f"{path} is not a report")
    return HTMLResponse(path.read_bytes(), headers={"Content-Security-Policy": _REPORT_POLICY})
