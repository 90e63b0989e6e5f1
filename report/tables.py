"""A result's numbers by column, for the CSV files and the results file."""

from typing import Any

import numpy as np

from ..physics.measurement import Measurement
from ..reduction.methods.grey.layer_method import pair_k_per_m
from ..reduction.methods.grey.layers import Profile
from ..reduction.result import Result
from ..reduction.text_tables import HEADINGS
from .sheets import Sheet, from_rows


def sheets(result: Result, *, pairs: bool = False) -> dict[str, Sheet]:
    """By file name. The table of all pairs grows with the square of the positions, so it comes on request."""
    found: dict[str, Sheet] = {"positions": _positions(result)}
    if result.layers:
        found["layers"] = _profile(result.layers)
    if result.smooth:
        found["smooth"] = _profile(result.smooth.profile)
    for name, method in result.methods.items():
        found |= {f"{name}_paths": _profile(method.paths), f"{name}_layers": _profile(method.layers)}
    if pairs and result.layers:
        found["pairs"] = _pairs(result)
    totals = {"k (1/m)": result.layer_method and result.layer_method.k_per_m}
    totals |= {"spectral emissivity": result.spectral and result.spectral.emissivity}
    rows = [{"result": name, "source": s, "u": u} for name, total in totals.items() if total for s, u in total.budget]
    if rows:
        found["budget"] = from_rows(rows)
    mark = result.traverse.simulated
    marked = {name: {**s, "simulated": [mark] * len(next(iter(s.values())))} for name, s in found.items()}
    return {**marked, "summary": from_rows([summary_row(result)])}


def summary_row(result: Result) -> dict[str, Any]:
    """One line of a campaign's table."""
    method, fit, about = result.layer_method, result.spectral, result.traverse.about
    row: dict[str, Any] = {"input": result.input, "error": "", "simulated": result.traverse.simulated}
    row |= {name: about.get(name, "") for name in ("title", "operator", "started")}
    row |= {"positions": len(result.traverse.s_m), "path (mm)": result.settings.path_m * 1e3}
    row |= {"boundary layer (mm)": result.boundary_layer_m and result.boundary_layer_m * 1e3}
    row |= {"trusted": result.trusted or "", "plateau": method and method.plateau}
    hottel = result.references.get("hottel")
    deviation = None
    if hottel and hottel.deviation_percent is not None:
        deviation = Measurement(hottel.deviation_percent, hottel.u_deviation_percent or 0.0)
    for heading, value in (
        ("T (K)", (method and method.temperature_K) or (fit and fit.temperature_K)),
        ("k (1/m)", method and method.k_per_m),
        ("emissivity by eq. 4", method and method.emissivity),
        ("spectral emissivity", fit and fit.emissivity),
        ("soot volume fraction", result.loading and result.loading.soot_volume_fraction),
        ("Hottel", hottel and Measurement(hottel.emissivity, hottel.u)),
        ("deviation from Hottel (%)", deviation),
    ):
        row |= _with_u(heading, value)
    row |= {"Hottel in range": hottel and hottel.in_range, "notes": about.get("notes", "")}
    row |= {"warnings": " | ".join(result.warnings)}
    row |= _with_u("trusted emissivity", result.emissivity) | {"lower bound": result.lower_bound}
    for found in result.headlines.values():
        row |= _with_u(found.column, found.emissivity)
    return row | {"verdict": result.verdict}


def _with_u(heading: str, value: Measurement | None) -> dict[str, float | None]:
    return {heading: value.value if value else None, f"u_{heading}": value.u if value else None}


def _positions(result: Result) -> Sheet:
    """With the headings that `reduce` reads, so u_q is the scatter alone."""
    traverse = result.traverse
    sheet = {"S (mm)": traverse.s_m * 1e3, "q (kW/m2)": traverse.q_W_m2 / 1e3}
    sheet["u_q (kW/m2)"] = traverse.scatter("q_W_m2") / 1e3
    sheet["combined u of q (kW/m2)"] = traverse.uncertainty("q_W_m2") / 1e3
    if result.paths:
        emissivity = result.paths.values["emissivity"]
        sheet |= {"T (K)": traverse.temperature_K, "combined u of T (K)": traverse.u_temperature_K}
        sheet |= {"whole-path emissivity": emissivity.value, "u_whole-path emissivity": emissivity.u}
    return sheet | {
        f"x_{gas}": traverse.columns[x] for gas in ("CO2", "H2O") if (x := f"x_{gas.lower()}") in traverse.columns
    }


def _profile(profile: Profile) -> Sheet:
    sheet: dict[str, Any] = {"S from (mm)": profile.s_from_m * 1e3, "S to (mm)": profile.s_to_m * 1e3}
    for name, estimates in profile.values.items():
        sheet |= {HEADINGS[name]: estimates.value, f"u_{HEADINGS[name]}": estimates.u}
    sheet["flags"] = [" ".join(profile.flags_of(row)) for row in range(len(profile))]
    return sheet if profile.resolution_m is None else sheet | {"resolution (mm)": profile.resolution_m * 1e3}


def _pairs(result: Result) -> Sheet:
    traverse = result.traverse
    near, far, k, black = pair_k_per_m(traverse, np.arange(len(traverse.s_m)))
    thickness, q, u_q = traverse.s_m[far] - traverse.s_m[near], traverse.q_W_m2, traverse.scatter("q_W_m2")
    with np.errstate(all="ignore"):
        u_k = np.hypot(u_q[near] / (black - q[near]), u_q[far] / (black - q[far])) / thickness
        emissivity, u_emissivity = -np.expm1(-k * thickness), u_k * thickness * np.exp(-k * thickness)
    used = result.layer_method.rows if result.layer_method else []
    return {
        "S1 (mm)": traverse.s_m[near] * 1e3,
        "S2 (mm)": thickness * 1e3,
        "k (1/m)": k,
        "scatter of k (1/m)": u_k,
        "emissivity": emissivity,
        "scatter of emissivity": u_emissivity,
        "used": np.isin(near, used) & np.isin(far, used),
    }
