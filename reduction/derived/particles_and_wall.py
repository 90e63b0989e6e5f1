"""The units that give the particles' loading and the flux onto a wall."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...physics.formatting import in_mm
from ..method import Method, Undetermined
from ..methods.flame.fitted_medium import FittedMedium
from ..methods.flame.uniform_medium import smooth_grey_medium, uniform_gas_medium, uniform_grey_medium
from ..text_tables import TextTable
from .particle_loading import loading
from .wall_flux import wall_radiation

if TYPE_CHECKING:
    from ..result import Result

_WALL_ROWS = {
    "mean_temperature_K": ("Mean temperature (K)", 1.0),
    "effective_temperature_K": ("Effective radiating temperature (K)", 1.0),
    "emissivity": ("Emissivity of the volume", 1.0),
    "absorptivity": ("Its absorptivity for the wall's radiation", 1.0),
    "incident_W_m2": ("Flux onto the wall (kW/m²)", 1e-3),
    "net_W_m2": ("Net flux into the wall (kW/m²)", 1e-3),
}
_WALL_KEYS = ("wall_geometry", "wall_temperature_K", "wall_emissivity")


def _run_particles(result: "Result") -> "Result":
    found, warnings = loading(result.traverse, result.spectral)
    return result.adding(warnings, loading=found)


PARTICLES = Method(
    "particles",
    "particle loading",
    applies=lambda result: "medium" in result.findings or result.spectral is not None,
    run=_run_particles,
    json=lambda result: {"particles": result.loading and vars(result.loading)},
)


def _trusted_medium(result: "Result") -> tuple[FittedMedium, str] | None:
    """The medium of the trusted result, and what kind it is."""
    traverse, medium = result.traverse, result.findings.get("medium")
    if result.trusted == "layer_method" and result.layer_method:
        return uniform_grey_medium(traverse, result.layer_method), "grey gas"
    if result.trusted == "spectral" and result.spectral:
        return medium or uniform_gas_medium(traverse, result.spectral, result.settings.path_m), "real gas"
    if result.trusted == "layers" and medium:
        return medium, "real gas"
    if (
        result.trusted == "layers"
        and result.smooth
        and result.layers
        and not result.layers.flagged("no-spectral").any()
    ):
        return smooth_grey_medium(result.smooth), "grey gas"
    return None


def _run_wall(result: "Result") -> "Result":
    conditions = result.traverse.conditions
    if trusted := _trusted_medium(result):
        medium, kind = trusted
        wall = wall_radiation(conditions, medium)
        if wall and not result.traverse.u_temperature_K.any():  # what is left would pass for the whole uncertainty
            wall["mean_temperature_K"] = replace(wall["mean_temperature_K"], u=0.0)
        return result.adding(wall=wall, wall_sees=(kind, *medium.edges_m[[0, -1]]))
    if any(conditions.is_stated(name) for name in _WALL_KEYS):
        raise Undetermined(
            "it needs a trusted emissivity of the gas, by the real-gas fit, the layer method or by layer"
        )
    return result


def _wall_json(result: "Result") -> dict[str, Any]:
    if not result.wall:
        return {"wall": None}
    kind, near_m, far_m = result.findings["wall_sees"]
    volume = {"geometry": result.traverse.conditions.wall_geometry, "medium": kind, "depth_m": far_m - near_m}
    return {"wall": {**volume, **result.wall}}


def _wall_table(result: "Result") -> list[TextTable]:
    if not result.wall:
        return []
    stated, (kind, near_m, far_m) = result.traverse.conditions, result.findings["wall_sees"]
    note = (
        f"For a {stated.wall_geometry} of {kind} {in_mm(far_m - near_m, 0)} across, without its cold layers, and "
        f"a wall at the probe's end at {stated.wall_temperature_K:g} K with emissivity {stated.wall_emissivity:g}."
    )
    rows = [(_WALL_ROWS[name][0], str(value.scaled(_WALL_ROWS[name][1]))) for name, value in result.wall.items()]
    return [TextTable("Radiation onto a wall", ("quantity", "value"), rows, note)]


def _wall_is_asked_for(result: "Result") -> bool:
    """A uniform furnace's answer is its emissivity, so its wall stays out of the terminal unless a wall is stated."""
    return result.trusted == "layers" or any(result.traverse.conditions.is_stated(name) for name in _WALL_KEYS)


WALL = Method(
    "wall",
    "wall flux",
    applies=lambda result: result.settings.method == "all",
    run=_run_wall,
    json=_wall_json,
    tables=lambda result: _wall_table(result) if _wall_is_asked_for(result) else [],
    details=_wall_table,
)
