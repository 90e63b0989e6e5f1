"""The figures of a uniform traverse, and the choice of figures for any result."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..physics.gas import TITLES
from ..physics.planck import black_W_m2
from ..reduction.derived.references import reference_models
from ..reduction.methods.grey.layer_method import pair_k_per_m, thinned
from ..reduction.result import Result
from .axes import S_LABEL, mark_simulated, shade_boundary_layer
from .field_figures import field_caption, field_figure, method_figure
from .style import BLUE, COLOURS, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, literal, new_figure, single_panel
from .summary import METHOD_TITLES, budgeted

FIGURE_NAMES = ("field", "readings", "pairs", "emissivity", "residuals", "budget", "temperatures", *METHOD_TITLES)
_CAPTIONS = {
    "emissivity": "Emissivity against the length of the path, beside the references for the stated gas. A reference "
    "is dotted outside its range of validity. "
    "Hottel's curve has two forms, and a diamond marks where it changes.",
    "pairs": "k from every pair of positions, with one curve for each farther position. In a grey gas, the curves "
    "settle on one level beyond the target's cold layer.",
    "readings": "The radiometer's reading at each position.",
    "residuals": "What is left of each reading after the real-gas fit.",
    "temperatures": "Each temperature channel's mean at every point, as read.",
}
_REFERENCE_COLOURS = {"hottel": "black", "leckner": GREEN, "wsgg": PURPLE, "bands": SKY}
_LETTER_IN = 0.08
"""Room for one letter of a label."""
_VIEWS = {"q_W_m2": "cold target", "q_hot_W_m2": "hot target", "q_mirror_W_m2": "mirror"}


@dataclass(frozen=True)
class Plate:
    name: str
    caption: str
    figure: Figure


def plates(result: Result) -> Iterator[Plate]:
    """Every figure that this result has the numbers for, the main one first.

    Bars and unlabelled bands are one standard uncertainty.
    """
    for name, caption, draw in _wanted(result):
        figure = draw(result)
        mark_simulated(figure, result.traverse.simulated)
        yield Plate(name, caption, figure)


def _wanted(result: Result) -> list[tuple[str, str, Callable[[Result], Figure]]]:
    method, fit, layers, budget = result.layer_method, result.spectral, result.layers, budgeted(result)
    is_uniform, is_grey = bool(method or fit), result.trusted == "layer_method"
    wanted = []
    if layers and len(layers) > 2 and not (method or result.emissivity):
        wanted.append(("field", field_caption(result), field_figure))
    if is_uniform:
        wanted.append(("emissivity", _CAPTIONS["emissivity"], emissivity_figure))
    if layers and len(layers) > 1 and (is_uniform or not result.smooth):
        wanted.insert(0 if is_grey else len(wanted), ("pairs", _CAPTIONS["pairs"], pairs_figure))
    for name, found in result.methods.items():
        caption = f"{METHOD_TITLES[name]}, for whole paths and by layer."
        wanted.append((name, caption, lambda _, found=found: method_figure(found)))
    wanted.append(("readings", _CAPTIONS["readings"], readings_figure))
    if fit and not is_grey:
        wanted.append(("residuals", _CAPTIONS["residuals"], residuals_figure))
    if budget and budget[1].budget and budget[1].value:
        wanted.append(("budget", f"What makes up the uncertainty of {budget[0]}.", budget_figure))
    if len(result.traverse.history) > 1:
        wanted.append(("temperatures", _CAPTIONS["temperatures"], history_figure))
    return wanted


def readings_figure(result: Result) -> Figure:
    figure, axes = single_panel()
    traverse, s_mm = result.traverse, result.traverse.s_m * 1e3
    for (name, label), colour in zip(_VIEWS.items(), COLOURS, strict=False):
        if name in traverse.columns:
            q, u = traverse.columns[name] / 1e3, traverse.uncertainty(name) / 1e3
            axes.errorbar(s_mm, q, u, fmt="o", markersize=4, color=colour, label=f"against the {label}")
    if result.spectral and result.trusted != "layer_method":
        axes.plot(s_mm, result.spectral.fitted_W_m2 / 1e3, color=VERMILION, linewidth=1, label="real-gas fit")
        _mark_set_aside(axes, result, traverse.q_W_m2 / 1e3)
    elif flame := result.findings.get("flame"):
        axes.plot(flame.s_m * 1e3, flame.fitted_W_m2 / 1e3, color=VERMILION, linewidth=1, label="whole-flame fit")
        _mark_set_aside(axes, result, traverse.q_W_m2 / 1e3)
    black = black_W_m2(traverse.temperature_K)
    if (traverse.q_W_m2 > 0.5 * black).any():
        axes.plot(s_mm, black / 1e3, "--", color=GREY, label="σT⁴ of the gas")
    shade_boundary_layer(axes, result.boundary_layer_m)
    axes.set(xlabel=S_LABEL, ylabel="q (kW/m²)", xlim=(0, None))
    axes.legend(frameon=False)
    return figure


def _mark_set_aside(axes: Axes, result: Result, values: np.ndarray) -> None:
    s_m, fit = result.traverse.s_m, result.spectral or result.findings.get("flame")
    if (rows := np.isin(s_m, fit.set_aside_m if fit else ())).any():
        axes.plot(s_m[rows] * 1e3, values[rows], "x", markersize=10, color=VERMILION, label="set aside by the fit")


def pairs_figure(result: Result) -> Figure:
    figure, axes = single_panel(right_in=0.3)
    traverse, s_mm = result.traverse, result.traverse.s_m * 1e3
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
    figure.colorbar(scale, ax=axes, fraction=0.08, pad=0.03, label="S₁ + S₂, the farther position (mm)")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False)
    return figure


def _band(axes: Axes, x: np.ndarray, y: np.ndarray, u: np.ndarray, colour: str, label: str) -> None:
    axes.plot(x, y, color=colour, linewidth=2, label=label)
    axes.fill_between(x, y - u, y + u, color=colour, alpha=0.2, linewidth=0)


def emissivity_figure(result: Result) -> Figure:
    figure, axes = single_panel()
    traverse = result.traverse
    path_m = np.linspace(0.05, 1, 60) ** 2 * max(traverse.s_m[-1], result.settings.path_m)
    if method := result.layer_method:
        passed = np.exp(-method.k_per_m.value * path_m)
        _band(axes, path_m * 1e3, 1 - passed, passed * path_m * method.k_per_m.u, BLUE, "grey layer method")
    if (fit := result.spectral) and result.trusted != "layer_method":
        curve = fit.emissivity_of(path_m)
        _band(axes, path_m * 1e3, curve, curve * fit.emissivity.u / fit.emissivity.value, VERMILION, "real-gas fit")
    if result.references:
        _plot_references(axes, result, path_m)
    if result.paths:
        whole = result.paths.values["emissivity"]
        label = "single readings, q/σT⁴"
        axes.errorbar(traverse.s_m * 1e3, whole.value, whole.u, fmt="o", markersize=3, color=GREY, label=label)
    axes.axvline(result.settings.path_m * 1e3, color=GREY, linewidth=0.5)
    axes.set(xlabel="Path (mm)", ylabel="Emissivity ε", xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False, fontsize="small", loc="upper left")
    return figure


def _plot_references(axes: Axes, result: Result, path_m: np.ndarray) -> None:
    """Hottel's curve has two forms that do not meet, so it is broken, and marked, where it changes."""
    for name, model in reference_models(result.traverse, path_m).items():
        colour, changes = _REFERENCE_COLOURS.get(name, GREY), np.flatnonzero(model.method[1:] != model.method[:-1]) + 1
        path_mm, curve = (np.insert(values, changes, np.nan) for values in (path_m * 1e3, model.emissivity))
        in_range = np.where(np.insert(model.in_range, changes, False), curve, np.nan)
        axes.plot(path_mm, curve, ":", color=colour, linewidth=1)
        axes.plot(path_mm, in_range, color=colour, linewidth=1, label=TITLES[name])
        for row in changes:
            label = f"{TITLES[name]}: {model.method[row]} from here"
            axes.plot(path_m[row] * 1e3, model.emissivity[row], "D", color=colour, fillstyle="none", label=label)


