"""A fit that finds the readings' true scatter, sets a bad one aside, and gives its evidence.

The evidence is the probability of the readings under the model, whatever its unknowns (Laplace's approximation). It
chooses the scatter and what to set aside, and its ratio between two models says which explains the readings better.
A prior that the readings contradict can be set aside like a reading.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....physics.constants import Array
from .least_squares import Problem, Trial, descend

_MODEL_SHARES = np.array([0.003, 4e-4])
"""What the model cannot follow, as shares of each reading and of the largest. Every reading's weight allows for it."""
_INDEPENDENT_MISFITS = 17
"""The model's misfit is smooth along S, so more positions than this do not average it down any further."""
_OF_EACH, _OF_LARGEST = (0.0, *np.geomspace(0.004, 0.2, 11)), (0.0, *np.geomspace(7e-4, 0.06, 7))
_EXCESS_SHARES = np.array([(of_each, of_largest) for of_each in _OF_EACH for of_largest in _OF_LARGEST])
"""The candidates for scatter beyond the stated, again as shares of each reading and of the largest."""
_CHANCE_OF_EXCESS = 0.3
"""Of each of the two kinds, before the readings are seen."""
_CHANCES = _CHANCE_OF_EXCESS / (np.array([len(_OF_EACH), len(_OF_LARGEST)]) - 1)
_LOG_CHANCES = np.log(np.where(_EXCESS_SHARES > 0, _CHANCES, 1 - _CHANCE_OF_EXCESS)).sum(axis=1)
_FIRST_EXCESS = np.array([0.02, 0.002])
"""Loose enough for a bad reading not to bend the first fit."""
_CHANCE_OF_BAD, _BAD_BY = 0.005, 0.2
"""A reading is taken to be bad this often, and then to be off by about this share."""
_READINGS_PER_BAD, _MOST_BAD = 7, 8
"""At most one in so many may be set aside, and so many in all: more would be a misfit of the model."""
_MOST_REVIEWS = 4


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


@dataclass(frozen=True)
class Fit:
    """The best trial under the likeliest weighting.

    Other weightings are possible too. `unstated_scatter` is each reading's rms over them all, and `doubt` is the
    covariance of the unknowns that they would give.
    """

    best: Trial
    weighting: Weighting
    log_evidence: float
    unstated_scatter: Array
    doubt: Array

    @property
    def weights(self) -> Array:
        return self.weighting.kept / self.weighting.spreads(self.best.problem)


@dataclass(frozen=True)
class _Outcomes:
    """Fits of the model, taken as linear, under several weightings: the log evidence and the step to each."""

    log_evidence: Array
    steps: Array


def robust_fit(problem: Problem, start: Array) -> Fit:
    """The fit from `start`. A bad reading may have misled both that and the first steps, so if one is found the fit
    is made again without it, from the priors' typical values.
    """
    fit = _fit_from(problem, start, _sound_at_sight(problem))
    if fit.weighting.kept[: len(problem.q)].all():
        return fit
    again = _fit_from(problem, problem.of_priors("typical"), fit.weighting.kept[: len(problem.q)])
    return max(fit, again, key=lambda found: found.log_evidence)


def _fit_from(problem: Problem, start: Array, sound: np.ndarray) -> Fit:
    """Fits the `sound` readings loosely, then in turn reviews the weights and fits again, until nothing changes."""
    kept = np.append(sound, np.ones(len(problem.priors), bool))
    weights = kept / Weighting(np.abs(running_median(problem.q)), _FIRST_EXCESS, kept).spreads(problem)
    rough = descend(problem.at(problem.bounded(start)), weights, roughly=True)
    fit = _review(descend(problem.at(rough.unknowns, rough.fitted), weights))
    for _ in range(_MOST_REVIEWS):
        if (best := descend(fit.best, fit.weights)) is fit.best:
            break
        fit = _review(best)
    return fit


def refit(fit: Fit, predict: Callable[[Array], Array]) -> Array:
    """The unknowns for the same readings and weights, by a model that differs a little."""
    best = fit.best
    start = replace(best, problem=replace(best.problem, predict=predict), fitted=predict(best.unknowns[None])[0])
    return descend(start, fit.weights, roughly=True).unknowns


def running_median(values: Array) -> Array:
    """Of each three neighbours: a rising curve as it is, but without a lone spike. Needs four values or more.

    At each end, the line through the next two stands in for the missing neighbour (Tukey's rule).
    """
    inner = np.median([values[:-2], values[1:-1], values[2:]], axis=0)
    first, last = (
        np.median([end, near, 3 * near - 2 * far])
        for end, near, far in ((values[0], *inner[:2]), (values[-1], *inner[:-3:-1]))
    )
    return np.concatenate(([first], inner, [last]))


