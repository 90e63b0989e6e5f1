"""One k for a uniform gas: eqs. 4-6 of Pikashov, Glinkov, Nazarenko and Ryabchenko (1968) over all pairs."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import chdtri, stdtrit

from ....physics.constants import SIGMA, Array
from ....physics.formatting import in_mm
from ....physics.measurement import Measurement
from ....physics.planck import black_W_m2
from ...method import Undetermined
from ...traverse.calibrated import Traverse
from ...uncertainty.propagation import Linear, chain, draw
from . import plateau
from .layers import PAPER_LAYER_M

UNIFORM_WITHIN = 0.02
"""How far the temperature may stray from its mean in a stretch that counts as uniform."""
_LATEST_START = 0.6
"""A uniform stretch begins within this share of the longest path; a shorter one is the flat top of a flame."""
_SHORT_TRAVERSE_NOISE = 0.1
"""A traverse that may lie wholly in the cold layer shows a plateau only if noise leaves k known to this share."""
_MOST_PAIRED = 200
_EXCESS_SCATTER = "scatter between positions"
_USES = ("s_m", "q_W_m2", "temperature_K")


@dataclass(frozen=True)
class LayerMethod:
    """The weighted estimate, and beside it the paper's plain mean and rms scatter over the pairs."""

    k_per_m: Measurement
    emissivity: Measurement
    k_interval_95_per_m: tuple[float, float]
    temperature_K: Measurement
    boundary_layer_m: float
    plateau: bool
    positions: int
    pairs: int
    pair_mean_k_per_m: float
    pair_rms_k_per_m: float
    warnings: tuple[str, ...]
    rows: np.ndarray = field(repr=False)
    coefficients: Array = field(repr=False)
    linear_k: Linear = field(repr=False)
    linear_emissivity: Linear = field(repr=False)


def uniform_stretch(traverse: Traverse, within: float = UNIFORM_WITHIN) -> np.ndarray:
    """The rows of the stretch of even temperature that ends the traverse, with nothing hotter before it."""
    if "temperature_K" not in traverse.columns:
        raise Undetermined("no gas temperature is known; give one with --temperature")
    temperature, s_m = traverse.temperature_K, traverse.s_m
    noise = 2 * traverse.scatter("temperature_K")
    backwards = slice(None, None, -1)
    highest = np.maximum.accumulate((temperature - noise)[backwards])[backwards]
    lowest = np.minimum.accumulate((temperature + noise)[backwards])[backwards]
    (rows,) = np.nonzero(highest - lowest <= within * (highest + lowest))
    if rows[0] and (highest[0] > highest[rows[0]] * (1 + within) or s_m[rows[0]] > _LATEST_START * s_m[-1]):
        raise Undetermined(
            f"the gas is not uniform ({temperature.min():.0f} to {temperature.max():.0f} K); see the layers"
        )
    if np.any((np.abs(traverse.layer_shift_K) / temperature[1:])[rows[0] :] > within / 4):
        raise Undetermined("the profile shows that the gas is not uniform between the positions; see the layers")
    return rows


def is_uniform(traverse: Traverse) -> bool:
    """Whether the traverse has a `uniform_stretch`."""
    try:
        uniform_stretch(traverse)
    except Undetermined:
        return False
    return True


def optical_depths(q_W_m2: Array, temperature_K: Array) -> Array:
    """Eq. 6 times the thickness, for each neighbouring pair in a nearly uniform gas."""
    black = _black(temperature_K)
    return np.log((black - q_W_m2[..., :-1]) / (black - q_W_m2[..., 1:]))


def _black(temperature_K: Array) -> Array:
    fourth = np.square(np.square(temperature_K))
    return SIGMA / 2 * (fourth[..., :-1] + fourth[..., 1:])


def layer_method(traverse: Traverse, path_m: float, boundary_layer_m: float | None) -> LayerMethod:
    """Generalised least squares over all pairs, which comes to a weighted line through optical depth against S."""
    rows, warnings = _below_black(traverse, uniform_stretch(traverse))
    rows = _beyond_stated_layer(traverse, rows, boundary_layer_m)
    depths = depth_profile(traverse, rows)
    start, level = _start(depths, find=boundary_layer_m is None)
    rows, line = rows[start:], depths.line_from(start)
    terms = _excess_scatter(line, depths.u_y[start:], depths.stated)
    if boundary_layer_m is None:
        boundary_layer_m = float(depths.s_m[start])
        terms["boundary layer"] = depths.line_from(plateau.next_start(depths.s_m, start)).slope - line.slope
        _refuse_if_all_may_be_cold(depths, start, line, terms)
    warnings += _remarks(line, depths.s_m[start:], level, depths.stated and bool(terms.get(_EXCESS_SCATTER)))

    k = Linear(line.slope, _gradient(traverse, rows, line), terms)
    transmitted = math.exp(min(-k.value * path_m, 50))
    emissivity = chain(1 - transmitted, (path_m * transmitted, k))
    measured = k.measure(traverse)
    half_width = measured.u * _coverage_factor(measured.u, terms.get(_EXCESS_SCATTER, 0.0), len(rows) - 2)
    paired = pair_k_per_m(traverse, thinned(rows, _MOST_PAIRED))[2]
    return LayerMethod(
        k_per_m=measured,
        emissivity=emissivity.measure(traverse),
        k_interval_95_per_m=(k.value - half_width, k.value + half_width),
        temperature_K=column_mean(traverse, "temperature_K", rows).measure(traverse),
        boundary_layer_m=boundary_layer_m,
        plateau=level,
        positions=len(rows),
        pairs=len(paired),
        pair_mean_k_per_m=float(paired.mean()),
        pair_rms_k_per_m=float(paired.std()),
        warnings=tuple(warnings),
        rows=rows,
        coefficients=line.coefficients,
        linear_k=k,
        linear_emissivity=emissivity,
    )


