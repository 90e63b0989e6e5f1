"""The figures of a uniform traverse, and the choice of figures for any result."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..physics.gas import TITLES
from ..physics.planck import black_W_m2
from ..reduction.derived.references import reference_curves
from ..reduction.methods.grey.layer_method import pair_k_per_m, thinned
from ..reduction.result import Result
from .axes import S_LABEL, mark_simulated, shade_boundary_layer
from .field_figures import field_figure, method_figure
from .style import BLUE, COLOURS, GREEN, GREY, ORANGE, PURPLE, VERMILION, literal, new_figure
from .summary import METHOD_TITLES, budgeted

FIGURE_NAMES = ("field", "readings", "pairs", "emissivity", "residuals", "budget", "temperatures", *METHOD_TITLES)
_VIEWS = {"q_W_m2": "cold target", "q_hot_W_m2": "hot target", "q_mirror_W_m2": "mirror"}


@dataclass(frozen=True)
class Plate:
    name: str
    caption: str
    figure: Figure


def plates(result: Result) -> Iterator[Plate]:
    """Every figure that this result has the numbers for. Bars and unlabelled bands are one standard uncertainty."""
    for plate in _plates(result):
        mark_simulated(plate.figure, result.traverse.simulated)
        yield plate


def _plates(result: Result) -> Iterator[Plate]:
    method, fit = result.layer_method, result.spectral
    if result.layers and not method and len(result.layers) > 2:
        yield Plate("field", "The field along the ray. Open symbols are flagged layers.", field_figure(result))
    yield Plate("readings", "The radiometer's reading at each position.", readings_figure(result))
    if result.layers and len(result.layers) > 1 and (method or fit or not result.smooth):
        caption = "k by eq. 6 for every pair of positions, one curve for each far position: Fig. 3 of the 1968 paper."
        yield Plate("pairs", caption, pairs_figure(result))
    if method or fit:
        caption = "Emissivity against path, beside the references (dotted outside their range)."
        yield Plate("emissivity", caption, emissivity_figure(result))
    if fit:
        yield Plate("residuals", "Readings less the fitted spectral model.", residuals_figure(result))
    if (found := budgeted(result)) and found[1].budget and found[1].value:
        yield Plate("budget", f"What makes up the uncertainty of {found[0]}.", budget_figure(result))
    for name, results in result.methods.items():
        yield Plate(name, f"{METHOD_TITLES[name]}, for whole paths and by layer.", method_figure(results))
    if len(result.traverse.history) > 1:
        yield Plate("temperatures", "Each temperature channel's mean at every point, as read.", history_figure(result))


def readings_figure(result: Result) -> Figure:
    figure, traverse = new_figure(), result.traverse
    axes, s_mm = figure.subplots(), traverse.s_m * 1e3
    for (name, label), colour in zip(_VIEWS.items(), COLOURS, strict=False):
        if name in traverse.columns:
            q, u = traverse.columns[name] / 1e3, traverse.uncertainty(name) / 1e3
            axes.errorbar(s_mm, q, u, fmt="o", markersize=4, color=colour, label=f"against the {label}")
    if result.spectral and result.trusted != "layer_method":
        axes.plot(s_mm, result.spectral.fitted_W_m2 / 1e3, color=VERMILION, linewidth=1, label="spectral fit")
    black = black_W_m2(traverse.temperature_K)
    if (traverse.q_W_m2 > 0.5 * black).any():
        axes.plot(s_mm, black / 1e3, "--", color=GREY, label="σT⁴ of the gas")
    shade_boundary_layer(axes, result.boundary_layer_m)
    axes.set(xlabel=S_LABEL, ylabel="q (kW/m²)", xlim=(0, None))
    axes.legend(frameon=False)
    return figure


def pairs_figure(result: Result) -> Figure:
    figure, traverse = new_figure(), result.traverse
    axes, s_mm = figure.subplots(), traverse.s_m * 1e3
    near, far, k, _ = pair_k_per_m(traverse, thinned(np.arange(len(s_mm)), 24))
    scale = ScalarMappable(Normalize(0, s_mm[-1]), "viridis")
    for end in np.unique(far):
        curve = far == end
        axes.plot(s_mm[near[curve]], k[curve], "o-", markersize=3, linewidth=1, color=scale.to_rgba(s_mm[end]))
    shade_boundary_layer(axes, result.boundary_layer_m)
    if method := result.layer_method:
        value, u = method.k_per_m.value, method.k_per_m.u
        label = f"k = {method.k_per_m} 1/m".replace("+-", "±") + ("" if method.plateau else " (no plateau)")
        axes.axhline(value, color=VERMILION, linewidth=1, label=label)
        axes.axhspan(value - u, value + u, color=VERMILION, alpha=0.15, linewidth=0)
    axes.set(xlabel="S₁, the nearer position (mm)", ylabel="k (1/m)", xlim=(0, None))
    figure.colorbar(scale, ax=axes, label="S₁ + S₂, the farther position (mm)")
    if axes.get_legend_handles_labels()[0]:
        figure.legend(frameon=False, loc="outside lower center", ncols=2)
    return figure


def _band(axes: Axes, x: np.ndarray, y: np.ndarray, u: np.ndarray, colour: str, label: str) -> None:
    axes.plot(x, y, color=colour, linewidth=2, label=label)
    axes.fill_between(x, y - u, y + u, color=colour, alpha=0.2, linewidth=0)


def emissivity_figure(result: Result) -> Figure:
    figure, traverse = new_figure(), result.traverse
    axes = figure.subplots()
    path_m = np.linspace(0.1, 1, 60) ** 2 * max(traverse.s_m[-1], result.settings.path_m)
    if method := result.layer_method:
        passed = np.exp(-method.k_per_m.value * path_m)
        _band(axes, path_m * 1e3, 1 - passed, passed * path_m * method.k_per_m.u, BLUE, "eqs. 4-6, grey")
    if (fit := result.spectral) and result.trusted != "layer_method":
        curve = fit.solution.model.emissivity(fit.solution.state[None], path_m)[0]
        _band(axes, path_m * 1e3, curve, curve * fit.emissivity.u / fit.emissivity.value, VERMILION, "spectral fit")
    curves = reference_curves(traverse, path_m) if result.references else {}
    for (name, (curve, valid)), colour in zip(curves.items(), ("black", GREEN, PURPLE), strict=False):
        axes.plot(path_m * 1e3, curve, ":", color=colour, linewidth=1)
        axes.plot(path_m * 1e3, np.where(valid, curve, np.nan), color=colour, linewidth=1, label=TITLES[name])
    if result.paths:
        whole = result.paths.values["emissivity"]
        label = "single readings, q/σT⁴"
        axes.errorbar(traverse.s_m * 1e3, whole.value, whole.u, fmt="o", markersize=3, color=GREY, label=label)
    axes.axvline(result.settings.path_m * 1e3, color=GREY, linewidth=0.5)
    axes.set(xlabel="Path (mm)", ylabel="Emissivity", xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False)
    return figure


def residuals_figure(result: Result) -> Figure:
    assert result.spectral is not None
    figure, traverse = new_figure(height_in=3.0), result.traverse
    axes, s_mm, q = figure.subplots(), traverse.s_m * 1e3, traverse.q_W_m2
    allowed = traverse.conditions.u_model * q / 1e3
    axes.fill_between(s_mm, -allowed, allowed, color=ORANGE, alpha=0.2, linewidth=0, label="stated model term")
    residuals, u = (q - result.spectral.fitted_W_m2) / 1e3, traverse.scatter("q_W_m2") / 1e3
    axes.errorbar(s_mm, residuals, u, fmt="o", markersize=4, color=BLUE, label="residual and scatter")
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.set(xlabel=S_LABEL, ylabel="Reading − model (kW/m²)", xlim=(0, None))
    axes.legend(frameon=False)
    return figure


def budget_figure(result: Result) -> Figure:
    found = budgeted(result)
    assert found is not None
    name, total = found
    sources, sizes = zip(("combined", total.u), *(row for row in total.budget if row[1] > 0.005 * total.u), strict=True)
    figure = new_figure(height_in=1.2 + 0.27 * len(sources))
    axes = figure.subplots()
    bars = axes.barh(sources, 100 * np.array(sizes) / abs(total.value), color=[GREY] + [BLUE] * (len(sources) - 1))
    axes.bar_label(bars, fmt="%.2g", padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.set(xlabel=f"Standard uncertainty of {name} (%)")
    return figure


def history_figure(result: Result) -> Figure:
    channels = dict(result.traverse.history)
    minutes = channels.pop("time_s") / 60
    groups = [
        group
        for hot in (True, False)
        if (group := {name: K for name, K in list(channels.items())[:14] if (K > 500).any() == hot})
    ]
    figure = new_figure(height_in=1.4 + 1.5 * len(groups))
    panels = figure.subplots(len(groups), sharex=True, squeeze=False)[:, 0]
    for axes, group in zip(panels, groups, strict=True):
        lines = [axes.plot(minutes, K, ".-", color=COLOURS[i % len(COLOURS)])[0] for i, K in enumerate(group.values())]
        axes.legend(
            lines, [literal(name[:24]) for name in group], frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
        )
        axes.set(ylabel="T (K)")
        axes.ticklabel_format(useOffset=False)
    panels[-1].set(xlabel="Time from the start (min)")
    return figure
