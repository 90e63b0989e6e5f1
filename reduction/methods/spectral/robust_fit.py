"""Least squares with priors that finds the readings' true scatter, sets a bad one aside, and gives its evidence.

The evidence is the probability of the readings under the model, whatever its unknowns (Laplace's approximation). It
chooses the scatter and what to set aside, and its ratio between two models says which explains the readings better.
A prior counts as one more reading, of its unknown, so one that the readings contradict can be set aside too.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from ....physics.constants import Array

STEP = 1e-4
"""Derivatives are taken over this share of a prior's spread."""
_MODEL_SHARES = np.array([0.003, 4e-4])
"""What the model cannot follow, as shares of each reading and of the largest. Every reading's weight allows for it."""
_INDEPENDENT_MISFITS = 17
"""The model's misfit is smooth along S, so more positions than this do not average it down any further."""
_EXCESS_SHARES = np.array(
    [
        (of_each, of_largest)
        for of_each in (0, *np.geomspace(0.003, 0.2, 13))
        for of_largest in (0, *np.geomspace(5e-4, 0.06, 8))
    ]
)
"""The candidates for scatter beyond the stated, again as shares of each reading and of the largest."""
_FIRST_EXCESS = np.array([0.02, 0.002])
"""Loose enough for a bad reading not to bend the first fit."""
_CHANCE_OF_EXCESS = 0.3
"""Of each of the two kinds, before the readings are seen."""
_CHANCE_OF_BAD, _BAD_BY = 0.003, 0.2
"""A reading is taken to be bad this often, and then to be off by about this share."""
_READINGS_PER_BAD = 8
"""At most one in so many may be set aside: more would be a misfit of the model."""
_CONVERGED = 0.25
"""A step that promises to lower chi-square by less than this moves no result by more than half of its noise."""
_SMALL_GAIN = 0.02
"""Nor is this share of chi-square worth a step, where the model fits badly."""
_MOST_STEPS, _MOST_ROUGH_STEPS, _MOST_REVIEWS = 25, 7, 4


@dataclass(frozen=True)
class Prior:
    """What is known of an unknown beforehand. With the probability `doubt` it is off by about `off_by` instead."""

    typical: float
    spread: float
    low: float
    high: float
    doubt: float = 0.0
    off_by: float = 1.0


@dataclass(frozen=True)
class Problem:
    """`predict` gives a row of readings for each row of unknowns. `u_q` is the stated scatter, which may be zero."""

    predict: Callable[[Array], Array]
    priors: tuple[Prior, ...]
    q: Array
    u_q: Array

    def of_priors(self, name: str) -> Array:
        return np.array([getattr(prior, name) for prior in self.priors])

    def bounded(self, unknowns: Array) -> Array:
        return np.clip(unknowns, self.of_priors("low"), self.of_priors("high"))

    def residuals(self, unknowns: Array, fitted: Array) -> Array:
        """Of the readings, and then of the priors, along the last axis."""
        return np.concatenate((self.q - fitted, self.of_priors("typical") - unknowns), axis=-1)

    def design(self, unknowns: Array, fitted: Array) -> Array:
        """The derivatives by each unknown (columns) of the readings, and then of the priors."""
        steps = STEP * self.of_priors("spread")
        return np.vstack(((self.predict(unknowns + np.diag(steps)) - fitted).T / steps, np.eye(len(steps))))


@dataclass(frozen=True)
class Weighting:
    """How the readings are weighed: the `level` that shares refer to, the `excess` scatter, and the rows `kept`."""

    level: Array
    excess: Array
    kept: np.ndarray

    def misfit(self) -> Array:
        """What the model is allowed to miss at each reading."""
        return self.of_shares(_MODEL_SHARES) * np.sqrt(max(len(self.level) / _INDEPENDENT_MISFITS, 1.0))

    def of_shares(self, shares: Array) -> Array:
        """The scatter that amounts to these shares (last axis) of each reading and of the largest."""
        return np.hypot(shares[..., :1] * self.level, shares[..., 1:] * self.level.max())

    def spreads(self, problem: Problem) -> Array:
        """The standard deviation of each reading, and then of each prior; a row for each `excess`, if it has rows."""
        noise = np.sqrt(problem.u_q**2 + self.misfit() ** 2 + self.of_shares(self.excess) ** 2)
        priors = np.broadcast_to(problem.of_priors("spread"), (*noise.shape[:-1], len(problem.priors)))
        return np.concatenate((noise, priors), axis=-1)

    def weights(self, problem: Problem) -> Array:
        return self.kept / self.spreads(problem)