def column_mean(traverse: Traverse, name: str, rows: np.ndarray) -> Linear:
    """The plain mean of a column over some rows, in the column's unit."""
    shares = np.zeros(len(traverse.s_m))
    shares[rows] = 1 / len(rows)
    return Linear(float(shares @ traverse.columns[name]), {name: shares})


def thinned(rows: np.ndarray, most: int) -> np.ndarray:
    """At most `most` of the rows, evenly picked, with both ends."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).round().astype(int)]


def pair_k_per_m(traverse: Traverse, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, Array, Array]:
    """For every pair of the rows: the nearer row, the farther, k by eq. 6 (NaN if it has none), and sigma T^4."""
    near, far = (rows[index] for index in np.triu_indices(len(rows), 1))
    s_m, q = traverse.s_m, traverse.q_W_m2
    emitted = np.concatenate(([0.0], np.cumsum(_black(traverse.temperature_K) * np.diff(s_m))))
    thickness = s_m[far] - s_m[near]
    black = (emitted[far] - emitted[near]) / thickness
    with np.errstate(all="ignore"):
        k = np.log((black - q[near]) / (black - q[far])) / thickness
    return near, far, np.where(np.isfinite(k), k, np.nan), black


def draw_k_per_m(traverse: Traverse, method: LayerMethod, count: int, rng: np.random.Generator) -> Array:
    """The same estimate from `count` random variants of the readings; NaN where a variant has no k."""
    columns = draw(traverse, _USES, method.rows, count, rng)
    with np.errstate(all="ignore"):
        rise = optical_depths(columns["q_W_m2"], columns["temperature_K"]) @ _tails(method.coefficients)
    own = math.hypot(*method.linear_k.terms.values())
    return rise / (columns["s_m"] @ method.coefficients) + own * rng.standard_normal(count)


def _beyond_stated_layer(traverse: Traverse, rows: np.ndarray, boundary_layer_m: float | None) -> np.ndarray:
    if boundary_layer_m is not None:
        rows = rows[traverse.s_m[rows] >= boundary_layer_m - _reach_m(traverse)]
    if len(rows) < (2 if boundary_layer_m is not None else plateau.FEWEST_POSITIONS):
        raise Undetermined(
            f"too few positions ({len(rows)}): k needs 2 beyond a stated boundary layer, "
            f"or {plateau.FEWEST_POSITIONS} to find the layer"
        )
    return rows


def _refuse_if_all_may_be_cold(depths: plateau.Depths, start: int, line: plateau.Line, terms: dict[str, float]) -> None:
    stated_noise = depths.stated * math.sqrt(line.coefficients**2 @ depths.u_y[start:] ** 2)
    noise, longest_m = math.hypot(*terms.values(), stated_noise), depths.s_m[-1]
    if longest_m < PAPER_LAYER_M and noise > _SHORT_TRAVERSE_NOISE * abs(line.slope):
        raise Undetermined(
            f"the traverse ends at {in_mm(longest_m, 0)}, which may be inside the cold layer, and k is too "
            "uncertain to show a plateau; measure longer paths, or state the layer with --boundary-layer"
        )


def _reach_m(traverse: Traverse) -> float:
    """A position read back as 149.98 mm counts as being at a boundary stated as 150 mm."""
    return min(2e-4, 0.1 * float(np.diff(traverse.s_m).min(initial=1.0)))


def _below_black(traverse: Traverse, rows: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The rows whose q is clearly below sigma T^4, and a warning of the others."""
    temperature = traverse.temperature_K[rows]
    black = black_W_m2(temperature.min())
    margin = np.hypot(traverse.uncertainty("q_W_m2")[rows], 4 * black * traverse.u_temperature_K[rows] / temperature)
    usable = black - traverse.q_W_m2[rows] > np.maximum(3 * margin, 0.005 * black)
    if usable.all():
        return rows, []
    reason = f"q is at or above σT⁴ = {black / 1e3:.4g} kW/m², within its uncertainty, at {(~usable).sum()} of"
    reason += f" {len(rows)} positions, where it says nothing about k"
    if usable.sum() < plateau.FEWEST_POSITIONS or traverse.s_m[rows[usable][-1]] < 0.3 * traverse.s_m[-1]:
        raise Undetermined(f"{reason}; check the temperature and the calibration")
    return rows[usable], [f"{reason}; they are left out of k."]


