"""The figures of `calc`: the physics on its own, as the papers draw it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..physics import char, contact, convection, mikk, optics
from ..physics.constants import Array
from .style import BLUE, COLOURS, GREY, VERMILION, literal, new_figure


def sphere_figure(size: float, kappa: float, exponent: float) -> Figure:
    """Mikk's Figs. 3 and 4, with the case asked for marked."""
    figure, sizes = new_figure(9.0, 3.8), np.geomspace(min(0.05, size), max(200.0, size), 70)
    left, right = figure.subplots(1, 2)
    for order, colour in zip((1, 2, 3), COLOURS, strict=False):
        left.semilogx(sizes, mikk.nu("sphere", order, sizes), color=colour, label=rf"$\nu_{order}$")
    cases = dict.fromkeys([(1.0, 0.5), (0.5, 0.5), (kappa, exponent)])
    for (steepness, power), colour in zip(cases, COLOURS, strict=False):
        effective = np.array([mikk.parabolic_sphere(each, steepness, 1.0, power).temperature_K for each in sizes])
        label = rf"$\kappa$ = {steepness:g}" + f", exponent {power:g}" * (power != 0.5)
        right.semilogx(sizes, effective / mikk.parabolic_mean_K(steepness, 1.0, power), color=colour, label=label)
    left.set(ylabel="Non-isothermality coefficient", title="Mikk's Fig. 3")
    right.set(ylabel=r"Effective over mean temperature, $T^*/\bar{T}$", title="Mikk's Fig. 4")
    for axes in (left, right):
        axes.axvline(size, color=GREY, linewidth=0.5)
        axes.set(xlabel="Optical diameter $D$", ylim=(0, None))
        axes.legend(frameon=False)
    return figure


def phase_figure(index: complex, size_parameter: float, title: str) -> Figure:
    figure, angle = new_figure(5.6, 4.8), np.linspace(0, 2 * np.pi, 721)
    axes, cosine = figure.add_subplot(projection="polar"), np.cos(angle)
    axes.plot(angle, optics.rayleigh_phase(cosine), "--", color=BLUE, label="small particle")
    axes.plot(angle, optics.mie_phase(index, size_parameter, cosine), color=VERMILION, label="Mie")
    axes.set_yticks(MaxNLocator(4).tick_values(0, axes.get_ylim()[1])[1:-1])
    axes.set_rlabel_position(75)  # pyright: ignore[reportAttributeAccessIssue]
    axes.set_title(f"Phase function; forward is 0°\n{literal(title)}", fontsize="medium")
    figure.legend(frameon=False, loc="outside lower center", ncols=2)
    return figure


def char_figure(
    radius_m: float, temperature_K: float, constants: optics.OpticalConstants, emissivity: float | None
) -> Figure:
    figure, radii = new_figure(), np.geomspace(min(5e-8, radius_m), max(1e-4, radius_m), 34)
    axes, found = figure.subplots(), [char.expressions(each, temperature_K, constants, emissivity) for each in radii]
    for (name, number), colour in zip(char.EQUATIONS.items(), COLOURS, strict=False):
        q, valid = np.array([(row[name].efficiency, row[name].valid) for row in found]).T
        style = {"color": colour, "linewidth": 3.5 if name == "surface" else 1.5}
        axes.semilogx(radii * 1e6, q, ":", **style)
        axes.semilogx(radii * 1e6, np.where(valid, q, np.nan), label=f"eq. {number}, {name}", **style)
    axes.axvline(radius_m * 1e6, color=GREY, linewidth=0.5)
    axes.set(xlabel="Radius (µm)", ylabel=r"$P\,/\,4\pi R^2 \sigma T^4$", ylim=(0, None))
    axes.set_title(f"Carbon at {temperature_K:g} K; dotted where an expression does not hold", fontsize="medium")
    axes.legend(frameon=False)
    return figure


def particle_figure(
    along: tuple[str, Array],
    gas_K: Array,
    particle_K: Array,
    u_K: Array | None,
    bodies: Sequence[contact.Body],
    diameter_m: float,
) -> Figure:
    """The particle's history, above Figs. 1 and 2 of Ivanov et al. `bodies` are the gas and the particle."""
    figure = new_figure(9.0, 7.0)
    panels = figure.subplot_mosaic([["history", "history"], ["contact", "steady"]])
    history, first, steady = panels["history"], panels["contact"], panels["steady"]
    history.plot(along[1], gas_K, color=GREY, label="gas")
    history.plot(along[1], particle_K, color=VERMILION, label="particle")
    if u_K is not None:
        history.fill_between(along[1], particle_K - u_K, particle_K + u_K, color=VERMILION, alpha=0.25, linewidth=0)
    history.set(xlabel=along[0], ylabel="$T$ (K)")

    gas, particle = bodies
    until_s = contact.valid_until_s(gas, particle, diameter_m)
    time_s = np.geomspace(gas.relaxation_s / 100, max(until_s, 100 * gas.relaxation_s), 120)
    exact = contact.contact(gas, particle, 1.0, 0.0, diameter_m, time_s).nusselt
    first.loglog(time_s, exact, ":", color=VERMILION)
    first.loglog(time_s, np.where(time_s <= until_s, exact, np.nan), color=VERMILION, label="exact, as half-spaces")
    first.loglog(
        time_s, contact.fourier_nusselt(gas, diameter_m, time_s), "--", color=BLUE, label="Fourier's law, eq. 14"
    )
    first.axhline(
        contact.first_nusselt(gas, diameter_m), color=GREY, linestyle="-.", linewidth=1, label="at contact, eq. 9"
    )
    first.set(xlabel="Time from first contact (s)", ylabel="Nu", title="The paper's Fig. 1")

    ratio = np.linspace(0.002, 2, 200)
    for (name, law), number, colour in zip(convection.LAWS.items(), (29, 31, 33), COLOURS, strict=False):
        steady.plot(ratio, 2 * law(ratio), color=colour, label=f"{name}, eq. {number}")
    steady.set(xlabel=r"$T_\mathrm{wall}/T_\mathrm{gas}$", ylabel="Nu in still gas", title="The paper's Fig. 2")
    for axes in panels.values():
        axes.legend(frameon=False)
    return figure
