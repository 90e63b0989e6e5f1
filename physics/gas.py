"""The four reference models side by side, each with its range of validity and its own uncertainty."""

from dataclasses import dataclass

import numpy as np

from . import hottel, leckner, ray, wsgg
from .constants import ATMOSPHERE_PA, Array, Values
from .gas_model import Composition, gas_model, within

TITLES = {"hottel": "Hottel", "leckner": "Leckner", "wsgg": "Grey gases (Bordbar)", "bands": "Band model"}
MODEL_TERMS = {
    "mixture correlation": 0.14,
    "chart fit": 0.23,
    "Leckner 1972": 0.10,
    "Bordbar 2014": 0.10,
    "Riviere and Soufiani 2012": 0.05,
}
"""Each method's relative standard uncertainty: its rms deviation from published values, as the manual lists them."""
_OUT_OF_RANGE_FACTOR = 3.0
_NEGLIGIBLE_CO_SHARE = 0.03
"""Only the band model has CO. The others are out of range once CO gives more than this share of the emissivity."""


@dataclass(frozen=True)
class ModelEmissivity:
    """Arrays of the arguments' broadcast shape. `u` is the model's own standard uncertainty, tripled out of range."""

    emissivity: Array
    u: Array
    in_range: np.ndarray
    method: np.ndarray


def emissivities(
    temperature_K: Values,
    p_co2_Pa: Values,
    p_h2o_Pa: Values,
    path_m: Values,
    pressure_Pa: Values = ATMOSPHERE_PA,
    p_co_Pa: Values = 0.0,
) -> dict[str, ModelEmissivity]:
    """By the names of TITLES. Hottel's is the mixture correlation, or the chart fit where that does not reach.

    >>> found = emissivities(800.0, 1e4, 2e4, 1.0)["hottel"]
    >>> print(found.method, found.in_range)
    chart fit True
    """
    temperature, p_co2, p_h2o, path, pressure, p_co = np.broadcast_arrays(
        temperature_K, p_co2_Pa, p_h2o_Pa, path_m, pressure_Pa, p_co_Pa
    )
    bands, gas = gas_model("bands"), Composition(p_co2 / pressure, p_h2o / pressure, p_co / pressure, pressure)
    by_bands = without_co = ray.emissivity(bands, temperature, gas, path)
    if p_co.any():
        without_co = ray.emissivity(bands, temperature, Composition(gas.x_co2, gas.x_h2o, 0.0, pressure), path)
    little_co = without_co >= (1 - _NEGLIGIBLE_CO_SHARE) * by_bands

    by_hottel, for_hottel, hottels_method = _hottel(temperature, p_co2, p_h2o, path, pressure)
    by_leckner = leckner.emissivity(temperature, p_co2, p_h2o, path, pressure)
    for_leckner = within(temperature, leckner.RANGE_K) & within(pressure, leckner.RANGE_PA)
    for_leckner &= within((p_co2 + p_h2o) * path / 1e5, leckner.RANGE_BAR_M)
    for_wsgg = gas_model("wsgg").in_range(temperature, gas, path)
    return {
        "hottel": _with_model_term(by_hottel, for_hottel & little_co, hottels_method),
        "leckner": _with_model_term(by_leckner, for_leckner & little_co, "Leckner 1972"),
        "wsgg": _with_model_term(
            wsgg.emissivity(temperature, p_co2, p_h2o, path), for_wsgg & little_co, "Bordbar 2014"
        ),
        "bands": _with_model_term(by_bands, bands.in_range(temperature, gas, path), "Riviere and Soufiani 2012"),
    }


def _hottel(
    temperature_K: Array, p_co2_Pa: Array, p_h2o_Pa: Array, path_m: Array, pressure_Pa: Array
) -> tuple[Array, np.ndarray, np.ndarray]:
    """The emissivity, whether it is in range, and which of the two forms gave it."""
    gas = (p_co2_Pa, p_h2o_Pa, path_m)
    mixture = hottel.mixture_in_range(temperature_K, (p_co2_Pa + p_h2o_Pa) * path_m / ATMOSPHERE_PA, pressure_Pa)
    value, in_range = hottel.mixture_emissivity(temperature_K.clip(1000, 2000), *gas), mixture
    if not mixture.all():
        value = np.where(mixture, value, hottel.chart_emissivity(temperature_K, *gas, pressure_Pa))
        in_range = mixture | hottel.chart_in_range(temperature_K, *gas, pressure_Pa)
    return value, in_range, np.where(mixture, "mixture correlation", "chart fit")


def _with_model_term(value: Array, in_range: np.ndarray, method: str | np.ndarray) -> ModelEmissivity:
    methods = np.full(np.shape(value), method)
    share = MODEL_TERMS[method] if isinstance(method, str) else np.vectorize(MODEL_TERMS.get, [float])(method)
    return ModelEmissivity(value, value * share * np.where(in_range, 1.0, _OUT_OF_RANGE_FACTOR), in_range, methods)