@dataclass(frozen=True)
class Fit:
    """The best unknowns, the readings that they give, and the `design` there."""

    problem: Problem
    unknowns: Array
    fitted: Array
    design: Array
    weighting: Weighting
    log_evidence: float = np.nan

    @property
    def residuals(self) -> Array:
        return self.problem.residuals(self.unknowns, self.fitted)

    @property
    def gain(self) -> Array:
        """How each unknown (rows) moves with each reading, and then with each prior's typical value."""
        weights = self.weighting.weights(self.problem)
        return np.linalg.pinv(self.design * weights[:, None]) * weights


def robust_fit(problem: Problem, start: Array) -> Fit:
    """Fits loosely, then in turn reviews the weights and fits again, until the review changes nothing."""
    unknowns = problem.bounded(start)
    fitted = problem.predict(unknowns[None])[0]
    fit = Fit(problem, unknowns, fitted, problem.design(unknowns, fitted), _first_weighting(problem))
    fit = _descend(fit, roughly=True)
    fit = _descend(replace(fit, design=problem.design(fit.unknowns, fit.fitted)))
    for _ in range(_MOST_REVIEWS):
        reviewed = _review(fit)
        fit = _descend(reviewed)
        if fit is reviewed:
            break
    return fit


def refit(fit: Fit, predict: Callable[[Array], Array]) -> Fit:
    """The same readings with the same weights, by a model that differs a little. It starts from the old derivatives."""
    problem = replace(fit.problem, predict=predict)
    return _descend(replace(fit, problem=problem, fitted=predict(fit.unknowns[None])[0]), roughly=True)


def running_median(values: Array) -> Array:
    """Of each three neighbours: a rising curve as it is, but without a lone spike."""
    return np.median(np.lib.stride_tricks.sliding_window_view(np.pad(values, 1, "edge"), 3), axis=1)


def _first_weighting(problem: Problem) -> Weighting:
    """Leaves out a reading far from both of its neighbours, and every prior that is in doubt."""
    level = running_median(problem.q)
    sound = np.abs(problem.q - level) < _BAD_BY * np.abs(level) + 3 * problem.u_q + 0.02 * level.max()
    return Weighting(np.abs(level), _FIRST_EXCESS, np.append(sound, np.ones(len(problem.priors), bool)))


def _descend(fit: Fit, *, roughly: bool = False) -> Fit:
    """Levenberg and Marquardt's descent; `fit` itself if it is the minimum already.

    `roughly` corrects the derivatives by each step's outcome (Broyden), instead of computing them anew.
    """
    problem, weights, damping = fit.problem, fit.weighting.weights(fit.problem), 0.0
    for _ in range(_MOST_ROUGH_STEPS if roughly else _MOST_STEPS):
        step = _step(fit, weights, damping)
        before = _squares(fit.residuals, weights)
        promised = before - _squares(fit.residuals - fit.design @ step, weights)
        if promised < _CONVERGED + _SMALL_GAIN * before:
            break
        unknowns = fit.unknowns + step
        fitted = problem.predict(unknowns[None])[0]
        better = _squares(problem.residuals(unknowns, fitted), weights) < before
        if roughly:
            fit = replace(fit, design=_corrected_design(fit, step, fitted))
        if better:
            design = fit.design if roughly else problem.design(unknowns, fitted)
            fit = replace(fit, unknowns=unknowns, fitted=fitted, design=design)
        damping = damping / 4 if better else max(4 * damping, 1.0)
    return fit


def _squares(residuals: Array, weights: Array) -> float:
    return float(np.sum((residuals * weights) ** 2))


