"""Runs side by side: the overlay, the tables and their page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..physics.measurement import Measurement
from ..reduction.campaign.comparison import differences, readings_tests
from ..reduction.result import Result
from .axes import S_LABEL, mark_simulated
from .field_figures import plot_profile
from .figures import Plate
from .outputs import figure_names, write_overview
from .replacing import replacing
from .sheets import from_rows, write_csv
from .style import COLOURS, literal, new_figure
from .summary import HEADINGS, TextTable, mm
from .tables import summary_row

_FILES = ("comparison.html", "summary.csv", "differences.csv")
_ANSWERS = {True: "yes", False: "no", None: "unknown"}


def comparison_json(results: Sequence[Result]) -> dict[str, Any]:
    """`first` and `second` are places in `inputs`."""
    return {
        "inputs": [result.input for result in results],
        "simulated": any(result.traverse.simulated for result in results),
        "differences": [
            vars(row) | {"difference": {"value": row.difference.value, "u": row.difference.u}}
            for row in differences(results)
        ],
        "readings": [vars(test) for test in readings_tests(results)],
    }


def _trusted(result: Result) -> str:
    if not (found := result.headlines.get(result.trusted or "")):
        return "-"
    return f"{found.emissivity}, {found.title.lower()}" + (", a lower bound" if result.lower_bound else "")


def comparison_tables(results: Sequence[Result]) -> list[TextTable]:
    runs = [
        (
            str(number),
            result.input + " (simulated)" * result.traverse.simulated,
            mm(result.boundary_layer_m) if result.boundary_layer_m is not None else "-",
            f"{method.k_per_m}{'' if method.plateau else ' (no plateau)'}" if method else "-",
            _trusted(result),
        )
        for number, result in enumerate(results, start=1)
        for method in [result.layer_method]
    ]
    found = [
        (
            f"{row.second + 1} - {row.first + 1}",
            HEADINGS[row.quantity],
            f"{row.difference}: {_ANSWERS[row.significant]}",
            f"{Measurement(row.difference.value, row.u_same_rig)}: {_ANSWERS[row.significant_same_rig]}",
        )
        for row in differences(results)
    ]
    tests = [
        (
            f"{test.second + 1} - {test.first + 1}",
            str(test.positions),
            f"{test.probability:.2g}" if test.probability > 1e-6 else "below 1e-06",
            f"yes, most at {mm(test.largest_at_m)} mm" if test.significant else "no",
        )
        for test in readings_tests(results)
    ]
    emissivity = f"emissivity of {mm(results[0].settings.path_m)} mm"
    tables = [
        TextTable("Runs", ("run", "input", "boundary layer (mm)", "k (1/m)", emissivity), runs),
        TextTable(
            "Do the results differ significantly?",
            ("runs", "quantity", "on separate rigs", "on the same rig"),
            found,
            "Significant is beyond two standard uncertainties. "
            "On the same rig, the errors of calibration and thermocouple cancel.",
        ),
        TextTable("Do the readings differ beyond their scatter?", ("runs", "positions", "chance", "differ"), tests),
    ]
    return [table for table in tables if table.rows]


def overlay_figure(results: Sequence[Result]) -> Figure:
    figure = new_figure(height_in=6.4)
    readings, layers = figure.subplots(2, sharex=True)
    for index, result in enumerate(results):
        traverse, colour = result.traverse, COLOURS[index % len(COLOURS)]
        label = literal(f"{index + 1}: {traverse.about.get('title') or Path(result.input).name}"[:60])
        q, u = traverse.q_W_m2 / 1e3, traverse.uncertainty("q_W_m2") / 1e3
        readings.errorbar(traverse.s_m * 1e3, q, u, fmt="o-", markersize=3, linewidth=1, color=colour, label=label)
        if result.layers:
            plot_profile(layers, result.layers, "k_per_m", result.layers.middle_m, colour, label)
        if method := result.layer_method:
            k, span = method.k_per_m, [method.boundary_layer_m * 1e3, traverse.s_m[-1] * 1e3]
            layers.fill_between(span, k.value - k.u, k.value + k.u, color=colour, alpha=0.2, linewidth=0)
    readings.set(ylabel="q (kW/m²)")
    readings.legend(frameon=False, fontsize="small")
    layers.set(xlabel=S_LABEL, xlim=(0, None))
    mark_simulated(figure, any(result.traverse.simulated for result in results))
    return figure


def write_comparison(results: Sequence[Result], folder: Path, *, overwrite: bool = False) -> Path:
    """Write the comparison's page, tables and figure into `folder`, and return the page's path."""
    names = [*_FILES, *figure_names(["overlay"])]
    with replacing(folder, names, overwrite, [result.input for result in results]) as draft:
        _write_all(results, draft)
    return folder / _FILES[0]


def _write_all(results: Sequence[Result], folder: Path) -> None:
    page, summary, table = (folder / name for name in _FILES)
    caption = "Readings, and k by layer (open symbols are flagged) with each run's single k as a band."
    plate = Plate("overlay", caption, overlay_figure(results))
    write_overview(page, "Comparison of runs", results, comparison_tables(results), plate)
    write_csv(summary, from_rows([summary_row(result) for result in results]))
    record = comparison_json(results)
    rows = [
        row
        | {side: record["inputs"][row[side]] for side in ("first", "second")}
        | {"difference": row["difference"]["value"], "u": row["difference"]["u"], "simulated": record["simulated"]}
        for row in record["differences"]
    ]
    if rows:
        write_csv(table, from_rows(rows))
