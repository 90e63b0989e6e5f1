"""Hottel's emissivity of CO2 and H2O: the mixture correlation, and a fit of the single-gas charts.

The correlation is that of Hottel, Noble and Sarofim in Perry's Chemical Engineers' Handbook, section 5, as listed in
SimCem. The chart fit is by P. J. Smith and students, as listed in Uintah.
"""

from typing import NamedTuple

import numpy as np

from .constants import ATMOSPHERE_PA, Array, Values

_FOOT_M = 0.3048
_NODES_K = np.array([1000.0, 1500.0, 2000.0])
_WATER_FRACTIONS = np.array([0, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 1])
_MIXTURE = np.array(
    [
        [[2.2661, 0.1742, -0.039, 0.004], [2.3954, 0.2203, -0.0433, 0.00562], [2.4104, 0.2602, -0.0651, -0.00155]],
        [[2.5754, 0.2792, -0.0648, 0.0017], [2.6451, 0.3418, -0.0685, -0.0043], [2.6504, 0.4279, -0.0674, -0.012]],
        [[2.609, 0.2799, -0.0745, -0.0006], [2.6862, 0.345, -0.0816, -0.0039], [2.7029, 0.444, -0.0859, -0.0135]],
        [[2.6367, 0.2723, -0.0804, 0.003], [2.7178, 0.3386, -0.099, -0.003], [2.7482, 0.4464, -0.1086, -0.0139]],
        [[2.6432, 0.2715, -0.0816, 0.0052], [2.7257, 0.3355, -0.0981, 0.0045], [2.7592, 0.4372, -0.1122, -0.0065]],
        [[2.5995, 0.3015, -0.0961, 0.0119], [2.7083, 0.3969, -0.1309, 0.00123], [2.7709, 0.5099, -0.1646, -0.0165]],
    ]
)
"""By water fraction, temperature and power of log10(pL)."""


class _Chart(NamedTuple):
    """ln eps = a + b u + c u^2 with u = ln(pL / ft atm), and a pressure factor for thin and for thick layers."""

    rankine: tuple[float, ...]
    a: tuple[float, ...]
    b: tuple[float, ...]
    c: tuple[float, ...]
    range_ft_atm: tuple[float, float]
    thick_from_ft_atm: float
    thin: tuple[float, float]
    thick: tuple[float, float]


_CO2 = _Chart(
    (500.0, 1000.0, 1500.0, 2000.0, 2500.0, 3000.0, 5000.0),
    (-1.86189, -2.04189, -1.89565, -1.83814, -1.94996, -2.14107, -3.01083),
    (0.1899, 0.22385, 0.1879, 0.2191, 0.25793, 0.30845, 0.38896),
    (-0.02613, -0.02004, -0.03814, -0.04054, -0.03876, -0.02882, -0.02949),
    (0.001, 5.0),
    0.5,
    (1.0, 0.24663),
    (1.0, 0.14427),
)
_H2O = _Chart(
    (500.0, 1000.0, 1500.0, 2000.0, 5000.0),
    (-1.03668, -1.26274, -1.3823, -1.5577, -2.75),
    (0.33619, 0.37853, 0.4274, 0.4708, 0.6896),
    (-0.04208, -0.04386, -0.04796, -0.053, -0.09528),
    (0.005, 20.0),
    1.0,
    (1.46701, 0.6663),
    (1.29703, 0.43168),
)


def _between(nodes: Array, values: Values) -> tuple[np.ndarray, Array]:
    """The node below each value, and how far beyond it the value lies."""
    below = np.searchsorted(nodes[1:-1], values)
    return below, ((values - nodes[below]) / (nodes[below + 1] - nodes[below]))[..., None]


def mixture_emissivity(temperature_K: Values, p_co2_Pa: Values, p_h2o_Pa: Values, path_m: Values) -> Array:
    """log10(eps T) is a cubic in log10(pL), interpolated linearly in T and in the water fraction. For 1 atm.

    >>> round(float(mixture_emissivity(1506.0, 0.0622 * 98066.5, 0.1101 * 98066.5, 0.25)), 4)
    0.0776
    """
    total_Pa = np.maximum(p_co2_Pa + p_h2o_Pa, 1e-300)
    row, wetter = _between(_WATER_FRACTIONS, p_h2o_Pa / total_Pa)
    column, hotter = _between(_NODES_K, temperature_K)
    dry, wet = ((1 - hotter) * _MIXTURE[i, column] + hotter * _MIXTURE[i, column + 1] for i in (row, row + 1))
    x = np.log10(np.clip(total_Pa * path_m / ATMOSPHERE_PA, 1e-4, 100.0))
    coefficients = dry + wetter * (wet - dry)
    return np.minimum(10 ** (coefficients * x[..., None] ** np.arange(4)).sum(axis=-1) / temperature_K, 1.0)


