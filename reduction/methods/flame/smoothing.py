"""Choosing how smooth a flame is, by how probable each choice makes the readings.

The readings are linear in the unknowns here: each cell's load of particles, the logarithm of each cell's factor on
the gas, and others whose prior is a unit normal. A smoothing is a normal prior for the two profiles. The estimate is
the mean over the likely smoothings, so its covariance includes the doubt about which is right.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, solve_triangular
from scipy.optimize import nnls

from ....physics.constants import Array

_LOAD_LENGTHS = (0.05, 0.1, 0.2, 0.45)
"""Distances over which the particles may change, as shares of the ray."""
_LOAD_DEPTHS = np.geomspace(0.003, 20.0, 9)
"""How many particles there may be, as the optical depth of the whole ray: from none to speak of to black."""
_GAS_CHOICES = (
    (0.15, 0.02, 0.0),
    (0.15, 0.07, -1.0),
    (0.4, 0.02, -1.0),
    (0.3, 0.25, -2.5),
    (1.5, 0.02, -3.0),
    (1.0, 0.6, -5.0),
)
"""How far the logarithm of the gas factor may be off as a whole and locally, and the logarithm of the odds for that.

The first is a good analysis of the gas, with the gas model's own error. The last is one that says little.
"""
_GAS_LENGTH = 0.2
"""The share of the ray over which a local error of the composition holds."""
GAS_ERROR_PER_K = 0.06 / 500
"""The gas model's error changes with the temperature: published models part by about 6 % over 500 K."""
_OUTSIDE_FLAME = 0.02
"""Where the particles keep to the flame, this share of their load may still lie outside it."""
_HAZE = 0.06
"""And this share may fill the furnace evenly. Only the narrow bands tell such a haze well from more gas."""
_UNIFORM = 0.05
"""A temperature that changes by less than this share marks out no flame."""
_NOISE_SCALES = 2.0 ** np.arange(10)
"""Multiples of the stated scatter that are tried."""
_ODDS_PER_DOUBLING = -1.5
"""The logarithm of the odds that a stated scatter is too small by half."""
_NEGLIGIBLE = 4.0
"""A smoothing whose log probability is this far below the best one's weighs under 2 %, and is left out."""
_TRIED_PER_GAS_CHOICE = 4


@dataclass(frozen=True)
class Linearised:
    """readings = by_load @ load + by_gas @ ln(gas factor) + by_others @ others + noise.

    `scatter` is the noise that the readings may show to be larger, and `floor` what the model cannot follow.
    """

    readings: Array
    by_load: Array
    by_gas: Array
    by_others: Array
    scatter: Array
    floor: Array
    scatter_is_stated: bool

    @cached_property
    def jacobian(self) -> Array:
        return np.hstack((self.by_load, self.by_gas, self.by_others))

    def noise_covariance(self, noise_scale: float) -> Array:
        """Of everything but the two profiles."""
        return np.diag((noise_scale * self.scatter) ** 2 + self.floor**2) + self.by_others @ self.by_others.T


class Smoothings:
    """The prior covariances on offer for cells at these places and temperatures."""

    def __init__(self, places_m: Array, temperature_K: Array, length_m: float, particles: bool) -> None:
        apart = np.abs(places_m[:, None] - places_m) / length_m
        local_shapes = [_matern(apart / share) for share in _LOAD_LENGTHS]
        self.load_shapes = np.array(
            [np.outer(where, where) * shape + _HAZE**2 for where in _haunts(temperature_K) for shape in local_shapes]
        )
        self.load_variances = (_LOAD_DEPTHS / length_m) ** 2
        if not particles:
            self.load_shapes, self.load_variances = self.load_shapes[:1], np.zeros(1)
        by_temperature = GAS_ERROR_PER_K * (temperature_K - np.average(temperature_K, weights=temperature_K**4))
        model_error, local = np.outer(by_temperature, by_temperature), _matern(apart / _GAS_LENGTH)
        self.gas = np.array([whole**2 + model_error + locally**2 * local for whole, locally, _ in _GAS_CHOICES])
        self.gas_odds = np.array([odds for _, _, odds in _GAS_CHOICES])


def _matern(apart: Array) -> Array:
    """The correlation of a profile with a smooth slope (Matern's 5/2), at distances in its own length."""
    scaled = np.sqrt(5) * apart
    return (1 + scaled + scaled**2 / 3) * np.exp(-scaled)


