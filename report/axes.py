"""Marks that the figures of traverses share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import SKY, VERMILION

S_LABEL = "S, distance from the target (mm)"


def mark_simulated(figure: Figure, simulated: bool) -> None:
    if simulated:
        figure.suptitle("SIMULATED DATA", x=0.99, horizontalalignment="right", color=VERMILION, fontsize="small")


def shade_boundary_layer(axes: Axes, thickness_m: float | None, label: str = "cold boundary layer") -> None:
    if thickness_m:
        axes.axvspan(0, thickness_m * 1e3, color=SKY, alpha=0.18, linewidth=0, label=label)
