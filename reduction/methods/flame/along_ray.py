"""From values at a traverse's positions to values anywhere along the ray, and the cells that the ray is cut into."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from ....physics.constants import Array
from ....physics.gas_model import Composition
from ...traverse.calibrated import BAND_COLUMNS, Columns, Source, Traverse
from ..grey.layer_method import thinned
from .cells import Contents

MOST_POSITIONS = 40
"""A fit's cost grows with the square of its positions, and no flame has more detail than this many can hold."""
_CELLS = 44
"""With cells this much shorter than the ray, taking each as uniform errs by under 0.5 % of a layer's emission."""
COLD_LAYER_EDGES = np.array([0.1, 0.2, 0.32, 0.45, 0.6, 0.8, 1.0])
"""Further cells at the target, as shares of its cold layer."""
FLUCTUATION_ERROR = 0.15
"""A share of the rms. What fluctuations add also depends on their distribution and on the gas's, by about a third."""
_NOSE_SHAPE_ERROR = 0.15
"""The shape of the cold layer or purge on the nose is assumed. Others act like one this much thicker or thinner."""
_BULGE_ALLOWED = 4.0
"""A curve may bulge this many times as much as the gentler of the parabolas through a layer and a neighbour."""
_LIKE_THICKNESS = 0.45
"""A neighbour that is a smaller share of a layer, as at a wall, says nothing of the curve within that layer."""
_LEAST_FLUCTUATION = 0.01
"""An rms below this share of the temperature adds under 0.1 % to the emission, and is mostly the meter's noise."""


def condensed(traverse: Traverse) -> Traverse:
    """A traverse of at most MOST_POSITIONS that holds the same information.

    Each column becomes the values, at some of the positions, of the cubic spline that fits all of it best. Where the
    readings scatter about that spline by more than their uncertainty, the scatter is their uncertainty.
    """
    s_m = traverse.s_m
    if len(s_m) <= MOST_POSITIONS:
        return traverse
    kept = thinned(np.arange(len(s_m)), MOST_POSITIONS)
    spline = np.asarray(CubicSpline(s_m[kept], np.eye(len(kept)))(s_m))
    best_fit = np.linalg.pinv(spline)

    def fitted(column: Array) -> Array:
        known = np.isfinite(column)
        if not known.any() or np.ptp(column[known]) == 0:
            return column[kept]
        return np.where(known[kept], best_fit @ np.interp(s_m, s_m[known], column[known]), np.nan)

    def averaged(shift: Array) -> Array:
        return np.sqrt(best_fit**2 @ np.nan_to_num(shift) ** 2)

    columns = {name: fitted(column) for name, column in traverse.columns.items()} | {"s_m": s_m[kept]}
    sources = [
        replace(source, shifts={name: (fitted if source.common else averaged)(x) for name, x in source.shifts.items()})
        for source in traverse.sources
    ]
    freedom = len(s_m) - len(kept)
    for name in ("q_W_m2", "temperature_K", *BAND_COLUMNS):
        if name in columns and freedom >= MOST_POSITIONS // 2:
            squares = np.nan_to_num(traverse.columns[name] - spline @ np.nan_to_num(columns[name])) ** 2
            unstated = _running_mean(squares * len(s_m) / freedom - traverse.scatter(name) ** 2).clip(0)
            sources.append(Source("scatter between positions", {name: averaged(np.sqrt(unstated))}, common=False))
    columns["temperature_K"] = np.maximum(columns.get("temperature_K", np.nan), traverse.temperature_K.min())
    columns = {name: column for name, column in columns.items() if name in traverse.columns}
    return replace(traverse, columns=columns, sources=tuple(sources), layer_shift_K=0.0)


def _running_mean(values: Array) -> Array:
    """Over a fifth of the traverse, since noise grows with the signal."""
    window = np.ones(len(values) // 5)
    return np.convolve(values, window, "same") / np.convolve(np.ones(len(values)), window, "same")


def cell_edges_m(s_m: Array, cold_layer_m: float) -> Array:
    """Distances from the target that cut the ray into nearly uniform cells. Every position is among them."""
    stops_m = np.union1d([0.0], s_m)
    counts = np.ceil(np.diff(stops_m) * _CELLS / s_m[-1] - 0.25).clip(1).astype(int)
    edges_m = np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), stops_m)
    cold_m = cold_layer_m * COLD_LAYER_EDGES
    apart = np.abs(cold_m[:, None] - edges_m).min(axis=1) > 0.04 * cold_layer_m
    return np.union1d(edges_m, cold_m[apart & (cold_m < s_m[-1])])


def curve_through(s_m: Array, values: Array, at_m: Array) -> Array:
    """The cubic spline through the values, held level beyond them. It rounds a peak, but does not ring at a kink."""
    if len(s_m) < 3 or np.ptp(values) == 0:
        return np.interp(at_m, s_m, values)
    slopes, secants = np.asarray(CubicSpline(s_m, values)(s_m, 1)), np.diff(values) / np.diff(s_m)
    before, after = np.append(secants[0], secants), np.append(secants, secants[-1])
    steepest = 3 * np.sign(after) * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    limited = np.clip(slopes, np.minimum(steepest, 0), np.maximum(steepest, 0))  # Fritsch and Carlson's limit
    at_m = at_m.clip(s_m[0], s_m[-1])
    free, monotone = (CubicHermiteSpline(s_m, values, each)(at_m) for each in (slopes, limited))
    is_rounded = _rounded_layers(s_m, secants, slopes)[np.searchsorted(s_m[1:-1], at_m)]
    return np.maximum(np.where(is_rounded, free, monotone), values.min() / 2)