def _haunts(temperature_K: Array) -> list[Array]:
    """Where particles may be: anywhere, as char and ash are; or like soot, mostly or only where the gas is hot."""
    anywhere, rise_K = np.ones(len(temperature_K)), np.ptp(temperature_K)
    if rise_K < _UNIFORM * temperature_K.max():
        return [anywhere]
    heat = (temperature_K - temperature_K.min()) / rise_K
    return [anywhere, _OUTSIDE_FLAME + heat, _OUTSIDE_FLAME / 4 + heat**2]


class _Solution:
    """The most probable unknowns under one smoothing, with no load below zero."""

    def __init__(self, problem: Linearised, load_prior: Array, gas_prior: Array, noise_scale: float) -> None:
        self.noise_scale, self.priors, cells = noise_scale, (load_prior, gas_prior), len(load_prior)
        with_readings = np.vstack((load_prior @ problem.by_load.T, gas_prior @ problem.by_gas.T, problem.by_others.T))
        profiles = problem.jacobian[:, : 2 * cells] @ with_readings[: 2 * cells]
        self.root = np.linalg.cholesky(profiles + problem.noise_covariance(noise_scale))
        self.explained = solve_triangular(self.root, with_readings.T, lower=True, check_finite=False)
        self.mean = self.explained.T @ solve_triangular(self.root, problem.readings, lower=True, check_finite=False)
        self.strain = 0.0
        """How much less probable the readings are, as a logarithm, because the load may not go negative."""
        if self.mean[:cells].min() < 0:
            self._lift_to_zero(load_prior)

    def _lift_to_zero(self, load_prior: Array) -> None:
        """Pushes the load up where it is negative, as gently as can be. Everything else follows by its covariance."""
        cells = len(load_prior)
        with_load = -self.explained.T @ self.explained[:, :cells]
        with_load[:cells] += load_prior
        against_rounding = 1e-10 * load_prior.max() + 1e-7 * with_load[:cells].diagonal().max()
        root = np.linalg.cholesky(with_load[:cells] + against_rounding * np.eye(cells))
        wanted = solve_triangular(root, -self.mean[:cells], lower=True, check_finite=False)
        pushes = nnls(root.T, wanted, maxiter=50 * cells)[0]
        self.strain = float(np.sum((root.T @ pushes) ** 2)) / 2
        self.mean = self.mean + with_load @ pushes
        self.mean[:cells] = self.mean[:cells].clip(0)

    def covariance(self) -> Array:
        others = len(self.mean) - 2 * len(self.priors[0])
        return block_diag(*self.priors, np.eye(others)) - self.explained.T @ self.explained

    def gain(self) -> Array:
        """How each unknown moves with each reading."""
        return solve_triangular(self.root.T, self.explained, check_finite=False).T


class Estimate:
    """The unknowns, in the order of `Linearised.jacobian`, averaged over the likely smoothings and noise scales."""

    def __init__(self, problem: Linearised, smoothings: Smoothings) -> None:
        self.problem, self.smoothings = problem, smoothings
        found = _likely_solutions(problem, smoothings)
        self.log_probability = max(score for score, _ in found)
        found = sorted((each for each in found if each[0] > self.log_probability - _NEGLIGIBLE), key=lambda x: -x[0])
        weights = np.exp([score - self.log_probability for score, _ in found])
        self._weighted = list(zip(weights / weights.sum(), (solution for _, solution in found), strict=True))
        self.mean: Array = np.sum([weight * solution.mean for weight, solution in self._weighted], axis=0)
        self.noise_scale = found[0][1].noise_scale

    def covariance(self) -> Array:
        """Within each smoothing, and between them."""
        apart = np.array([np.sqrt(weight) * (solution.mean - self.mean) for weight, solution in self._weighted])
        return sum((weight * solution.covariance() for weight, solution in self._weighted), apart.T @ apart)

    def own_shares(self) -> Array:
        """For each unknown, the share of a change in its true value that its own estimate takes up."""
        gain = np.sum([weight * solution.gain() for weight, solution in self._weighted], axis=0)
        return np.einsum("ij,ji->i", gain, self.problem.jacobian)

    def chi_square(self, changes: Array) -> float:
        """Of changes in the readings, against their noise and the other unknowns' freedom."""
        return float(changes @ np.linalg.solve(self.problem.noise_covariance(self.noise_scale), changes))

    def most_suspect(self) -> tuple[int, float]:
        """The reading whose loss makes the others most probable, and by about how much, as a logarithm.

        A bad reading hides behind the rough profile and the wide scatter that it forces, so others are tried too.
        """
        problem, gas_prior = self.problem, self._weighted[0][1].priors[1]
        profiles = _from_load(problem, self.smoothings) + problem.by_gas @ gas_prior @ problem.by_gas.T
        scales = np.unique(np.maximum(self.noise_scale / np.array([1, 4, 1e9]), 1.0))
        covariances = np.concatenate([profiles + problem.noise_covariance(scale) for scale in scales])
        inverses, with_all = np.linalg.inv(covariances), _log_probabilities(problem.readings, covariances)
        precisions = np.maximum(inverses.diagonal(0, 1, 2), 1e-30)
        without_each = with_all[:, None] + ((inverses @ problem.readings) ** 2 / precisions - np.log(precisions)) / 2
        return int(without_each.max(axis=0).argmax()), float(without_each.max() - self.log_probability)


