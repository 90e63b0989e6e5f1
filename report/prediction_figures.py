"""The figures of a prediction: the readings beside a measurement, and the spectrum."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..physics.constants import Array
from ..physics.gas_model import gas_model
from ..physics.measurement import Measurement
from ..physics.planck import spectral_exitance
from ..reduction.prediction.against import ModelTest
from ..reduction.prediction.predicting import Prediction
from ..reduction.text_tables import mm
from .axes import S_LABEL, mark_simulated
from .figures import Plate
from .style import BLUE, GREEN, GREY, ORANGE, SKY, VERMILION, new_figure

_SHOWN_UM = (0.5, 20.0)
_LEGEND = {"frameon": False, "fontsize": "small"}


def prediction_plates(prediction: Prediction) -> list[Plate]:
    """Both figures, with their captions."""
    caption = "The model's profile, and what the probe would read of it. Bands and bars are one standard uncertainty."
    if prediction.against:
        caption += " The shaded stretches are those in which the model emits too much or too little."
    of_spectrum = f"The radiation that reaches the probe at S = {mm(prediction.spectrum.s_m)} mm, by the band model."
    plates = [
        Plate("prediction", caption, prediction_figure(prediction)),
        Plate("spectrum", of_spectrum, spectrum_figure(prediction)),
    ]
    for plate in plates:
        mark_simulated(plate.figure, prediction.simulated)
    return plates


def _in_kW(fluxes_W_m2: Sequence[Measurement]) -> tuple[Array, Array]:
    return np.array([q.value for q in fluxes_W_m2]) / 1e3, np.array([q.u for q in fluxes_W_m2]) / 1e3


def prediction_figure(prediction: Prediction) -> Figure:
    """The profile, q(S) by both gas models and, against a measurement, their difference."""
    test = prediction.against
    heights = [1.0, 1.7, 1.0] if test else [1.0, 1.7]
    figure = new_figure(height_in=0.6 + 1.45 * sum(heights))
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    _draw_profile(panels[0], prediction)
    s_mm = prediction.curve_m * 1e3
    for (name, curve), colour, style in zip(prediction.curves.items(), (VERMILION, GREEN), ("-", "--"), strict=True):
        q, u = _in_kW(curve)
        panels[1].plot(s_mm, q, style, color=colour, linewidth=1.3, label=gas_model(name).title)
        if name == prediction.gas_model:
            panels[1].fill_between(s_mm, q - u, q + u, color=colour, alpha=0.2, linewidth=0)
    if test:
        _draw_measurement(panels[1], panels[2], test)
    panels[1].set(ylabel="q (kW/m²)", ylim=(0, None))
    panels[1].legend(**_LEGEND)
    panels[-1].set(xlabel=S_LABEL, xlim=(0, 1.01 * s_mm[-1]))
    return figure


def _draw_profile(axes: Axes, prediction: Prediction) -> None:
    profile, test = prediction.profile, prediction.against
    lines = axes.plot(profile.s_m * 1e3, profile.temperature_K, color=VERMILION, linewidth=1.3, label="model's T")
    if test and "temperature_K" in test.traverse.columns:
        s_mm, kelvin = test.traverse.s_m * 1e3, test.traverse.temperature_K
        lines += axes.plot(s_mm, kelvin, "o", markersize=3 if len(s_mm) < 100 else 1, color=BLUE, label="measured T")
    axes.set(ylabel="T (K)")
    if "soot" in profile.columns and profile.columns["soot"].any():
        beside = axes.twinx()
        lines += beside.plot(profile.s_m * 1e3, profile.columns["soot"] * 1e6, ":", color=GREY, label="model's soot")
        beside.set(ylabel="Soot (ppm)", ylim=(0, None))
    if len(lines) > 1:
        axes.legend(handles=lines, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, borderaxespad=0, **_LEGEND)


def _draw_measurement(readings: Axes, differences: Axes, test: ModelTest) -> None:
    style = {"fmt": "o", "markersize": 3, "color": BLUE, "elinewidth": 0.8}
    readings.errorbar(test.s_m * 1e3, *_in_kW(test.measured_W_m2), label="Measured", **style)
    differences.errorbar(test.s_m * 1e3, *_in_kW(test.differences_W_m2), **style)
    differences.axhline(0, color=GREY, linewidth=0.5)
    differences.set(ylabel="Model − measured\n(kW/m²)")
    named = set()
    for stretch in test.stretches:
        colour, label = (ORANGE, "model too bright") if stretch.too_bright else (SKY, "model too dim")
        shading = {"color": colour, "alpha": 0.22, "linewidth": 0, "zorder": 0}
        readings.axvspan(stretch.s_from_m * 1e3, stretch.s_to_m * 1e3, **shading)
        differences.axvspan(
            stretch.s_from_m * 1e3, stretch.s_to_m * 1e3, label="" if label in named else label, **shading
        )
        named.add(label)
    if named:
        differences.legend(**_LEGEND)


def spectrum_figure(prediction: Prediction) -> Figure:
    """Pi times the spectral radiance, as a mean over each band, under the hottest gas's black radiation."""
    spectrum, profile = prediction.spectrum, prediction.profile
    edges_um = np.append(spectrum.short_m, spectrum.long_m[-1]) * 1e6
    per_um = _in_kW(spectrum.q_W_m2)[0] / np.diff(edges_um)
    figure = new_figure(height_in=3.4)
    axes = figure.subplots()
    axes.stairs(per_um, edges_um, fill=True, color=VERMILION, alpha=0.6, label="arriving")
    if spectrum.window.min() < 1:
        axes.stairs(per_um * spectrum.window, edges_um, color="black", linewidth=0.8, label="behind the window")
    hottest_K = profile.temperature_K[: max(np.count_nonzero(profile.s_m <= spectrum.s_m), 1)].max()
    wavelengths_um = np.geomspace(*_SHOWN_UM, 120)
    black = spectral_exitance(wavelengths_um * 1e-6, hottest_K) / 1e9
    axes.plot(wavelengths_um, black, "--", color=GREY, linewidth=1, label=f"black body at {hottest_K:.0f} K")
    axes.set(xscale="log", xlim=_SHOWN_UM, ylim=(0, min(3 * per_um.max(), 1.1 * max(black.max(), per_um.max()))))
    axes.set_xticks([0.5, 1, 2, 3, 5, 10, 20], ["0.5", "1", "2", "3", "5", "10", "20"])
    axes.minorticks_off()
    axes.set(xlabel="Wavelength (µm)", ylabel="q by wavelength (kW/m² per µm)")
    axes.legend(**_LEGEND)
    return figure