def mixture_in_range(temperature_K: Values, total_atm_m: Values, pressure_Pa: Values) -> np.ndarray:
    """Whether the mixture correlation holds: 1000-2000 K, 0.005-10 atm m of both gases, and 0.9-1.1 atm."""
    near_1_atm = np.abs(pressure_Pa / ATMOSPHERE_PA - 1) <= 0.1
    return near_1_atm & (temperature_K >= 1000) & (temperature_K <= 2000) & (total_atm_m >= 0.005) & (total_atm_m <= 10)


def _single(chart: _Chart, temperature_K: Values, ft_atm: Values, broadening_atm: Values) -> Array:
    """Below the chart the gas is taken as optically thin; above it the value is held."""
    low, high = chart.range_ft_atm
    u = np.log(np.clip(ft_atm, low, high))
    a, b, c = (np.interp(1.8 * temperature_K, chart.rankine, column) for column in (chart.a, chart.b, chart.c))
    thin, thick = (c0 + c1 * np.log(broadening_atm) for c0, c1 in (chart.thin, chart.thick))
    factor = np.where(ft_atm < chart.thick_from_ft_atm, thin, thick).clip(0)
    return factor * np.exp(a + b * u + c * u**2) * np.minimum(ft_atm / low, 1.0)


def _ft_atm(partial_Pa: Values, path_m: Values) -> Array:
    return np.asarray(partial_Pa * path_m / (ATMOSPHERE_PA * _FOOT_M))


def chart_emissivity(
    temperature_K: Values, p_co2_Pa: Values, p_h2o_Pa: Values, path_m: Values, pressure_Pa: Values = ATMOSPHERE_PA
) -> Array:
    """eps = Cc eps_CO2 + Cw eps_H2O - overlap.

    >>> round(float(chart_emissivity(1506.0, 0.0622 * 98066.5, 0.1101 * 98066.5, 0.25, 98066.5)), 4)
    0.0733
    """
    co2, h2o = _ft_atm(p_co2_Pa, path_m), _ft_atm(p_h2o_Pa, path_m)
    from_co2 = _single(_CO2, temperature_K, co2, pressure_Pa / ATMOSPHERE_PA)
    from_h2o = _single(_H2O, temperature_K, h2o, (pressure_Pa + p_h2o_Pa) / (2 * ATMOSPHERE_PA))
    u = np.log(np.maximum(co2 + h2o, 1e-300))
    hot, cool = np.clip(0.03047 + 0.01717 * u, 0, 0.06), np.clip(0.01544 + 0.01045 * u, 0, 0.035)
    overlap = np.where(np.asarray(temperature_K) >= 1005, hot, cool)
    # The published rule ignores the ratio of the gases, but no more can overlap than the weaker one emits.
    return np.minimum(from_co2 + from_h2o - np.minimum(overlap, np.minimum(from_co2, from_h2o)), 1.0)


def chart_in_range(
    temperature_K: Values, p_co2_Pa: Values, p_h2o_Pa: Values, path_m: Values, pressure_Pa: Values
) -> np.ndarray:
    """One gas at least is on its chart, and neither is above it. The pressure factors end at 5 atm and 1.2 atm."""
    co2, h2o = _ft_atm(p_co2_Pa, path_m), _ft_atm(p_h2o_Pa, path_m)
    on_chart = (co2 >= _CO2.range_ft_atm[0]) | (h2o >= _H2O.range_ft_atm[0])
    on_chart = on_chart & (co2 <= _CO2.range_ft_atm[1]) & (h2o <= _H2O.range_ft_atm[1])
    atm = pressure_Pa / ATMOSPHERE_PA
    broadened = (atm >= 0.5) & (atm <= 5) & ((h2o == 0) | (atm + p_h2o_Pa / ATMOSPHERE_PA <= 2.4))
    return on_chart & broadened & (temperature_K >= 500 / 1.8) & (temperature_K <= 5000 / 1.8)
