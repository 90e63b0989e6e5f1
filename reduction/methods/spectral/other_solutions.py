"""Looks for another medium and cold layer that explain the readings about as well, with another emissivity.

A long tail of the cold layer, a richer gas and some soot can stand in for each other along a curved valley, which a
linear uncertainty underrates. So the emissivity is held higher and then lower, and all else is fitted again.
"""

import math
from dataclasses import replace

import numpy as np

from ....physics.constants import Array
from .least_squares import Trial, descend
from .robust_fit import robust_fit
from .solution import Solution, fit_real_gas
from .uniform_ray import BALANCE, LOAD

_WORTH_A_LOOK = 0.005
"""Where the priors leave less than this share of the emissivity open, the readings fix it and there is no valley."""
_HELD_OFF = (0.06, 0.25)
"""The emissivity is held three of its uncertainties away, but within these shares."""
_HELD_TO = 0.002


def explored(solution: Solution, path_m: float, *, may_move: bool = True) -> Solution:
    """The solution with its `leeway`, or a better one that was found on the way."""
    by_priors, by_all = solution.spreads(_log_emissivity(solution, solution.states, path_m))
    if not by_priors > _WORTH_A_LOOK and BALANCE not in solution.free:
        return solution
    shift, best, weights = float(np.clip(3 * by_all, *_HELD_OFF)), solution.fit.best, solution.fit.weights
    others = [_held(solution, path_m, side * shift) for side in (-1, 1)]
    rises = [other.squares(weights) - best.squares(weights) for other, _ in others]
    if may_move and min(rises) < 0:
        fit = robust_fit(best.problem, others[int(np.argmin(rises))][0].unknowns)
        if fit.log_evidence > solution.fit.log_evidence:
            return explored(replace(solution, fit=fit), path_m, may_move=False)
    # Chi-square rises by 1 over one standard uncertainty, and by 4 over two.
    widest = max(abs(reached) / math.sqrt(max(rise, 1.0)) for (_, reached), rise in zip(others, rises, strict=True))
    return replace(solution, leeway=math.sqrt(max(widest**2 - by_all**2, 0.0)))


def beside_clean_gas(solution: Solution, path_m: float) -> Solution:
    """Widens the `leeway` of a solution that has no stated composition and less than no particles.

    Such a load stands in for the wrong gas and cold layer, and mostly lowers the emissivity. So the readings are
    fitted again with no particles, and the difference counts as an uncertainty.
    """
    if BALANCE not in solution.free or solution.state[LOAD] >= 0:
        return solution
    traverse = solution.traverse
    clean = fit_real_gas(replace(traverse, conditions=replace(traverse.conditions, particles="none")))
    if not clean.fits:
        return solution
    clean = explored(clean, path_m)
    found, without = (float(_log_emissivity(each, each.state[None], path_m)[0]) for each in (solution, clean))
    return replace(solution, leeway=math.hypot(solution.leeway, without - found))


def _log_emissivity(solution: Solution, states: Array, path_m: float) -> Array:
    return np.log(np.maximum(solution.ray.emissivity(states, np.array([path_m]))[:, 0], 1e-9))


def _held(solution: Solution, path_m: float, shift: float) -> tuple[Trial, float]:
    """The best fit with ln(emissivity) held off by `shift` as one more reading, and the shift that it reached."""
    best, count = solution.fit.best, len(solution.kept)
    problem, at_best = best.problem, _log_emissivity(solution, solution.states[: len(solution.free) + 1], path_m)

    def predict(unknowns: Array) -> Array:
        log_emissivity = _log_emissivity(solution, solution.states_of(unknowns), path_m)
        return np.column_stack((problem.predict(unknowns), log_emissivity))

    holding = replace(problem, predict=predict, q=np.append(problem.q, at_best[0] + shift))
    design = np.insert(best.design, count, solution.derivatives(at_best), axis=0)
    start = Trial(holding, best.unknowns, np.append(best.fitted, at_best[0]), design)
    found = descend(start, np.insert(solution.fit.weights, count, 1 / max(_HELD_TO, abs(shift) / 8)))
    return replace(best, unknowns=found.unknowns, fitted=found.fitted[:-1]), float(found.fitted[-1] - at_best[0])
