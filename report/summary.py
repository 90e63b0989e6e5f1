"""A result as small tables of text, which the terminal and the HTML report both show."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..physics.gas import TITLES
from ..physics.measurement import Measurement
from ..reduction.derived.references import Reference
from ..reduction.methods.grey.layers import FLAGS, Profile
from ..reduction.result import Result

METHOD_TITLES = {"schmidt": "Schmidt's method", "mirror": "Mirror method", "two_colour": "Two-colour pyrometry"}
HEADINGS = {
    "temperature_K": "T (K)",
    "k_per_m": "k (1/m)",
    "emissivity": "emissivity",
    "spectral_emissivity": "spectral emissivity",
    "spectral_path_emissivity": "spectral emissivity of the chosen path",
    "soot_volume_fraction": "soot volume fraction",
    "char_kg_m3": "char (kg/m3)",
}
_WALL = {
    "mean_temperature_K": "Mean temperature (K)",
    "effective_temperature_K": "Effective radiating temperature (K)",
    "emissivity": "Emissivity of the volume",
    "incident_W_m2": "Flux onto the wall (W/m2)",
    "net_W_m2": "Net flux into the wall (W/m2)",
}
_MOST_ROWS = 60


@dataclass(frozen=True)
class TextTable:
    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]
    note: str = ""


def mm(length_m: float) -> str:
    return f"{round(length_m * 1e3, 1):g}"


def headline(result: Result) -> str:
    s_m, method = result.traverse.s_m, result.layer_method
    span = f"{len(s_m)} positions from {mm(s_m[0])} to {mm(s_m[-1])} mm" if len(s_m) > 1 else "1 position"
    return span + (f", gas at {method.temperature_K} K" if method else "") + ". Every +- is one standard uncertainty."


def main_tables(result: Result) -> list[TextTable]:
    """The answer itself: short enough for a terminal."""
    tables = [_layer_method(result), _emissivities(result), _spectral(result), _budget(result), _monte_carlo(result)]
    if result.layer_method is None:
        tables += [_layers(result) if len(result.traverse.s_m) > 3 else _positions(result), _wall(result)]
    tables += [_profile(f"{METHOD_TITLES[name]}: whole paths", m.paths) for name, m in result.methods.items()]
    return [table for table in tables if table and table.rows]


def detail_tables(result: Result) -> list[TextTable]:
    """The rest, for the report."""
    tables = [_drift(result), _positions(result), _layers(result)]
    if smooth := result.smooth:
        tables.append(_profile("Smooth profile", smooth.profile, {"resolution (mm)": smooth.resolution_m * 1e3}))
    tables += [_profile(f"{METHOD_TITLES[name]}: layers", m.layers) for name, m in result.methods.items()]
    shown = {table.title for table in main_tables(result)}
    return [table for table in tables if table and table.rows and table.title not in shown]


def _layer_method(result: Result) -> TextTable | None:
    if not (method := result.layer_method):
        return None
    low, high = method.k_interval_95_per_m
    places = len(str(method.k_per_m).partition(" ")[0].partition(".")[2])
    row = (
        mm(method.boundary_layer_m),
        str(method.k_per_m),
        f"{low:.{places}f} to {high:.{places}f}",
        f"{Measurement(method.pair_mean_k_per_m, method.pair_rms_k_per_m)} ({method.pairs} pairs)",
    )
    headings = ("boundary layer (mm)", "k (1/m)", "95 % interval", "mean +- rms, as in the paper")
    return TextTable("Layer method, eqs. 4-6" + ("" if method.plateau else ": NO PLATEAU"), headings, [row])


def _emissivities(result: Result) -> TextTable:
    def mark(name: str) -> str:
        return "<- trust this" if result.trusted == name else ""

    rows: list[tuple[str, ...]] = []
    if result.layer_method:
        rows.append(("Eq. 4, grey", str(result.layer_method.emissivity), "", mark("layer_method")))
    if fit := result.spectral:
        rows.append(("Spectral fit", str(fit.emissivity), "", mark("spectral") if fit.fits else "DOES NOT FIT"))
    if eq3 := result.eq3:
        source = f"a/eps {'stated' if eq3.stated else 'fitted'}: {eq3.a_over_epsilon:.2f}"
        name = f"Eq. 3, {mm(eq3.s_from_m)} to {mm(eq3.s_to_m)} mm"
        rows.append((name, str(eq3.emissivity), "", f"{source} {mark('eq3')}".strip()))
    rows += [_reference(name, reference) for name, reference in result.references.items()]
    note = ""
    if any(reference.deviation_percent is not None for reference in result.references.values()):
        against = "the spectral fit" if next(iter(result.references.values())).compared_with == "spectral" else "eq. 4"
        note = f"Deviation = (reference - {against}) / reference; significant beyond two uncertainties."
    title = f"Emissivity of {mm(result.settings.path_m)} mm"
    return TextTable(title, ("method", "emissivity", "deviation (%)", ""), rows, note)


def _reference(name: str, reference: Reference) -> tuple[str, ...]:
    deviation, remarks = "", [] if reference.in_range else ["OUT OF RANGE"]
    if reference.deviation_percent is not None and reference.u_deviation_percent is not None:
        deviation = str(Measurement(reference.deviation_percent, reference.u_deviation_percent))
        remarks.insert(0, "significant" if reference.significant else "not significant")
    title = TITLES[name] + (f" ({reference.method})" if name == "hottel" else "")
    return title, str(Measurement(reference.emissivity, reference.u)), deviation, ", ".join(remarks)


def _spectral(result: Result) -> TextTable | None:
    if not (fit := result.spectral) or result.trusted == "layer_method":
        return None
    rows = [
        ("a/eps of the chosen path", str(fit.a_over_epsilon)),
        ("CO2 and H2O found, over stated", str(fit.gas_factor)),
        ("Target's cold layer (mm)", str(fit.cold_layer_m.scaled(1e3))),
    ]
    for name in ("soot_volume_fraction", "char_kg_m3"):
        if amount := getattr(result.loading, name, None):
            rows.append((HEADINGS[name].capitalize(), str(amount)))
    return TextTable("Spectral fit", ("quantity", "value"), rows, result.loading.note if result.loading else "")


def budgeted(result: Result) -> tuple[str, Measurement] | None:
    """The result whose budget is shown, and its name."""
    if result.spectral and (result.trusted == "spectral" or not result.layer_method):
        return "the spectral emissivity", result.spectral.emissivity
    return ("k", result.layer_method.k_per_m) if result.layer_method else None


def _budget(result: Result) -> TextTable | None:
    found = budgeted(result)
    return budget_table(*found) if found and found[1].value else None


def budget_table(name: str, total: Measurement) -> TextTable:
    rows = [
        (source, f"{100 * u / abs(total.value):.2g}", f"{100 * (u / total.u) ** 2:.0f}")
        for source, u in total.budget
        if u > 0.005 * total.u
    ]
    return TextTable(f"Uncertainty budget of {name}", ("source", "u (% of value)", "share of variance (%)"), rows)


def _monte_carlo(result: Result) -> TextTable:
    linear = {"spectral_emissivity": result.spectral and result.spectral.emissivity}
    linear |= {name: getattr(result.layer_method, name, None) for name in ("k_per_m", "emissivity")}
    rows = [(HEADINGS[name], str(linear[name]), str(drawn)) for name, drawn in result.monte_carlo.items()]
    return TextTable("Monte Carlo cross-check", ("result", "linear", "Monte Carlo"), rows)


def _wall(result: Result) -> TextTable:
    stated, medium = result.traverse.conditions, "real gas" if "x_co2" in result.traverse.columns else "grey gas"
    note = (
        f"For a {stated.wall_geometry} of {medium} as deep as the traverse, and a wall at the probe's end at "
        f"{stated.wall_temperature_K:g} K with emissivity {stated.wall_emissivity:g}."
    )
    rows = [(_WALL[name], str(value)) for name, value in result.wall.items()]
    return TextTable("Radiation onto a wall", ("quantity", "value"), rows, note)


def _drift(result: Result) -> TextTable:
    drift, rows = result.traverse.about.get("drift", {}), []
    if zero := drift.get("zero"):
        rows.append(("Zero offset (W/m2)", str(Measurement(**zero["offset_W_m2"])), "corrected"))
        rows.append(("Its change over the run (W/m2)", str(Measurement(**zero["change_W_m2"])), "corrected"))
    if reference := drift.get("reference"):
        name = f"Change at {mm(reference['s_m'])} mm, from {reference['visits']} visits (%)"
        change = str(Measurement(**reference["change"]).scaled(100))
        rows.append((name, change, "corrected" if reference["corrected"] else "not corrected"))
    return TextTable("Drift", ("quantity", "value", ""), rows)


def some_rows(count: int) -> tuple[range, str]:
    step = -(-count // _MOST_ROWS) or 1
    return range(0, count, step), f"One row in {step} is shown; the CSV file has them all. " * (step > 1)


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
    return TextTable("Positions", ("S (mm)", "q (kW/m2)", "whole-path emissivity"), rows, note)


def _layers(result: Result) -> TextTable | None:
    if not result.layers:
        return None
    table = _profile("Layers", result.layers)
    return TextTable(table.title, table.headings, table.rows, f"{table.note} {getattr(result.loading, 'note', '')}")


def _profile(title: str, profile: Profile, more: Mapping[str, np.ndarray] = {}) -> TextTable:
    names = [name for name in HEADINGS if name in profile.values and name != "spectral_path_emissivity"]
    shown, note = some_rows(len(profile))
    rows = [
        (
            f"{mm(profile.s_from_m[row])}-{mm(profile.s_to_m[row])}",
            *(str(profile.values[name][row]).replace("undetermined", "-") for name in names),
            *(f"{column[row]:.0f}" for column in more.values()),
            ", ".join(profile.flags_of(row)),
        )
        for row in shown
    ]
    note += " ".join(f"{name}: {FLAGS[name]}." for name, raised in profile.flags.items() if raised.any())
    return TextTable(title, ("S (mm)", *(HEADINGS[name] for name in names), *more, "flags"), rows, note)
