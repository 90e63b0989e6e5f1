"""The folder's plans, runs, tables and logs."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...physics.errors import InputError
from ...reduction.readers.tables.traverse_table import TABLE_SUFFIXES
from ...reduction.traverse.load import RUN_SUFFIXES
from ...runfile.journal import journal_path
from ...runfile.reader import is_being_written, read_run, run_path_of
from ...runfile.text import read_text
from ..folder import Folder

DROPPED = "dropped"
"""The sub-folder for dropped files. Loggers name theirs in many ways, so all in it are listed."""
_INPUT_SUFFIXES = (*RUN_SUFFIXES, *TABLE_SUFFIXES, ".lvm", ".tdms", ".log")
REPORT_PAGES = ("report.html", "comparison.html", "map.html")
_MOST_LISTED = 300


def list_plans(folder: Folder) -> list[str]:
    """The names of the TOML files that look like plans, and not like calibrations or settings."""
    return [folder.name_of(path) for path in folder.files() if path.suffix.lower() == ".toml" and _is_plan(path)]


def _is_plan(path: Path) -> bool:
    try:
        return re.search(r"^\s*\[?\s*(traverse|sequence)\b", read_text(path), re.MULTILINE) is not None
    except InputError:
        return False


def list_files(folder: Folder) -> list[dict[str, Any]]:
    """A row for each run, table and log, newest first. What a reduction wrote is left out, but for its report."""
    paths = list(folder.files())
    reports = sorted((path for path in paths if path.name in REPORT_PAGES), key=_changed_at)
    written = {report.parent for report in reports} - {folder.root}
    inputs = [path for path in paths if path.suffix.lower() in _INPUT_SUFFIXES or path.parent.name == DROPPED]
    newest = sorted({run_path_of(path) for path in inputs if path.parent not in written}, key=_changed_at, reverse=True)
    report_of = {re.sub(r"-results(-\d+)?$", "", str(report.parent)): folder.name_of(report) for report in reports}
    return [
        {"name": folder.name_of(path), "report": report_of.get(str(path.with_suffix("")))} | _described(path)
        for path in newest[:_MOST_LISTED]
    ]


def _changed_at(path: Path) -> int:
    for stored in (journal_path(path), path):
        try:
            return stored.stat().st_mtime_ns
        except OSError:
            continue
    return 0


def _described(path: Path) -> dict[str, Any]:
    row = {"is_run": path.suffix.lower() in RUN_SUFFIXES, "simulated": False, "resumable": False}
    row |= {"status": "", "points": "", "about": ""}
    if not row["is_run"]:
        return row | {"status": "table or log"}
    return row | ({"status": "recording"} if is_being_written(path) else _described_run(path, _changed_at(path)))


@lru_cache(maxsize=2 * _MOST_LISTED)
def _described_run(path: Path, _changed: int) -> dict[str, Any]:
    try:
        run = read_run(path, times=False)
    except (InputError, OSError) as error:
        return {"status": "unreadable", "about": str(error).removeprefix(f"{path}: ")}
    header, purpose = run.header, run.header.extra.get("purpose")
    return {
        "status": run.status,
        "simulated": bool(header.simulated),
        "resumable": purpose == "traverse" and run.status != "complete",
        "points": f"{run.measured_points} of {header.planned_points}" if header.planned_points else str(purpose or ""),
        "about": header.title,
    }