def _from_load(problem: Linearised, smoothings: Smoothings) -> Array:
    """The readings' covariance under each smoothing of the load: every shape with every variance."""
    by_shape = problem.by_load @ smoothings.load_shapes @ problem.by_load.T
    return (by_shape[:, None] * smoothings.load_variances[:, None, None]).reshape(-1, *by_shape.shape[1:])


def _likely_solutions(problem: Linearised, smoothings: Smoothings) -> list[tuple[float, _Solution]]:
    """Solutions with their log probabilities. The noise is doubled for as long as that makes the readings likelier."""
    from_load, from_gas = _from_load(problem, smoothings), problem.by_gas @ smoothings.gas @ problem.by_gas.T
    found, best, best_gas = [], -np.inf, 0
    for doublings, noise_scale in enumerate(_NOISE_SCALES):
        odds = smoothings.gas_odds + _ODDS_PER_DOUBLING * doublings * problem.scatter_is_stated
        besides_load, best_before = from_gas + problem.noise_covariance(noise_scale), best
        scores = _scores(problem.readings, from_load, besides_load, odds, best_gas, best)
        for gas, load in _most_promising(scores):
            if scores[gas, load] > best - _NEGLIGIBLE:
                shape, variance = divmod(load, len(smoothings.load_variances))
                load_prior = smoothings.load_shapes[shape] * smoothings.load_variances[variance]
                solution = _Solution(problem, load_prior, smoothings.gas[gas], float(noise_scale))
                found.append((scores[gas, load] - solution.strain, solution))
                best, best_gas = max((best, best_gas), (found[-1][0], gas))
        if best == best_before:
            break
    return found


def _scores(readings: Array, from_load: Array, besides_load: Array, odds: Array, first: int, to_beat: float) -> Array:
    """Log probabilities by choice for the gas (rows) and smoothing of the load, with -inf for those not tried.

    Every smoothing is tried with the `first` choice and, unless none then comes near `to_beat`, with the loosest.
    The other choices try only the smoothings that did best.
    """
    scores, loosest = np.full((len(odds), len(from_load)), -np.inf), len(odds) - 1
    for gas in dict.fromkeys((first, loosest)):
        scores[gas] = odds[gas] + _log_probabilities(readings, from_load, besides_load[gas])
        if scores.max() < to_beat - _NEGLIGIBLE:
            return scores
    shortlist = np.unique(np.argsort(-scores[[first, loosest]])[:, : 3 * _TRIED_PER_GAS_CHOICE])
    for gas in set(range(loosest)) - {first}:
        scores[gas, shortlist] = odds[gas] + _log_probabilities(readings, from_load[shortlist], besides_load[gas])
    return scores


def _most_promising(scores: Array) -> list[tuple[int, int]]:
    """The best few smoothings of the load for each choice for the gas, since a negative load may yet spoil any."""
    pairs = [(gas, int(load)) for gas, row in enumerate(scores) for load in np.argsort(-row)[:_TRIED_PER_GAS_CHOICE]]
    return sorted(pairs, key=lambda pair: -scores[pair])


def _log_probabilities(readings: Array, covariances: Array, shared: Array | float = 0.0) -> Array:
    """-(r' C^-1 r + ln det C) / 2 for each of the covariances, with `shared` added, as C.

    With r as a further row and column of C, the last row of Cholesky's factor L is L^-1 r, which spares a solve.
    """
    count = len(readings)
    bordered = np.empty((len(covariances), count + 1, count + 1))
    np.add(covariances, shared, out=bordered[:, :count, :count])
    bordered[:, count, count] = 1e200
    bordered[:, count, :count] = bordered[:, :count, count] = readings
    roots = np.linalg.cholesky(bordered)
    return -(roots[:, count, :count] ** 2).sum(axis=1) / 2 - np.log(roots.diagonal(0, 1, 2)[:, :count]).sum(axis=1)
