"""Everything that one reduction leaves on disk."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..physics.errors import InputError
from ..reduction.campaign.batch import SHEET_NAMES
from ..reduction.result import Result
from ..reduction.traverse.stored import to_stored
from ..runfile.conditions import KEYS
from ..runfile.records import software_version
from ..runfile.results import read_results, write_results
from .page import FIGURE_FORMATS, flattened, render, save_plates
from .replacing import replacing
from .sheets import Sheet, write_csv
from .summary import TextTable, detail_tables, headline, main_tables
from .tables import sheets

if TYPE_CHECKING:
    from .figures import Plate


def clear_the_way(files: Iterable[Path], overwrite: bool, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse to replace earlier output unasked. If asked, remove it all, so that no stale file stays among the new."""
    existing = [file for file in files if file.exists()]
    kept = {Path(name).resolve() for name in inputs}
    for file in existing:
        if file.resolve() in kept:
            raise InputError(f"{file} is an input, and would be replaced by output; choose another --out")
        if not overwrite:
            raise InputError(f"{file} exists already; choose another --out or add --overwrite")
    for file in existing:
        file.unlink()


def figure_names(names: Iterable[str]) -> list[str]:
    """The files that figures of these names are saved as, relative to the output folder."""
    return [f"figures/{name}.{suffix}" for name in names for suffix in FIGURE_FORMATS]


def figure_files(folder: Path, names: Iterable[str]) -> list[Path]:
    return [folder / "figures" / f"{name}.{suffix}" for name in names for suffix in FIGURE_FORMATS]


def write_report(result: Result, folder: str | Path, *, overwrite: bool = False, pairs: bool = False) -> Path:
    """Write report.html, results.h5, the CSV tables and the figures into `folder`, and return the report's path."""
    from .figures import FIGURE_NAMES

    folder = Path(folder)
    results = folder / "results.h5"
    if results.exists() and overwrite and not _holds_results(results):
        raise InputError(f"{results} is not a results file, and is never replaced; choose another --out")
    names = ["report.html", results.name, *(f"{name}.csv" for name in SHEET_NAMES), *figure_names(FIGURE_NAMES)]
    with replacing(folder, names, overwrite, [result.input, result.settings.profile or result.input]) as draft:
        _write_all(result, draft, pairs)
    return folder / "report.html"


def _write_all(result: Result, folder: Path, pairs: bool) -> None:
    from .figures import plates

    tables, traverse = sheets(result, pairs=pairs), result.traverse
    for name, sheet in tables.items():
        write_csv(folder / f"{name}.csv", sheet)
    numbers = {name: _numbers(sheet) for name, sheet in tables.items() if name not in ("budget", "summary")}
    marks = {"simulated": traverse.simulated, "input_sha256": next(iter(traverse.about.get("sha256", {}).values()), "")}
    write_results(folder / "results.h5", to_stored(traverse, result.settings), result.to_json(), numbers, marks)
    page = render(
        "report.html",
        title=traverse.about.get("title") or Path(result.input).name,
        simulated=traverse.simulated,
        headline=headline(result),
        verdict=result.verdict,
        tables=main_tables(result),
        warnings=result.warnings,
        figures=save_plates(plates(result), folder / "figures"),
        details=detail_tables(result),
        provenance=_provenance(result),
    )
    (folder / "report.html").write_bytes(page)


def write_overview(path: Path, title: str, results: Sequence[Result], tables: list[TextTable], plate: "Plate") -> None:
    """A page about several results, with one figure."""
    sources = {f"{i}. {r.input}": r.traverse.about.get("sha256", {}) for i, r in enumerate(results, start=1)}
    page = render(
        "report.html",
        title=title,
        simulated=any(result.traverse.simulated for result in results),
        headline="Every +- is one standard uncertainty.",
        verdict="",
        tables=tables,
        warnings=[f"{result.input}: {warning}" for result in results for warning in result.warnings],
        figures=save_plates([plate], path.parent / "figures"),
        details=[],
        provenance=[*flattened({"reduced by": f"flameprobe {software_version()}", "sha256 of input": sources})],
    )
    path.write_bytes(page)


def _holds_results(path: Path) -> bool:
    try:
        read_results(path)
    except InputError:
        return False
    return True


def _numbers(sheet: Sheet) -> dict[str, np.ndarray]:
    columns = {re.sub(r"\W+", "_", name.replace("/", " per ")).strip("_"): np.asarray(c) for name, c in sheet.items()}
    return {name: column for name, column in columns.items() if column.dtype.kind in "fb"}


def _provenance(result: Result) -> list[tuple[str, str]]:
    about = {name: value for name, value in result.traverse.about.items() if name != "drift"}
    settings = {name: value for name, value in asdict(result.settings).items() if name != "conditions"}
    conditions = [
        (key.name, f"{text} {key.unit}".removesuffix(" 1"))
        for name, text in flattened(asdict(result.traverse.conditions))
        for key in [KEYS[name]]
    ]
    record = {"input": result.input, "reduced by": f"flameprobe {software_version()}", **about, "settings": settings}
    return [*flattened(record), *conditions]
