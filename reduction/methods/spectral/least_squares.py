"""Weighted least squares with priors and bounds, for a model that is costly to evaluate.

A prior counts as one more reading, of its unknown. So residuals, weights and the rows of a design hold the readings
first, and then the priors.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....physics.constants import Array

STEP = 1e-4
"""Derivatives are taken over this share of a prior's spread."""
_CONVERGED = 0.25
"""A step that promises to lower chi-square by less than this moves no result by more than half of its noise."""
_SMALL_GAIN = 0.02
"""Nor is this share of chi-square worth a step, where the model fits badly."""
_LONGEST_STEP = 1.5
"""In spreads of the prior. The model is far from linear over more than that."""
_MOST_STEPS, _MOST_ROUGH_STEPS = 10, 7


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
        return np.concatenate((self.q - fitted, self.of_priors("typical") - unknowns), axis=-1)

    def at(self, unknowns: Array, known: Array | None = None) -> "Trial":
        """These unknowns with their readings, unless those are known already, and their derivatives."""
        fitted: Array = self.predict(unknowns[None])[0] if known is None else known
        steps = STEP * self.of_priors("spread")
        derivatives = (self.predict(unknowns + np.diag(steps)) - fitted).T / steps
        return Trial(self, unknowns, fitted, np.vstack((derivatives, np.eye(len(steps)))))


@dataclass(frozen=True)
class Trial:
    """Some unknowns, the readings that they give, and the `design`: the derivatives by each unknown (columns)."""

    problem: Problem
    unknowns: Array
    fitted: Array
    design: Array

    @property
    def residuals(self) -> Array:
        return self.problem.residuals(self.unknowns, self.fitted)

    def squares(self, weights: Array) -> float:
        """Chi-square, with the priors."""
        return _squares(self.residuals, weights)

    def gain(self, weights: Array) -> Array:
        """How each unknown (rows) moves with each reading, and then with each prior's typical value."""
        return np.linalg.pinv(self.design * weights[:, None]) * weights


def descend(trial: Trial, weights: Array, *, roughly: bool = False) -> Trial:
    """Levenberg and Marquardt's descent; `trial` itself if it is the minimum already.

    `roughly` corrects the derivatives by each step's outcome (Broyden), instead of computing them anew.
    """
    problem, damping = trial.problem, 0.0
    for _ in range(_MOST_ROUGH_STEPS if roughly else _MOST_STEPS):
        step, before = _step(trial, weights, damping), trial.squares(weights)
        promised = before - _squares(trial.residuals - trial.design @ step, weights)
        if promised < _CONVERGED + _SMALL_GAIN * before:
            break
        unknowns = trial.unknowns + step
        fitted = problem.predict(unknowns[None])[0]
        better = _squares(problem.residuals(unknowns, fitted), weights) < before
        if roughly:
            trial = replace(trial, design=_corrected_design(trial, step, fitted))
        if better:
            trial = Trial(problem, unknowns, fitted, trial.design) if roughly else problem.at(unknowns, fitted)
        damping = damping / 4 if better else max(4 * damping, 1.0)
    return trial


def _squares(residuals: Array, weights: Array) -> float:
    return float(np.sum((residuals * weights) ** 2))


def _step(trial: Trial, weights: Array, damping: float) -> Array:
    """The Gauss-Newton step within the bounds. `damping` holds it back, in units of each prior's own weight."""
    problem, scales = trial.problem, trial.problem.of_priors("spread")
    design = trial.design * weights[:, None] * scales
    normal = design.T @ design + damping * np.diag(weights[-len(scales) :] > 0)
    pull = design.T @ (trial.residuals * weights)
    wanted = trial.unknowns + np.linalg.lstsq(normal, pull)[0] * scales
    step, free = (problem.bounded(wanted) - trial.unknowns) / scales, problem.bounded(wanted) == wanted
    if not free.all():  # the others make up for those that a bound has stopped
        pull_left = pull[free] - normal[np.ix_(free, ~free)] @ step[~free]
        step[free] = np.linalg.lstsq(normal[np.ix_(free, free)], pull_left)[0]
    longest = np.abs(step[weights[-len(scales) :] > 0]).max()
    step *= _LONGEST_STEP / max(longest, _LONGEST_STEP)
    return problem.bounded(trial.unknowns + step * scales) - trial.unknowns


def _corrected_design(trial: Trial, step: Array, fitted: Array) -> Array:
    """The least change of the derivatives with which this step would have been foreseen."""
    surprise = np.append(fitted - trial.fitted, step) - trial.design @ step
    direction = step / trial.problem.of_priors("spread") ** 2
    return trial.design + np.outer(surprise, direction / (direction @ step))
