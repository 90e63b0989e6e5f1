"""Figures of values that change along the ray."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..physics.constants import Array
from ..reduction.methods.grey.layers import Profile
from ..reduction.methods.schmidt_mirror import PathsAndLayers
from ..reduction.result import Result
from .axes import S_LABEL, shade_boundary_layer
from .style import BLUE, GREY, VERMILION, new_figure

LABELS = {
    "temperature_K": "$T$ (K)",
    "k_per_m": "$k$ (1/m)",
    "emissivity": "Emissivity",
    "spectral_emissivity": "Layer emissivity",
    "soot_volume_fraction": "Soot (ppm)",
    "char_kg_m3": "Char (g/m³)",
}
_SCALES = {"soot_volume_fraction": 1e6, "char_kg_m3": 1e3}
_DOUBTFUL = ("cold-layer", "near-target", "uncertain", "negative", "outside-model", "cool-before-hot", "steep")


def plot_profile(axes: Axes, profile: Profile, name: str, s_m: Array, colour: str, label: str) -> None:
    """Flagged values are open symbols, and do not stretch the axis with their error bars."""
    scale, doubtful = _SCALES.get(name, 1.0), profile.flagged(*_DOUBTFUL)
    value, u = profile.values[name].value * scale, profile.values[name].u * scale
    wild = profile.flagged("uncertain", "negative") & (name != "temperature_K")
    for rows, face in ((~doubtful, colour), (doubtful, "white")):
        first = face == colour or doubtful.all()
        style = {"fmt": "o", "markersize": 3, "color": colour, "markerfacecolor": face, "elinewidth": 0.8}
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


def field_figure(result: Result) -> Figure:
    layers, smooth = result.layers, result.smooth
    assert layers is not None
    names = [name for name in LABELS if name in layers.values and name != "emissivity"]
    figure = new_figure(height_in=1.0 + 1.6 * (len(names) + 0.6 * bool(smooth)))
    heights = [1.0] * len(names) + [0.6] * bool(smooth)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    for axes, name in zip(panels, names, strict=False):
        labels = {"temperature_K": "layer", "k_per_m": "eq. 6"}
        plot_profile(axes, layers, name, layers.middle_m, BLUE, labels.get(name, "spectral model"))
        shade_boundary_layer(axes, result.boundary_layer_m, "cold layer" if name == "temperature_K" else "")
        for row in np.flatnonzero(np.isnan(layers.values[name].value) & ~layers.flagged("cold-layer"))[:200]:
            axes.axvspan(layers.s_from_m[row] * 1e3, layers.s_to_m[row] * 1e3, color=GREY, alpha=0.12, linewidth=0)
    for name, style in (("mean_temperature_K", ":"), ("effective_temperature_K", "--")):
        if name in result.wall:
            panels[0].axhline(result.wall[name].value, linestyle=style, color=GREY, label=name.partition("_")[0])
    if smooth:
        s_mm, k = smooth.profile.middle_m * 1e3, smooth.profile.values["k_per_m"]
        limits = panels[1].get_ylim()
        band = ((k.value - 2 * k.u).clip(0), k.value + 2 * k.u)
        panels[1].plot(s_mm, k.value, color=VERMILION, linewidth=1, label="smooth")
        panels[1].fill_between(s_mm, *band, color=VERMILION, alpha=0.25, linewidth=0, label="± 2$u$")
        panels[1].set_ylim(min(limits[0], 0), 1.08 * limits[1])
        panels[-1].plot(s_mm, smooth.resolution_m * 1e3, color=VERMILION)
        panels[-1].set(ylabel="Resolution\n(mm)", ylim=(0, 1200 * smooth.resolution_m.max()))
    if "x_co2" in result.traverse.columns:
        panels[1].set(ylabel="Apparent $k$ (1/m)")
    for axes in panels[:2]:
        axes.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    panels[-1].set(xlabel=f"{S_LABEL}; grey stretches are undetermined", xlim=(0, result.traverse.s_m[-1] * 1e3))
    return figure


def method_figure(results: PathsAndLayers) -> Figure:
    names = [name for name in LABELS if name in results.paths.values and name != "emissivity"]
    figure = new_figure(height_in=1.0 + 1.8 * len(names))
    panels = figure.subplots(len(names), sharex=True)
    for axes, name in zip(panels, names, strict=True):
        plot_profile(axes, results.paths, name, results.paths.s_to_m, BLUE, "whole path to $S$")
        plot_profile(axes, results.layers, name, results.layers.middle_m, VERMILION, "layer")
    figure.legend(*panels[0].get_legend_handles_labels(), frameon=False, loc="outside lower center", ncols=2)
    panels[-1].set(xlabel=S_LABEL, xlim=(0, None))
    return figure
