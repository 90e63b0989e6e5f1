"""`calc particle`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...physics.errors import InputError
from ..display.terminal import JsonFlag, OverwriteFlag
from .options import PlotOption, answer, kelvin, one_of, plus_minus, quantity, save_plot, typed

if TYPE_CHECKING:
    from ...physics.constants import Array
    from ...physics.particle_heating import HeatingNumbers
    from ...physics.transport import Gas
    from ...reduction.traverse.calibrated import Traverse

app = typer.Typer()

_LABELS = {
    "first_heat_transfer_W_m2_K": "At first contact: alpha (W/(m2 K))",
    "first_flux_W_m2": "At first contact: flux (W/m2)",
    "first_nusselt": "At first contact: Nu",
    "optical_thickness": "Optical thickness, eta R",
    "photon_knudsen": "Photon Knudsen number",
    "absorption_index": "Absorption index",
    "apparent_emissivity": "Apparent emissivity",
    "biot": "Largest Biot number",
    "duration_s": "Duration (s)",
    "closed_form_difference_K": "Closed form less integration, at a constant alpha (K)",
}
_NOTE = "The material's properties are constant and nominal: give your own. Their error is not included."


def _override(unit: str, low: float, high: float) -> Any:
    return quantity(unit, low, high, "In place of the material's.")


@app.command()
def particle(
    diameter: Annotated[float, quantity("m", 1e-8, 0.01, "Like 100um.")],
    material: Annotated[str, typer.Option(help="char, alumina, tungsten, copper or nickel-powder.")] = "char",
    gas_temperature: Annotated[float | None, kelvin("Of a uniform gas.", high=2e4)] = None,
    traverse: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A run, table or results file to cross.")
    ] = None,
    speed: Annotated[float | None, quantity("m/s", 1e-3, 3000, "Along the traverse.")] = None,
    toward_target: Annotated[bool, typer.Option("--toward-target", help="Cross it the other way.")] = False,
    start: Annotated[float, kelvin("The particle's first temperature.", high=1e4)] = typed("300K"),
    surroundings: Annotated[float, kelvin("What the particle sees.", low=0)] = typed("300K"),
    slip: Annotated[float, quantity("m/s", 0, 3000, "Its speed through the gas.")] = typed("0m/s"),
    duration: Annotated[float | None, quantity("s", 1e-9, 1e4, "[default: until it settles]")] = None,
    gas: Annotated[str | None, typer.Option(help="air, argon-plasma or propane-oxygen. [default: as stated]")] = None,
    law: Annotated[str, typer.Option(help="Of conductivity: gas, hard-spheres, maxwell or kinetic.")] = "gas",
    density: Annotated[float | None, _override("kg/m3", 10, 3e4)] = None,
    heat_capacity: Annotated[float | None, _override("J/(kg K)", 10, 1e4)] = None,
    conductivity: Annotated[float | None, _override("W/(m K)", 0.01, 3e3)] = None,
    emissivity: Annotated[float | None, _override("1", 0, 1)] = None,
    absorption: Annotated[float | None, _override("1/m", 1e-3, 1e10)] = None,
    wavelength: Annotated[float, quantity("m", 1e-7, 1e-4, "For a metal's skin depth.")] = typed("1um"),
    plot: PlotOption = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """A particle's Nusselt numbers and temperature history, in a uniform gas or along a traverse."""
    from ...physics import convection
    from ...physics.materials import MATERIALS, as_body
    from ...physics.particle import Particle
    from ...physics.particle_heating import heating_numbers, in_uniform_gas

    if (gas_temperature is None) == (traverse is None) or (traverse is None) != (speed is None):
        raise InputError("give either --gas-temperature, or --traverse with --speed")
    own = {"density_kg_m3": density, "heat_capacity_J_kg_K": heat_capacity, "conductivity_W_m_K": conductivity}
    own |= {"emissivity": emissivity, "absorption_per_m": absorption}
    solid = replace(
        MATERIALS[one_of("--material", material, MATERIALS)], **{k: v for k, v in own.items() if v is not None}
    )
    measured = _measured(traverse) if traverse else None
    law = one_of("--law", law, ("gas", *convection.LAWS))
    body = Particle(solid, diameter, _gas(gas, measured), slip, surroundings, law, wavelength)
    if measured and speed:
        from ...reduction.derived.particle_path import particle_path

        heating = particle_path(measured, body, start, speed, toward_target=toward_target, where=traverse)
    else:
        heating = in_uniform_gas(body, start, gas_temperature or 0.0, duration)
    numbers, history = heating_numbers(body, heating), vars(heating)
    gas_K, particle_K, u_K = heating.gas_K, heating.particle_K, history.get("u_K")
    record: dict[str, Any] = vars(numbers) | {"history": history, "simulated": bool(measured and measured.simulated)}
    warnings = ["The traverse is simulated."] * record["simulated"] + body.doubts(particle_K, gas_K)
    if measured and not measured.u_temperature_K.any():
        warnings.append("No uncertainty of the gas temperature is stated, so the particle's has none.")

    def draw(figures: Any) -> Any:
        from ...report.axes import S_LABEL, mark_simulated

        along = (S_LABEL, history["s_m"] * 1e3) if measured else ("Time (ms)", history["time_s"] * 1e3)
        figure = figures.particle_figure(along, gas_K, particle_K, u_K, (as_body(body.gas, gas_K[0]), solid), diameter)
        mark_simulated(figure, record["simulated"])
        return figure

    save_plot(plot, overwrite, draw)
    regime = {"between": "neither opaque nor thin", "thin": "optically thin"}.get(body.regime, body.regime)
    answer(
        as_json,
        record,
        _rows(numbers, particle_K, u_K),
        warnings,
        note=f"In {body.gas.name}, the particle is {regime}. {_NOTE}",
    )


def _measured(path: Path) -> "Traverse":
    from ...reduction import reduce

    return reduce(path, method="layer").traverse


def _gas(name: str | None, measured: "Traverse | None") -> "Gas":
    from ...physics.materials import PAPER_GASES
    from ...physics.transport import flue_gas

    if name is None and measured:
        from ...reduction.derived.particle_path import gas_along

        return gas_along(measured)
    return PAPER_GASES.get(one_of("--gas", name or "air", ("air", *PAPER_GASES))) or flue_gas()


def _rows(numbers: "HeatingNumbers", particle_K: "Array", u_K: "Array | None") -> list[tuple[str, str]]:
    rows = [(label, f"{getattr(numbers, key):.4g}") for key, label in _LABELS.items()]
    rows[3:3] = [(f"Steady Nu at the start: {law}", f"{value:.4g}") for law, value in numbers.steady_nusselt.items()]
    for label, at in (("Highest", int(particle_K.argmax())), ("Final", -1)):
        text = plus_minus(particle_K[at], u_K[at]) if u_K is not None and u_K[at] > 0.01 else f"{particle_K[at]:.0f}"
        rows.append((f"{label} temperature (K)", text))
    return rows