def _sound_at_sight(problem: Problem) -> np.ndarray:
    """All readings but those that are far from both of their neighbours."""
    level = np.abs(running_median(problem.q))
    return np.abs(problem.q - level) < _BAD_BY * level + 3 * problem.u_q + 0.02 * level.max()


def _review(trial: Trial) -> Fit:
    """Chooses anew how much the readings scatter, and sets rows aside one by one while the evidence gains by it."""
    count, level = len(trial.fitted), np.abs(trial.fitted)
    kept, chances = np.ones(len(trial.design), bool), _LOG_CHANCES
    considered: list[_Outcomes] = []
    while True:
        whole, without_each, misses = _linear_fits(trial, Weighting(level, _EXCESS_SHARES, kept))
        may_go = kept.copy()
        may_go[:count] &= np.count_nonzero(~kept[:count]) < min(count // _READINGS_PER_BAD, _MOST_BAD)
        chances_if_bad = chances[:, None] + np.where(may_go, _log_chance_of_bad(trial, misses), -np.inf)
        as_it_is, if_bad = whole.log_evidence + chances, without_each.log_evidence + chances_if_bad
        considered += [] if considered else [_Outcomes(as_it_is, whole.steps)]
        considered.append(_Outcomes(if_bad, without_each.steps))
        by_row, total = np.logaddexp.reduce(if_bad), float(np.logaddexp.reduce(as_it_is))
        if by_row.max() <= total:
            break
        kept[by_row.argmax()], chances = False, chances_if_bad[:, by_row.argmax()]
    weighting = Weighting(level, _EXCESS_SHARES[as_it_is.argmax()], kept)
    scatter = np.sqrt(np.exp(as_it_is - total) @ weighting.of_shares(_EXCESS_SHARES) ** 2)
    return Fit(trial, weighting, total, scatter, _covariance_about(whole.steps[as_it_is.argmax()], considered))


def _log_chance_of_bad(trial: Trial, misses: Array) -> Array:
    """The probability density that each row is bad and misses by this much. Cauchy's law allows for gross errors."""
    problem, level = trial.problem, np.abs(trial.fitted)
    doubt = np.append(np.full(len(level), _CHANCE_OF_BAD), problem.of_priors("doubt"))
    off_by = np.append(_BAD_BY * (level + 0.05 * level.max()), problem.of_priors("off_by"))
    with np.errstate(divide="ignore"):
        return np.log(doubt / (np.pi * off_by * (1 + (misses / off_by) ** 2)))


def _linear_fits(trial: Trial, weighting: Weighting) -> tuple[_Outcomes, _Outcomes, Array]:
    """For each candidate scatter (first axis): the fit of the kept rows, the fit without each row in turn (second
    axis), and how far each row is from what the others predict.
    """
    spreads, scales = weighting.spreads(trial.problem), trial.problem.of_priors("spread")
    weights = weighting.kept / spreads
    design, target = trial.design * scales * weights[..., None], trial.residuals * weights
    normal = design.transpose(0, 2, 1) @ design + 1e-9 * np.eye(len(scales))
    influence = design @ np.linalg.inv(normal)  # of each row on each unknown
    steps = np.einsum("crk,cr->ck", influence, target)
    left = target - np.einsum("crk,ck->cr", design, steps)

    log_density = -np.log(np.sqrt(2 * np.pi) * spreads)
    log_volume = np.log(np.sqrt(2 * np.pi) * scales).sum() - np.linalg.slogdet(normal)[1] / 2
    evidence = log_volume + log_density @ weighting.kept - (left**2).sum(axis=1) / 2

    unexplained = np.maximum(1 - (influence * design).sum(axis=2), 1e-9)  # one less the row's leverage
    misses = left / unexplained
    given_the_others = log_density + np.log(unexplained) / 2 - left * misses / 2
    without_each = _Outcomes(
        evidence[:, None] - given_the_others, (steps[:, None] - influence * misses[..., None]) * scales
    )
    return _Outcomes(evidence, steps * scales), without_each, misses * spreads


def _covariance_about(chosen_step: Array, considered: list[_Outcomes]) -> Array:
    """Of the unknowns over all the weightings considered, each counted by its evidence."""
    log_evidence = np.concatenate([outcomes.log_evidence.ravel() for outcomes in considered])
    shifts = np.vstack([outcomes.steps.reshape(-1, len(chosen_step)) for outcomes in considered]) - chosen_step
    chances = np.exp(log_evidence - log_evidence.max())
    return (shifts.T * chances) @ shifts / chances.sum()
