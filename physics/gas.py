"""The three reference models side by side, each with its range of validity and its own uncertainty."""

from dataclasses import dataclass

import numpy as np

from . import hottel, leckner, wsgg
from .constants import ATMOSPHERE_PA, Array, Values

TITLES = {"hottel": "Hottel", "leckner": "Leckner", "wsgg": "Grey gases (Bordbar)"}


@dataclass(frozen=True)
class ModelEmissivity:
    """Arrays of the arguments' broadcast shape. `u` is the model's own standard uncertainty, tripled out of range."""

    emissivity: Array
    u: Array
    in_range: np.ndarray
    method: np.ndarray


def _within(values: Values, limits: tuple[float, float]) -> np.ndarray:
    return np.logical_and(values >= limits[0], values <= limits[1])


def _model(value: Array, share: Values, in_range: np.ndarray, method: str | np.ndarray) -> ModelEmissivity:
    return ModelEmissivity(value, value * share * (3 - 2 * in_range), in_range, np.full(np.shape(value), method))


def emissivities(
    temperature_K: Values, p_co2_Pa: Values, p_h2o_Pa: Values, path_m: Values, pressure_Pa: Values = ATMOSPHERE_PA
) -> dict[str, ModelEmissivity]:
    """By the names of TITLES. Hottel's is the mixture correlation, or the chart fit where that does not reach.

    >>> found = emissivities(800.0, 1e4, 2e4, 1.0)["hottel"]
    >>> print(found.method, found.in_range)
    chart fit True
    """
    *gas, pressure = np.broadcast_arrays(temperature_K, p_co2_Pa, p_h2o_Pa, path_m, pressure_Pa)
    temperature, p_co2, p_h2o, path = gas
    pa_m = (p_co2 + p_h2o) * path
    mixture = hottel.mixture_in_range(temperature, pa_m / ATMOSPHERE_PA, pressure)
    value, in_range = hottel.mixture_emissivity(temperature.clip(1000, 2000), p_co2, p_h2o, path), mixture
    if not mixture.all():
        value = np.where(mixture, value, hottel.chart_emissivity(temperature, p_co2, p_h2o, path, pressure))
        in_range = mixture | hottel.chart_in_range(temperature, p_co2, p_h2o, path, pressure)
    for_leckner = _within(temperature, leckner.RANGE_K) & _within(pa_m / 1e5, leckner.RANGE_BAR_M)
    for_wsgg = _within(temperature, wsgg.RANGE_K) & _within(pa_m / ATMOSPHERE_PA, wsgg.RANGE_ATM_M)
    return {
        "hottel": _model(value, 0.2 - 0.15 * mixture, in_range, np.where(mixture, "mixture correlation", "chart fit")),
        "leckner": _model(
            leckner.emissivity(temperature, p_co2, p_h2o, path, pressure),
            0.1,
            for_leckner & _within(pressure, leckner.RANGE_PA),
            "Leckner 1972",
        ),
        "wsgg": _model(
            wsgg.emissivity(temperature, p_co2, p_h2o, path),
            0.1,
            for_wsgg & _within(pressure / ATMOSPHERE_PA, (0.9, 1.1)),
            "Bordbar 2014",
        ),
    }