def residuals_figure(result: Result) -> Figure:
    assert result.spectral is not None
    figure, axes = single_panel(height_in=3.0, left_in=0.9)
    traverse, s_mm, q = result.traverse, result.traverse.s_m * 1e3, result.traverse.q_W_m2
    allowed = traverse.conditions.u_model * q / 1e3
    axes.fill_between(s_mm, -allowed, allowed, color=ORANGE, alpha=0.2, linewidth=0, label="stated model term")
    residuals, u = (q - result.spectral.fitted_W_m2) / 1e3, traverse.scatter("q_W_m2") / 1e3
    axes.errorbar(s_mm, residuals, u, fmt="o", markersize=4, color=BLUE, label="residual and scatter")
    _mark_set_aside(axes, result, residuals)
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.set(xlabel=S_LABEL, ylabel="Reading − model (kW/m²)", xlim=(0, None))
    axes.legend(frameon=False)
    return figure


def budget_figure(result: Result) -> Figure:
    found = budgeted(result)
    assert found is not None
    name, total = found
    sources, sizes = zip(("combined", total.u), *(row for row in total.budget if row[1] > 0.005 * total.u), strict=True)
    figure, axes = single_panel(1.0 + 0.27 * len(sources), left_in=0.3 + _LETTER_IN * max(map(len, sources)))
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
