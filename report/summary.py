"""A result as small tables of text, which the terminal and the HTML report both show."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..physics.gas import TITLES
from ..physics.measurement import Measurement
from ..reduction.catalogue import EVERYTHING
from ..reduction.derived.references import Reference
from ..reduction.method import Headline
from ..reduction.methods.spectral.assumptions import assumptions_table
from ..reduction.result import Result
from ..reduction.text_tables import HEADINGS, TextTable, budget_table, mm, some_rows

__all__ = ["HEADINGS", "TextTable", "assumptions_table", "budget_table", "mm", "some_rows"]

METHOD_TITLES = {
    method.name: method.title for method in EVERYTHING if method.name in ("schmidt", "mirror", "two_colour")
}


@dataclass(frozen=True)
class Answer:
    """The trusted emissivity, or if none is trusted each candidate. A flame has none."""

    candidates: tuple[Headline, ...]
    trusted: bool
    lower_bound: bool


def answer(result: Result) -> Answer:
    """What a report leads with."""
    headlines = result.headlines
    if result.trusted in headlines:
        return Answer((headlines[result.trusted],), trusted=True, lower_bound=result.lower_bound)
    candidates = () if result.trusted else tuple(found for name, found in headlines.items() if name != "eq3")
    return Answer(candidates, trusted=False, lower_bound=False)


def headline(result: Result) -> str:
    """One line on what was measured."""
    s_m, method = result.traverse.s_m, result.layer_method or result.spectral
    span = f"{len(s_m)} positions from {mm(s_m[0])} to {mm(s_m[-1])} mm" if len(s_m) > 1 else "1 position"
    return span + (f", gas at {method.temperature_K} K" if method else "") + ". Every +- is one standard uncertainty."


def main_tables(result: Result) -> list[TextTable]:
    """The answer itself: short enough for a terminal."""
    tables = [_emissivities(result), *(table for method in EVERYTHING for table in method.tables(result))]
    if result.layer_method is None and len(result.traverse.s_m) <= 3:
        tables.append(_positions(result))
    return _filled([*tables, _budget(result)])


def detail_tables(result: Result) -> list[TextTable]:
    """The rest, for the report."""
    tables = [_drift(result), _positions(result), *(table for method in EVERYTHING for table in method.details(result))]
    shown = {table.title for table in main_tables(result)}
    return [table for table in _filled(tables) if table.title not in shown]


def _filled(tables: Iterable[TextTable | None]) -> list[TextTable]:
    return [table for table in tables if table and table.rows]


def _emissivities(result: Result) -> TextTable:
    rows: list[tuple[str, ...]] = [
        (found.title, str(found.emissivity), "", f"{found.remark} {'<- trust this' * (name == result.trusted)}".strip())
        for name, found in result.headlines.items()
        if result.trusted != "layer_method"
        or name == result.trusted
        or (name == "eq3" and result.eq3 and result.eq3.stated)
    ]
    rows += [_reference(name, reference) for name, reference in result.references.items()]
    note = ""
    for name in {reference.compared_with for reference in result.references.values() if reference.compared_with}:
        against = result.headlines[name].title.lower()
        note = f"Deviation = (reference - {against}) / reference; significant beyond two uncertainties."
    if note and result.trusted == "layer_method":
        note += " The references are for the stated CO₂ and H₂O as a real gas, which this grey one need not match."
    title = f"Emissivity of {mm(result.settings.path_m)} mm"
    return TextTable(title, ("method", "emissivity", "deviation (%)", ""), rows, note)


def _reference(name: str, reference: Reference) -> tuple[str, ...]:
    deviation, remarks = "", [] if reference.in_range else ["OUT OF RANGE"]
    if reference.deviation_percent is not None and reference.u_deviation_percent is not None:
        deviation = str(Measurement(reference.deviation_percent, reference.u_deviation_percent))
        remarks.insert(0, "significant" if reference.significant else "not significant")
    title = TITLES[name] + (f" ({reference.method})" if name == "hottel" else "")
    return title, str(Measurement(reference.emissivity, reference.u)), deviation, ", ".join(remarks)


def budgeted(result: Result) -> tuple[str, Measurement] | None:
    """The result whose budget is shown, and its name."""
    if result.spectral and (result.trusted == "spectral" or not result.layer_method):
        return "the real-gas emissivity", result.spectral.emissivity
    return ("k", result.layer_method.k_per_m) if result.layer_method else None


def _budget(result: Result) -> TextTable | None:
    found = budgeted(result)
    return budget_table(*found) if found and found[1].value else None


def _drift(result: Result) -> TextTable:
    drift, rows = result.traverse.about.get("drift", {}), []
    if zero := drift.get("zero"):
        rows.append(("Zero offset (W/m²)", str(Measurement(**zero["offset_W_m2"])), "corrected"))
        rows.append(("Its change over the run (W/m²)", str(Measurement(**zero["change_W_m2"])), "corrected"))
    if furnace := drift.get("reference") or drift.get("repeats"):
        name = "Change of the gas's radiation, from the repeats (%)"
        if "s_m" in furnace:
            name = f"Change at {mm(furnace['s_m'])} mm, from {furnace['visits']} visits (%)"
        steps = [("Of that, across an interruption (%)", step) for step in furnace.get("steps", ())]
        state = "corrected" if furnace["corrected"] else "not corrected"
        rows += [(what, str(Measurement(**x).scaled(100)), state) for what, x in [(name, furnace["change"]), *steps]]
    return TextTable("Drift", ("quantity", "value", ""), rows)


def _positions(result: Result) -> TextTable:
    traverse, paths = result.traverse, result.paths
    u_q, (shown, note) = traverse.uncertainty("q_W_m2"), some_rows(len(traverse.s_m))
    rows = [
        (
            mm(traverse.s_m[row]),
            str(Measurement(traverse.q_W_m2[row] / 1e3, u_q[row] / 1e3)),
            str(paths.values["emissivity"][row]) if paths else "undetermined",
        )
        for row in shown
    ]
    note += "A whole path includes the cold layer, so its emissivity is below that of the undisturbed gas."
    return TextTable("Positions", ("S (mm)", "q (kW/m²)", "whole-path emissivity"), rows, note)
