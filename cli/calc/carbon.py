"""`calc soot` and `calc char`."""

import math
from typing import Annotated, Any

import typer

from ..display.terminal import JsonFlag, OverwriteFlag
from .options import ConstantsOption, PlotOption, answer, kelvin, optical_constants, quantity, save_plot

app = typer.Typer()

_NOTE = "With the optical constants of {}. Other published constants change these values by tens of per cent."
_SMALL_WITHIN = 0.05


@app.command()
def soot(
    diameter: Annotated[float, quantity("m", 1e-9, 1e-4, "Of a particle, like 30nm.")],
    wavelength: Annotated[float, quantity("m", 1e-7, 1e-3, "Like 0.65um.")],
    constants: ConstantsOption = "chang",
    volume_fraction: Annotated[float | None, quantity("1", 0, 1e-2, "For a cloud's absorption, like 0.5ppm.")] = None,
    temperature: Annotated[float | None, kelvin("With --volume-fraction, for the Planck mean.")] = None,
    plot: PlotOption = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Absorption and scattering by soot; --plot draws the phase function."""
    from ...physics import optics
    from ...physics import soot as cloud
    from ...physics.errors import InputError

    if temperature and volume_fraction is None:
        raise InputError("--temperature is for a cloud's Planck mean, and needs --volume-fraction")
    chosen = optical_constants(constants)
    index, size = complex(chosen.index(wavelength)), math.pi * diameter / wavelength
    small, exact = optics.rayleigh(index, size), optics.mie(index, size)
    errors = {name: float(a / b - 1) for name, a, b in zip(("Q_abs", "Q_sca"), small, exact, strict=True)}
    warnings = [
        f"The small-particle {name} is off by {x:+.0%}." for name, x in errors.items() if abs(x) > _SMALL_WITHIN
    ]
    record: dict[str, Any] = {"rayleigh": small._asdict() | {"in_range": not warnings}, "mie": exact._asdict()}
    record |= {"constants": chosen.name, "n": index.real, "chi": -index.imag, "size_parameter": size}
    if not chosen.covers(wavelength):
        low, high = (1e6 * end for end in chosen.range_m)
        warnings.append(f"OUT OF RANGE: these optical constants span {low:g} to {high:g} um, and are held beyond.")
    rows = [(name, f"{a:.4g}", f"{b:.4g}") for name, a, b in zip(errors, small, exact, strict=True)]
    if volume_fraction is not None:
        record["absorption_per_m"] = k = cloud.absorption_per_m(wavelength, volume_fraction, chosen)
        rows.append(("Cloud's absorption (1/m)", f"{k:.4g}", f"{k / (1 + errors['Q_abs']):.4g}"))
        if temperature:
            record["planck_mean_per_m"] = mean = cloud.planck_mean_per_m(temperature, volume_fraction, chosen)
            rows.append(("Its Planck mean (1/m)", f"{mean:.4g}", ""))
    case = f"m = {index.real:.3f} - {-index.imag:.3f}i, x = {size:.4g}"
    save_plot(plot, overwrite, lambda figures: figures.phase_figure(index, size, f"{case}; {chosen.name}"))
    note = f"{case}. {_NOTE.format(chosen.name)}"
    answer(as_json, record, rows, warnings, headings=("", "small particle", "Mie"), note=note)


@app.command()
def char(
    radius: Annotated[float, quantity("m", 1e-9, 1e-2, "Like 20um.")],
    temperature: Annotated[float, kelvin("Of the particle.", low=300)],
    emissivity: Annotated[float | None, quantity("1", 0, 1, "Of the surface, for eq. 1. [default: eq. 3's]")] = None,
    constants: ConstantsOption = "blokh",
    plot: PlotOption = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """A carbon particle's radiated power by five expressions; --plot draws them against radius."""
    from ...physics import planck
    from ...physics.char import EQUATIONS, expressions

    chosen = optical_constants(constants)
    found = expressions(radius, temperature, chosen, emissivity)
    record = {key: {name: getattr(e, key) for name, e in found.items()} for key in vars(found["mie"])}
    rows = [
        (f"{EQUATIONS[name]}, {name}", *values, "valid" if e.valid else "NOT VALID", e.condition)
        for name, e in found.items()
        for values in [(f"{e.power_W:.4g}", f"{e.efficiency:.4g}") if math.isfinite(e.power_W) else ("-", "-")]
    ]
    outside = 1 - float(planck.share_between(*chosen.range_m, temperature))
    warnings = [f"{outside:.0%} of the radiation lies beyond the optical constants, which are held."] * (outside > 0.15)
    save_plot(plot, overwrite, lambda figures: figures.char_figure(radius, temperature, chosen, emissivity))
    headings, note = ("equation", "power (W)", "Q", "", ""), _NOTE.format(chosen.name)
    answer(as_json, record | {"constants": chosen.name}, rows, warnings, headings=headings, note=note)
