"""Reducing one input or many: each file on its own, so that a bad one does not stop the rest."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..physics.errors import FlameprobeError
from ..physics.measurement import Measurement
from ..reduction import reduce
from ..reduction.campaign.batch import in_parallel
from ..report.replacing import replacing
from ..report.sheets import from_rows, write_csv, write_xlsx
from ..report.tables import summary_row
from .display.terminal import print_json, print_table, say

_TRUSTED = {"layer_method": "grey layer method", "spectral": "real-gas fit", "eq3": "single layer", "": "nothing"}
_SUMMARIES = ("summary.csv", "summary.xlsx")


@dataclass(frozen=True)
class ReductionJob:
    settings: Mapping[str, Any]
    as_json: bool
    overwrite: bool
    pairs: bool


def reduce_one(path: Path, folder: Path | None, job: ReductionJob) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """The input's row of the summary, and its JSON if that is wanted."""
    try:
        result = reduce(path, **job.settings)
        if folder is not None:
            from ..report import write_report

            write_report(result, folder, overwrite=job.overwrite, pairs=job.pairs)
        return summary_row(result), result.to_json() if job.as_json else None
    except Exception as error:
        message = str(error) if isinstance(error, FlameprobeError | OSError) else f"{path}: internal error: {error!r}"
        failure = {"input": str(path), "error": message}
        return failure, failure if job.as_json else None


def run_campaign(
    inputs: Sequence[Path], out: Path | None, job: ReductionJob, *, reports: bool, jobs: int | None
) -> int:
    """Reduce every input, write the summary into `out`, and return how many failed."""
    with replacing(out, _SUMMARIES, job.overwrite, inputs) if out else nullcontext() as draft:
        rows = _reduce_all(inputs, out if reports else None, job, jobs)
        if draft:
            write_csv(draft / _SUMMARIES[0], from_rows(rows))
            write_xlsx(draft / _SUMMARIES[1], from_rows(rows))
    if not job.as_json:
        print_table(("input", "k (1/m)", "emissivity", "trust", "warnings"), map(_line, rows))
    failed = sum(bool(row["error"]) for row in rows)
    summary = f" Summary, with all warnings: {out / _SUMMARIES[0]}" if out else ""
    say(f"{len(rows) - failed} of {len(rows)} reduced.{summary}")
    return failed


def _reduce_all(inputs: Sequence[Path], out: Path | None, job: ReductionJob, jobs: int | None) -> list[dict[str, Any]]:
    """Each input's row of the summary. With `out`, each gets its report in a folder there."""
    folders = [out / name if out else None for name in _folder_names(inputs)]
    # Starting the workers takes about as long as one report, or a few hundred reductions by the layer method.
    cost = 1.0 if out else 0.003 if job.settings.get("method") == "layer" else 0.25
    workers = jobs or (-1 if cost * len(inputs) > 2 else 1)
    tasks = [(path, folder, job) for path, folder in zip(inputs, folders, strict=True)]
    rows = []
    for row, record in _with_progress(in_parallel(reduce_one, tasks, workers), len(tasks)):
        rows.append(row)
        if record:
            print_json(record)
        if row["error"]:
            say(f"error: {row['error']}")
    return rows


def _folder_names(inputs: Sequence[Path]) -> Iterator[str]:
    taken: Counter[str] = Counter()
    for path in inputs:
        name = path.stem
        while taken[name.casefold()]:  # Windows does not tell Run from run
            taken[path.stem.casefold()] += 1
            name = f"{path.stem}-{taken[path.stem.casefold()]}"
        taken[name.casefold()] += 1
        yield name


def _with_progress(outcomes: Iterator[Any], total: int) -> Iterator[Any]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    options = {"transient": True, "redirect_stdout": False, "disable": not console.is_terminal}
    with Progress(*columns, console=console, **options) as progress:  # pyright: ignore[reportArgumentType]
        yield from progress.track(outcomes, total, description="Reducing")


def _line(row: Mapping[str, Any]) -> tuple[str, ...]:
    if row["error"]:
        return row["input"], "failed", "", "", ""

    def shown(heading: str) -> str:
        return "-" if row[heading] is None else str(Measurement(row[heading], row[f"u_{heading}"]))

    return (
        row["input"] + " (simulated)" * row["simulated"],
        shown("k (1/m)") + " (no plateau)" * (row["plateau"] is False),
        shown("trusted emissivity") + " or more" * (row["lower bound"] and row["trusted emissivity"] is not None),
        _TRUSTED.get(row["trusted"]) or str(row["trusted"]),
        str(row["warnings"].count(" | ") + 1) if row["warnings"] else "",
    )