def depth_profile(traverse: Traverse, rows: np.ndarray) -> plateau.Depths:
    """Optical depth at each of the rows, with the noise that the scatter of q, S and T gives it."""
    s_m, q, temperature = (traverse.columns[name][rows] for name in _USES)
    depths = optical_depths(q, temperature)
    y = np.concatenate(([0.0], np.cumsum(depths))) + q[0] / (black_W_m2(temperature[0]))
    room = black_W_m2(temperature) - q
    u_q = traverse.scatter("q_W_m2")[rows]
    if not u_q.all():
        return plateau.Depths(s_m, y, max(np.abs(q).max(), 1.0) / room, stated=False)
    k = abs(y[-1] - y[0]) / (s_m[-1] - s_m[0])
    by_temperature = np.append(depths, depths[-1]) * 4 * traverse.scatter("temperature_K")[rows] / temperature
    by_position = k * traverse.scatter("s_m")[rows]
    return plateau.Depths(s_m, y, np.sqrt((u_q / room) ** 2 + by_position**2 + by_temperature**2), stated=True)


def _start(depths: plateau.Depths, *, find: bool) -> tuple[int, bool]:
    """The first position to use, and whether k is level from there on."""
    if len(depths.s_m) < plateau.FEWEST_POSITIONS:
        return 0, True
    start = plateau.find_plateau(depths)
    if not find:
        return 0, start is not None and start <= plateau.next_start(depths.s_m, 0)
    if start is not None:
        return start, True
    start = plateau.past_the_rise(depths)
    if start is None:
        raise Undetermined(
            "there is no plateau: k is still rising near the last position, so the cold layer may reach that far; "
            "measure longer paths, or state the layer with --boundary-layer"
        )
    return start, False


def _excess_scatter(line: plateau.Line, u_y: Array, stated: bool) -> dict[str, float]:
    """The scatter about the line that the readings' own uncertainties do not explain."""
    freedom, squares = len(u_y) - 2, float(line.residuals @ line.residuals)
    if freedom == 0 or (stated and squares <= chdtri(freedom, 0.05)):
        return {}
    excess = squares / freedom - stated
    return {_EXCESS_SCATTER: math.sqrt(excess * (line.coefficients**2 @ u_y**2))}


def _coverage_factor(u: float, estimated: float, freedom: int) -> float:
    """Student's t at Welch and Satterthwaite's degrees of freedom."""
    effective = freedom * min(u / estimated, 30) ** 4 if estimated else 1e6
    return float(stdtrit(effective, 0.975))


def _remarks(line: plateau.Line, s_m: Array, level: bool, scattered: bool) -> list[str]:
    remarks = []
    if not level:
        remarks.append(
            f"There is no plateau: k keeps changing beyond {in_mm(s_m[0], 0)}, as it does in a real gas or an "
            "uneven furnace. The grey layer method gives an average over that stretch, not a property of the gas."
        )
    elif scattered and (ratio := math.sqrt(line.residuals @ line.residuals / (len(s_m) - 2))) > 2:
        remarks.append(
            f"The positions scatter {ratio:.1f} times as much as their readings' uncertainties, most at "
            f"{in_mm(s_m[np.abs(line.residuals).argmax()], 0)}. The uncertainty of k includes this."
        )
    if len(s_m) <= plateau.FEWEST_POSITIONS:
        remarks.append(f"k rests on {len(s_m)} positions, too few to confirm that it is level.")
    if line.slope <= 0:
        remarks.append("k is not positive: q does not rise with S. Check the direction of S and the signal's sign.")
    return remarks


def _tails(coefficients: Array) -> Array:
    """Each layer's weight: its depth is part of y at every position beyond it."""
    return -np.cumsum(coefficients)[:-1]


def _gradient(traverse: Traverse, rows: np.ndarray, line: plateau.Line) -> dict[str, Array]:
    """The derivatives of the line's slope by every S, q and T."""
    q, temperature = traverse.q_W_m2[rows], traverse.temperature_K[rows]
    black, tails = _black(temperature), _tails(line.coefficients)
    at_near, at_far = tails / (black - q[:-1]), tails / (black - q[1:])
    gradient = {name: np.zeros(len(traverse.s_m)) for name in _USES}
    gradient["s_m"][rows] = -line.slope * line.coefficients
    gradient["q_W_m2"][rows[:-1]] -= at_near
    gradient["q_W_m2"][rows[1:]] += at_far
    for ends in (rows[:-1], rows[1:]):
        gradient["temperature_K"][ends] += (at_near - at_far) * 2 * SIGMA * traverse.temperature_K[ends] ** 3
    return gradient