def _step(fit: Fit, weights: Array, damping: float) -> Array:
    """The Gauss-Newton step within the bounds. `damping` holds it back, in units of each prior's own weight."""
    problem, scales = fit.problem, fit.problem.of_priors("spread")
    design, residuals = fit.design * weights[:, None] * scales, fit.residuals * weights
    normal, pull = design.T @ design + damping * np.diag(weights[-len(scales) :] > 0), design.T @ residuals
    step = np.linalg.lstsq(normal, pull)[0] * scales
    free = problem.bounded(fit.unknowns + step) == fit.unknowns + step
    step = (problem.bounded(fit.unknowns + step) - fit.unknowns) / scales
    if not free.all():  # the others make up for those that a bound has stopped
        step[free] = np.linalg.lstsq(
            normal[np.ix_(free, free)], pull[free] - normal[np.ix_(free, ~free)] @ step[~free]
        )[0]
    return problem.bounded(fit.unknowns + step * scales) - fit.unknowns


def _corrected_design(fit: Fit, step: Array, fitted: Array) -> Array:
    """The least change of the derivatives with which this step would have been foreseen."""
    surprise = np.append(fitted - fit.fitted, step) - fit.design @ step
    direction = step / fit.problem.of_priors("spread") ** 2
    return fit.design + np.outer(surprise, direction / (direction @ step))


def _review(fit: Fit) -> Fit:
    """Chooses anew, by the evidence, what to set aside and how much the rest scatters."""
    problem, count = fit.problem, len(fit.problem.q)
    level = np.abs(fit.fitted)
    doubt = np.append(np.full(count, _CHANCE_OF_BAD), problem.of_priors("doubt"))
    off_by = np.append(_BAD_BY * (level + 0.05 * level.max()), problem.of_priors("off_by"))
    kept, for_set_aside = np.ones(len(doubt), bool), np.zeros(len(_EXCESS_SHARES))
    while True:
        evidence, without_each, misses = _linear_evidence(fit, Weighting(level, _EXCESS_SHARES, kept))
        evidence, without_each = evidence + for_set_aside, without_each + for_set_aside[:, None]
        may_go = kept & (doubt > 0)
        may_go[:count] &= np.count_nonzero(~kept[:count]) < count // _READINGS_PER_BAD
        if_bad = np.log(np.maximum(doubt, 1e-300) / (np.pi * off_by * (1 + (misses / off_by) ** 2)))  # Cauchy's law
        by_row = np.where(may_go, logsumexp(without_each + if_bad, axis=0), -np.inf)
        total = float(np.logaddexp.reduce(evidence))
        if by_row.max() <= total:
            weighting = Weighting(level, _EXCESS_SHARES[evidence.argmax()], kept)
            return replace(fit, weighting=weighting, log_evidence=total)
        kept[by_row.argmax()] = False
        for_set_aside = for_set_aside + if_bad[:, by_row.argmax()]


def _linear_evidence(fit: Fit, weighting: Weighting) -> tuple[Array, Array, Array]:
    """For each candidate scatter (rows), with the model taken as linear about `fit`: the log evidence with its prior
    chance; the same without each row in turn (columns); and how far each row is from what the others predict.
    """
    spreads = weighting.spreads(fit.problem)
    weights = weighting.kept / spreads
    basis, triangle = np.linalg.qr(fit.design * weights[..., None])
    target = fit.residuals * weights
    left = target - np.einsum("crk,ck->cr", basis, np.einsum("crk,cr->ck", basis, target))
    log_volume = -np.log(np.abs(np.diagonal(triangle, axis1=1, axis2=2)) / np.sqrt(2 * np.pi) + 1e-300).sum(axis=1)
    log_density = -np.log(np.sqrt(2 * np.pi) * spreads)
    evidence = _log_chances() + log_volume + log_density @ weighting.kept - (left**2).sum(axis=1) / 2
    unexplained = np.maximum(1 - (basis**2).sum(axis=2), 1e-9)  # one less the row's leverage
    given_the_others = log_density + np.log(unexplained) / 2 - left**2 / unexplained / 2
    return evidence, evidence[:, None] - given_the_others, left / unexplained * spreads


def _log_chances() -> Array:
    """The prior probability of each of _EXCESS_SHARES."""
    sizes = np.array([len(np.unique(column)) - 1 for column in _EXCESS_SHARES.T])
    return np.log(np.where(_EXCESS_SHARES > 0, _CHANCE_OF_EXCESS / sizes, 1 - _CHANCE_OF_EXCESS)).sum(axis=1)
