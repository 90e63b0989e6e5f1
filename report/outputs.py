"""Everything that one reduction leaves on disk."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..physics.errors import InputError
from ..reduction.campaign.batch import SHEET_NAMES
from ..reduction.result import Result
from ..reduction.traverse.stored import to_stored
from ..runfile.conditions import KEYS
from ..runfile.records import software_version
from ..runfile.results import read_results, write_results
from .key_numbers import key_numbers
from .methods_paragraph import methods_paragraph
from .page import FIGURE_FORMATS, embed_plates, flattened, render, save_plates
from .replacing import replacing
from .sheets import Sheet, write_csv
from .summary import TextTable, detail_tables, headline, main_tables
from .tables import sheets

if TYPE_CHECKING:
    from .figures import Plate


def figure_names(names: Iterable[str]) -> list[str]:
    """The files that figures of these names are saved as, relative to the output folder."""
    return [f"figures/{name}.{suffix}" for name in names for suffix in FIGURE_FORMATS]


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
        **_summary(result),
        figures=save_plates(plates(result), folder / "figures"),
        details=detail_tables(result),
        equations=_equations(result),
        methods=methods_paragraph(result),
        provenance=_provenance(result),
    )
    (folder / "report.html").write_bytes(page)


def notebook_html(result: Result) -> str:
    """The result's summary and figures, as a fragment for a notebook's cell. Nothing is written."""
    from .figures import plates

    return render("notebook.html", **_summary(result), figures=embed_plates(plates(result))).decode()


def _summary(result: Result) -> dict[str, Any]:
    return {
        "title": result.traverse.about.get("title") or Path(result.input).name,
        "simulated": result.traverse.simulated,
        "headline": headline(result),
        "numbers": key_numbers(result),
        "verdict": result.verdict,
        "warnings": _to_act_on(result),
        "tables": main_tables(result),
    }


def _to_act_on(result: Result) -> Sequence[str]:
    """The warnings without the first of a simulated run, which says what the page's banner says."""
    return result.warnings[1:] if result.traverse.simulated else result.warnings


def _equations(result: Result) -> set[str]:
    """The names of the blocks of equations.html that this result rests on."""
    has_real_layers = result.layers is not None and "spectral_emissivity" in result.layers.values
    used = {"grey": result.layers, "one_layer": result.eq3, "real_gas": result.spectral or has_real_layers}
    return {name for name, found in used.items() if found} | set(result.methods)


def write_overview(path: Path, title: str, results: Sequence[Result], tables: list[TextTable], plate: "Plate") -> None:
    """A page about several results, with one figure."""
    sources = {f"{i}. {r.input}": r.traverse.about.get("sha256", {}) for i, r in enumerate(results, start=1)}
    write_page(
        path,
        title=title,
        simulated=any(result.traverse.simulated for result in results),
        headline="Every +- is one standard uncertainty.",
        verdict="",
        tables=tables,
        warnings=[f"{result.input}: {warning}" for result in results for warning in _to_act_on(result)],
        plates=[plate],
        provenance={"sha256 of input": sources},
    )


def write_page(
    path: Path,
    title: str,
    simulated: bool,
    headline: str,
    verdict: str,
    tables: Sequence[TextTable],
    warnings: Sequence[str],
    plates: Iterable["Plate"],
    provenance: Mapping[str, Any],
) -> None:
    """A page in the report's form that is not one result's. Its figures go into `figures` beside it."""
    page = render(
        "report.html",
        title=title,
        simulated=simulated,
        headline=headline,
        numbers=[],
        verdict=verdict,
        tables=tables,
        warnings=warnings,
        figures=save_plates(plates, path.parent / "figures"),
        details=[],
        equations=set(),
        methods=None,
        provenance=[*flattened({"made by": f"flameprobe {software_version()}", **provenance})],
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