def _rounded_layers(s_m: Array, secants: Array, slopes: Array) -> np.ndarray:
    """The layers in which the spline's bulge is borne out by neighbours of like thickness that bend the same way."""
    thickness_m = np.diff(s_m)
    bends = np.pad(np.diff(secants) / (thickness_m[1:] + thickness_m[:-1]), 1)
    borne_out = np.minimum(np.abs(bends[1:]), np.abs(bends[:-1])) * thickness_m * (bends[1:] * bends[:-1] > 0)
    bulge = np.maximum(np.abs(slopes[:-1] - secants), np.abs(slopes[1:] - secants))
    thinner_neighbour_m = np.minimum(np.roll(thickness_m, 1), np.roll(thickness_m, -1))
    return (bulge <= _BULGE_ALLOWED * borne_out) & (thinner_neighbour_m > _LIKE_THICKNESS * thickness_m)


def listed_contents(
    traverse: Traverse, columns: Columns, at_m: Array, curve: Callable[[Array, Array, Array], Array] = curve_through
) -> Contents:
    """The gas as the traverse lists it, or as these variants of its columns do, with no particles."""
    s_m, zeros = traverse.s_m, np.zeros(len(at_m))
    x_co2, x_h2o, x_co = (
        curve(s_m, columns[name].clip(0), at_m) if name in columns else zeros for name in ("x_co2", "x_h2o", "x_co")
    )
    temperature_K = curve(s_m, columns["temperature_K"], at_m)
    if np.ndim(traverse.layer_shift_K):
        temperature_K = temperature_K + np.append(0.0, traverse.layer_shift_K)[np.searchsorted(s_m[:-1], at_m)]
    gas = Composition(x_co2, x_h2o, x_co, traverse.conditions.pressure_Pa)
    return Contents(temperature_K, gas, zeros + 1, zeros, np.interp(at_m, s_m, fluctuations(columns)))


def fluctuations(columns: Columns) -> Array:
    """The temperature's rms over its mean at each position: as stated, or else as listed or logged, or else zero."""
    if "temperature_rms" in columns:
        return columns["temperature_rms"].clip(0)
    listed = columns.get("temperature_rms_K", 0.0) / columns["temperature_K"]
    known = np.isfinite(listed)
    if not (listed[known] >= _LEAST_FLUCTUATION).any():
        return np.zeros(len(listed))
    return np.interp(columns["s_m"], columns["s_m"][known], listed[known]).clip(0)


def unseen_temperatures_K(traverse: Traverse, at_m: Array) -> Array:
    """Independent errors (columns) of the temperature at these places, from knowing it at the positions only.

    They are each position's scatter, a bulge within each layer, and the stretch before the first position.
    """
    s_m, listed_K = traverse.s_m, traverse.temperature_K
    by_position = np.column_stack([np.interp(at_m, s_m, row) for row in np.diag(traverse.scatter("temperature_K"))])
    middles_m = (s_m[1:] + s_m[:-1]) / 2
    taken_K = curve_through(s_m, listed_K, middles_m)
    # The plain spline differs from the curve taken where there is a kink; and no curve has a bulge quite right.
    kink_K, bulge_K = CubicSpline(s_m, listed_K)(middles_m) - taken_K, taken_K - np.interp(middles_m, s_m, listed_K)
    through = ((at_m[:, None] - s_m[:-1]) / np.diff(s_m)).clip(0, 1)
    by_layer = 4 * through * (1 - through) * np.hypot(kink_K / 2, bulge_K / 10)
    slope = abs(listed_K[1] - listed_K[0]) / (s_m[1] - s_m[0])
    before_first = np.minimum((slope / 2 + listed_K[0] / 5.0) * (s_m[0] - at_m).clip(0), listed_K[0] / 4)
    return np.column_stack((by_position[:, by_position.any(axis=0)], by_layer, before_first))


def cool_gas_errors(places_m: Array, temperature_K: Array) -> Array:
    """Independent errors (columns) in how well each place absorbs the flame behind it, as shares of its gas.

    Hot gas emits in lines that cool gas lacks, which band models follow only roughly: between a flame and room air,
    two published ones differ by half. This error leaves the cool gas's own emissivity alone.
    """
    order, hottest_behind_K = np.argsort(places_m), np.empty(len(places_m))
    hottest_behind_K[order] = np.maximum.accumulate(temperature_K[order])
    cooler = 1 - temperature_K / hottest_behind_K
    return np.column_stack((0.25 * cooler**2, 0.8 * cooler**4))


def model_errors(traverse: Traverse) -> list[Source]:
    """What is assumed of the fluctuations and of the probe's nose, as errors of the columns that state them."""
    columns = traverse.columns

    def shares_of(share: float, *names: str) -> Columns:
        return {name: share * columns[name] for name in names if name in columns and columns[name].any()}

    sources = [Source("model of the probe", shares_of(_NOSE_SHAPE_ERROR, "probe_layer_m", "purge_length_m"))]
    if fluctuations(columns).any():
        shifts = shares_of(FLUCTUATION_ERROR, "temperature_rms", "temperature_rms_K")
        sources.append(Source("temperature fluctuations", shifts))
    return [source for source in sources if source.shifts]
