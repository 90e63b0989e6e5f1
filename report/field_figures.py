"""Figures of values that change along the ray."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..physics.constants import Array
from ..reduction.methods.grey.layers import Profile
from ..reduction.methods.schmidt_mirror import PathsAndLayers
from ..reduction.result import Result
from ..reduction.text_tables import mm, shown
from .axes import S_LABEL, shade_boundary_layer
from .style import BLUE, GREY, VERMILION, new_figure

LABELS = {
    "temperature_K": "T (K)",
    "k_per_m": "k (1/m)",
    "emissivity": "Emissivity",
    "soot_volume_fraction": "Soot (ppm)",
    "char_kg_m3": "Char (g/m³)",
}
_DOUBTFUL = ("cold-layer", "near-target", "uncertain", "negative", "cool-before-hot", "steep")
_LEGEND = {"frameon": False, "fontsize": "small", "loc": "upper left", "bbox_to_anchor": (1, 1)}
_MOST_DOTS = 60
"""The layers of a denser traverse would hide the curves, so they are drawn small and without bars."""


def plot_profile(axes: Axes, profile: Profile, name: str, s_m: Array, colour: str, label: str) -> None:
    """Flagged values are open symbols, and do not stretch the axis with their error bars."""
    scale, doubtful = shown(name)[1], profile.flagged(*_DOUBTFUL)
    value, u = profile.values[name].value * scale, profile.values[name].u * scale
    wild = profile.flagged("uncertain", "negative") & (name != "temperature_K")
    for rows, face in ((~doubtful, colour), (doubtful, "white")):
        first = face == colour or doubtful.all()
        style = {"fmt": "o", "markersize": 3, "color": colour, "markerfacecolor": face, "elinewidth": 0.8}
        if len(profile) > _MOST_DOTS:
            style |= {"markersize": 1, "elinewidth": 0, "alpha": 0.5}
        if rows.any():
            saved = axes.dataLim.frozen()
            axes.errorbar(s_m[rows] * 1e3, value[rows], u[rows], label=label if first else None, **style)
            axes.dataLim.set(saved)
    tame = np.isfinite(value) & (~wild | wild.all())
    axes.update_datalim(
        np.column_stack((np.tile(s_m[tame] * 1e3, 2), np.append(value - u, value + u)[np.tile(tame, 2)]))
    )
    axes.autoscale_view()
    axes.set(ylabel=LABELS[name])


def field_caption(result: Result) -> str:
    """What `field_figure` shows of this result."""
    caption = "The flame along the ray. Bands are two standard uncertainties, and error bars one."
    if result.layers and "spectral_path_emissivity" in result.layers.values:
        caption += (
            " The emissivity and the particles come from the fit of the whole flame, and each of their values averages "
            "over a length like the bars at the foot of the emissivity. Hatched stretches rest on the smoothing."
        )
    return f"{caption} k is the 1968 paper's, for a grey medium; open symbols are flagged layers."


def field_figure(result: Result) -> Figure:
    """A flame's main figure: its temperature, its real-gas emissivity and particles, and the paper's k."""
    layers = result.layers
    assert layers is not None
    fitted = [
        name for name in ("spectral_path_emissivity", "soot_volume_fraction", "char_kg_m3") if name in layers.values
    ]
    figure = new_figure(7.0, 0.8 + 1.45 * (2 + len(fitted)))
    temperature, *middle, k = panels = figure.subplots(2 + len(fitted), sharex=True)
    for axes in panels:
        shade_boundary_layer(axes, result.boundary_layer_m, "cold layer" if axes is temperature else "")
    _draw_temperature(temperature, result, layers)
    for axes, name in zip(middle, fitted, strict=True):
        _draw_fitted(axes, layers, name)
        axes.set(ylabel=LABELS.get(name, f"ε of {mm(result.settings.path_m)} mm"))
    if fitted:
        _draw_resolution(middle[0], layers)
        middle[0].legend(**_LEGEND)
    _draw_k(k, result, layers, with_resolution=not fitted)
    k.set(xlabel=S_LABEL, xlim=(0, result.traverse.s_m[-1] * 1e3))
    return figure


def _draw_temperature(axes: Axes, result: Result, layers: Profile) -> None:
    traverse, size = result.traverse, 3 if len(layers) <= _MOST_DOTS else 0
    axes.plot(traverse.s_m * 1e3, traverse.temperature_K, "o-", markersize=size, linewidth=1, color=BLUE, label="gas")
    for name, style, label in (("mean_temperature_K", ":", "mean"), ("effective_temperature_K", "--", "radiating")):
        if name in result.wall:
            axes.axhline(result.wall[name].value, linestyle=style, linewidth=1, color=GREY, label=label)
    axes.set(ylabel=LABELS["temperature_K"])
    axes.legend(**_LEGEND)


def _draw_band(axes: Axes, profile: Profile, name: str, label: str) -> None:
    s_mm, scale = profile.middle_m * 1e3, shown(name)[1]
    value, u = profile.values[name].value * scale, profile.values[name].u * scale
    axes.plot(s_mm, value, color=VERMILION, linewidth=1.5, label=label)
    axes.fill_between(s_mm, (value - 2 * u).clip(0), value + 2 * u, color=VERMILION, alpha=0.25, linewidth=0)


def _draw_fitted(axes: Axes, layers: Profile, name: str) -> None:
    _draw_band(axes, layers, name, "whole-flame fit")
    ends = np.flatnonzero(np.diff(layers.flagged("smoothed"), prepend=False, append=False)).reshape(-1, 2)
    for index, (first, beyond) in enumerate(ends):
        span_mm = float(layers.s_from_m[first]) * 1e3, float(layers.s_to_m[beyond - 1]) * 1e3
        label = "" if index else "smoothed"
        axes.axvspan(*span_mm, facecolor="none", edgecolor="0.75", hatch="///", linewidth=0, zorder=0, label=label)
    axes.set_ylim(0, None)


def _draw_resolution(axes: Axes, profile: Profile) -> None:
    """Bars along the foot of the axes, end to end, each as long as the resolution there."""
    if profile.resolution_m is None:
        return
    edges_m = np.append(profile.s_from_m, profile.s_to_m[-1])
    lengths_so_far = np.append(0.0, np.cumsum(np.diff(edges_m) / profile.resolution_m))
    ends_m = np.interp(np.arange(lengths_so_far[-1] + 1), lengths_so_far, edges_m)
    style = {"color": GREY, "linewidth": 0.8, "markersize": 5, "transform": axes.get_xaxis_transform()}
    axes.plot(ends_m * 1e3, np.full(len(ends_m), 0.06), "|-", label="resolution", **style)


def _draw_k(axes: Axes, result: Result, layers: Profile, with_resolution: bool) -> None:
    plot_profile(axes, layers, "k_per_m", layers.middle_m, BLUE, "by layer")
    if smooth := result.smooth:
        low, high = axes.get_ylim()
        _draw_band(axes, smooth.profile, "k_per_m", "smooth, grey")
        if len(layers) > _MOST_DOTS:
            k = smooth.profile.values["k_per_m"].value  # behind a real gas's flame, a grey k can be in the hundreds
            low, high = 0.0, min(1.5 * k.max(), 4 * np.quantile(k, 0.75)) + 1e-3
        axes.set_ylim(min(low, 0), 1.08 * high)
        if with_resolution:
            _draw_resolution(axes, smooth.profile)
    if "x_co2" in result.traverse.columns:
        axes.set(ylabel="Apparent k (1/m)")
    axes.legend(**_LEGEND)


def method_figure(results: PathsAndLayers) -> Figure:
    """What a method without a thermocouple gives, for whole paths and by layer."""
    names = [name for name in LABELS if name in results.paths.values and name != "emissivity"]
    figure = new_figure(height_in=1.0 + 1.8 * len(names))
    panels = figure.subplots(len(names), sharex=True)
    for axes, name in zip(panels, names, strict=True):
        plot_profile(axes, results.paths, name, results.paths.s_to_m, BLUE, "whole path to S")
        plot_profile(axes, results.layers, name, results.layers.middle_m, VERMILION, "layer")
    figure.legend(*panels[0].get_legend_handles_labels(), frameon=False, loc="outside lower center", ncols=2)
    panels[-1].set(xlabel=S_LABEL, xlim=(0, None))
    return figure
