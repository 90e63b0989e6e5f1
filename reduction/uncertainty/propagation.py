"""Propagation after the GUM: linear, by source, with common errors correlated across positions."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...physics.constants import Array
from ...physics.measurement import Measurement
from ..traverse.calibrated import Columns, Traverse

STEP = 1e-3
"""Derivatives are taken over this share of a standard uncertainty."""


@dataclass(frozen=True)
class Estimates:
    """Values along the ray with their standard uncertainties; NaN where undetermined."""

    value: Array
    u: Array

    def __getitem__(self, index: int) -> Measurement:
        return Measurement(float(self.value[index]), float(self.u[index]))

    def masked(self, undetermined: np.ndarray) -> "Estimates":
        return Estimates(np.where(undetermined, np.nan, self.value), np.where(undetermined, np.nan, self.u))

    def widened(self, u: Array | float) -> "Estimates":
        return Estimates(self.value, np.hypot(self.u, u))


@dataclass(frozen=True)
class Linear:
    """A result with its derivatives by column, and `terms`: signed errors of its own, such as a model's."""

    value: float
    gradient: Columns = field(default_factory=dict)
    terms: Mapping[str, float] = field(default_factory=dict)

    def measure(self, traverse: Traverse) -> Measurement:
        variances = {name: term**2 for name, term in self.terms.items()}
        for source in traverse.sources:
            effects = [self.gradient[name] * shift for name, shift in source.shifts.items() if name in self.gradient]
            if effects:
                effect = sum(effects[1:], effects[0])
                variance = effect.sum() ** 2 if source.common else effect @ effect
                variances[source.name] = variances.get(source.name, 0.0) + float(variance)
        return from_variances(self.value, variances)


def from_variances(value: float, variances: Mapping[str, float]) -> Measurement:
    budget = sorted(((name, math.sqrt(v)) for name, v in variances.items() if v > 0), key=lambda row: -row[1])
    return Measurement(float(value), math.sqrt(sum(variances.values())), tuple(budget))


def chain(value: float, *parts: tuple[float, Linear]) -> Linear:
    """A function of other results, given its derivative by each."""
    gradient: dict[str, Array] = {}
    terms: dict[str, float] = {}
    for derivative, part in parts:
        for name, column in part.gradient.items():
            gradient[name] = gradient.get(name, 0.0) + derivative * column
        for name, term in part.terms.items():
            terms[name] = terms.get(name, 0.0) + derivative * term
    return Linear(float(value), gradient, terms)


def propagate(
    function: Callable[[Columns], Mapping[str, Array]], traverse: Traverse, uses: tuple[str, ...], reach: int
) -> dict[str, Estimates]:
    """Results along the ray, each of which depends on at most `reach` neighbouring positions.

    `function` gets every variant of the columns it `uses` in one call. Positions `reach` apart share a variant,
    since no result sees both: the work is linear in the number of positions.
    """
    variants = [{}, *_variants(traverse, uses, reach)]
    columns = {name: np.tile(traverse.columns[name], (len(variants), 1)) for name in uses}
    for row, shifts in enumerate(variants):
        for name, shift in shifts.items():
            columns[name][row] += STEP * shift
    with np.errstate(all="ignore"):  # what cannot be determined comes out as NaN, and is flagged by the caller
        estimates = {}
        for name, values in function(columns).items():
            u = np.sqrt(((values[1:] - values[0]) ** 2).sum(axis=0)) / STEP
            estimates[name] = Estimates(values[0], u).masked(~np.isfinite(values[0] + u))
    return estimates


def _variants(traverse: Traverse, uses: tuple[str, ...], reach: int) -> Iterator[Columns]:
    turn = np.arange(len(traverse.s_m)) % reach
    for source in traverse.sources:
        shifts = {name: shift for name, shift in source.shifts.items() if name in uses}
        if shifts and source.common:
            yield shifts
        elif shifts:
            for index in range(min(reach, len(turn))):
                yield {name: shift * (turn == index) for name, shift in shifts.items()}


def draw(traverse: Traverse, uses: tuple[str, ...], rows: np.ndarray, count: int, rng: np.random.Generator) -> Columns:
    """`count` random variants of some rows of the traverse, for Monte Carlo."""
    columns = {name: np.tile(traverse.columns[name][rows], (count, 1)) for name in uses}
    for source in traverse.sources:
        if shifts := {name: shift[rows] for name, shift in source.shifts.items() if name in uses}:
            errors = rng.standard_normal((count, 1 if source.common else len(rows)))
            for name, shift in shifts.items():
                columns[name] += errors * shift
    return columns
