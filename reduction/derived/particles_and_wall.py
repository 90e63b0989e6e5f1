"""The units that give the particles' loading and the flux onto a wall."""

from typing import TYPE_CHECKING, Any

from ..method import Method
from ..text_tables import TextTable
from .particle_loading import loading
from .wall_flux import wall_radiation

if TYPE_CHECKING:
    from ..result import Result

_WALL_ROWS = {
    "mean_temperature_K": ("Mean temperature (K)", 1.0),
    "effective_temperature_K": ("Effective radiating temperature (K)", 1.0),
    "emissivity": ("Emissivity of the volume", 1.0),
    "incident_W_m2": ("Flux onto the wall (kW/m²)", 1e-3),
    "net_W_m2": ("Net flux into the wall (kW/m²)", 1e-3),
}


def _run_particles(result: "Result") -> "Result":
    found, warnings = loading(result.traverse, result.spectral)
    return result.adding(warnings, loading=found)


PARTICLES = Method(
    "particles",
    "particle loading",
    applies=lambda result: "spectral_layers" in result.findings,
    run=_run_particles,
    json=lambda result: {"particles": result.loading and vars(result.loading)},
)


def _run_wall(result: "Result") -> "Result":
    assert result.smooth is not None
    medium = result.findings.get("spectral_layers") if "x_co2" in result.traverse.columns else None
    return result.adding(wall=wall_radiation(result.traverse, result.smooth, medium))


def _wall_json(result: "Result") -> dict[str, Any]:
    return {"wall": {"geometry": result.traverse.conditions.wall_geometry, **result.wall} if result.wall else None}


def _wall_table(result: "Result") -> list[TextTable]:
    stated, medium = result.traverse.conditions, "real gas" if "x_co2" in result.traverse.columns else "grey gas"
    note = (
        f"For a {stated.wall_geometry} of {medium} as deep as the traverse, and a wall at the probe's end at "
        f"{stated.wall_temperature_K:g} K with emissivity {stated.wall_emissivity:g}."
    )
    rows = [(_WALL_ROWS[name][0], str(value.scaled(_WALL_ROWS[name][1]))) for name, value in result.wall.items()]
    return [TextTable("Radiation onto a wall", ("quantity", "value"), rows, note)]


WALL = Method(
    "wall", "wall flux", lambda result: result.smooth is not None, _run_wall, json=_wall_json, tables=_wall_table
)
