"""`calc sphere` and `calc slab`: Mikk's method."""

from typing import Annotated, Any

import typer

from ..display.terminal import JsonFlag, OverwriteFlag
from .options import PlotOption, answer, kelvin, quantity, save_plot, typed

app = typer.Typer()

WallTemperature = Annotated[float, kelvin("Of the wall.", low=0)]
WallEmissivity = Annotated[float, quantity("1", 0.01, 1, "Of the wall.")]
_NOTE = "Exact for a grey medium with this field and a constant k; real flames differ."
_LABELS = {
    "emissivity": "Emissivity of the isothermal volume",
    "effective_emissivity": "Effective emissivity, for the gas at the wall",
    "effective_over_mean_temperature": "Effective over mean temperature",
    "mean_temperature_K": "Mean temperature (K)",
    "effective_temperature_K": "Effective temperature (K)",
    "effective_emission_W_m2": "Effective emission (W/m2)",
    "net_flux_W_m2": "Net flux into the wall (W/m2)",
    "far_net_flux_W_m2": "Net flux into the far wall (W/m2)",
}


def _show(
    as_json: bool, geometry: str, size: float, orders: int, found: Any, mean_K: float | None, **more: Any
) -> None:
    """Without `mean_K` the field is known only in shape."""
    from ...physics import mikk

    record = {"emissivity": float(mikk.emissivity(geometry, size))}
    record |= {f"nu_{order}": float(mikk.nu(geometry, order, size)) for order in range(1, orders + 1)}
    record |= {"effective_emissivity": found.emissivity}
    if mean_K is not None:
        record |= {"mean_temperature_K": mean_K, "effective_temperature_K": found.temperature_K}
        record |= {"effective_emission_W_m2": found.emission_W_m2}
    record |= {name: float(value) for name, value in more.items()}
    rows = [(_LABELS.get(name, name), f"{value:.6g}") for name, value in record.items()]
    answer(as_json, record | {"converged": not found.warnings}, rows, found.warnings, note=_NOTE)


@app.command()
def sphere(
    optical_diameter: Annotated[float, quantity("1", 1e-6, 1e5, "k times the diameter.")],
    kappa: Annotated[float, quantity("1", 0, 1, "The field is T = T0 (1 - kappa (r/R)^2)^exponent.")],
    exponent: Annotated[float, quantity("1", 0.01, 4, "The paper's is 0.5.")] = typed("0.5"),
    order: Annotated[int, typer.Option(min=2, max=30, help="The last term of the series.")] = 2,
    centre_temperature: Annotated[float | None, kelvin("T0, for temperatures and the wall's flux.")] = None,
    wall_temperature: WallTemperature = typed("300K"),
    wall_emissivity: WallEmissivity = typed("1"),
    plot: PlotOption = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Effective temperature of a non-isothermal sphere; --plot draws Mikk's Figs. 3 and 4."""
    from ...physics import enclosure, mikk

    centre_K = centre_temperature or 1000.0
    found = mikk.parabolic_sphere(optical_diameter, kappa, centre_K, exponent, order)
    mean_K = mikk.parabolic_mean_K(kappa, centre_K, exponent)
    more: dict[str, Any] = {"effective_over_mean_temperature": found.temperature_K / mean_K}
    if centre_temperature:
        volume = (found.emission_W_m2, mikk.emissivity("sphere", optical_diameter))
        more["net_flux_W_m2"] = enclosure.net_flux_W_m2(*volume, wall_temperature, wall_emissivity)
    save_plot(plot, overwrite, lambda figures: figures.sphere_figure(optical_diameter, kappa, exponent))
    _show(as_json, "sphere", optical_diameter, order, found, centre_temperature and mean_K, **more)


@app.command()
def slab(
    optical_thickness: Annotated[float, quantity("1", 1e-6, 1e5, "k times the thickness.")],
    near_temperature: Annotated[float, kelvin("Of the gas at the receiving wall.")],
    far_temperature: Annotated[float, kelvin("Of the gas at the other wall.")],
    wall_temperature: WallTemperature = typed("300K"),
    wall_emissivity: WallEmissivity = typed("1"),
    far_wall_temperature: WallTemperature = typed("300K"),
    far_wall_emissivity: WallEmissivity = typed("1"),
    as_json: JsonFlag = False,
) -> None:
    """Effective temperature of a slab with a straight temperature profile, and the flux into both its walls."""
    import numpy as np

    from ...physics import enclosure, mikk

    ends = (near_temperature, far_temperature)
    near, far = (mikk.linear_slab(optical_thickness, *order) for order in (ends, ends[::-1]))
    emissivity = mikk.emissivity("slab", optical_thickness)
    into_near, into_far = enclosure.zone_fluxes_W_m2(
        emissivity * np.array([near.emission_W_m2, far.emission_W_m2]),
        (1 - emissivity) * (1 - np.eye(2)),
        np.array([wall_temperature, far_wall_temperature]),
        np.array([wall_emissivity, far_wall_emissivity]),
    )
    _show(
        as_json, "slab", optical_thickness, 4, near, sum(ends) / 2, net_flux_W_m2=into_near, far_net_flux_W_m2=into_far
    )
