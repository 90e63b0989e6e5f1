"""How the furnace changed during a run, from the positions that were read more than once.

An interruption divides a run into parts, and the furnace may be at any other level after it.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from ...physics.constants import Array
from ...physics.formatting import in_mm
from ...runfile.run import Run
from .drift import Course, Trend

_COARSEST = 0.03
"""A change that is known less well than this share is not corrected: that would add more error than it removes."""
_COARSEST_SWEPT_DRIFT = 0.005
"""A sweep's drift that is known less well than this is left alone: averaging the two ways cancels it anyway."""
_LEAST_FACTOR = 0.5
"""A furnace that fell to half its radiation was not drifting, and no factor describes it."""
_WORTH_A_REMARK = 0.02
_TYPICAL_DRIFT, _TYPICAL_STEP = 0.05, 0.2
"""The spreads assumed over a run and across an interruption. They matter only where the repeats say nothing."""
_SUDDEN_CHI_SQUARED = 7.0
"""By this much a sudden change must improve a sweep's fit. Noise does so now and then, which only widens u."""
_SUDDEN_WORTH_A_REMARK = 0.005
_FEWEST_REPEATS = 5
_MOST_MOMENTS, _DOUBTS_KEPT = 100, 3


def parts_of(run: Run) -> np.ndarray:
    """For each point, how many times the run had been resumed before it."""
    resumed = np.array([bool(detail.get("resumed")) for detail in run.details])
    return np.cumsum(resumed & (run.points["kind"] == b"reference"))


def _of_the_gas(run: Run) -> np.ndarray:
    """The points that show the furnace: measurements and revisits."""
    return np.flatnonzero(np.isin(run.points["kind"], (b"measure", b"reference")))


def _last_before(points: np.ndarray, point: int) -> int:
    return int(points[max(np.searchsorted(points, point) - 1, 0)])


class _Revisits:
    """The course of the readings at one position, part by part."""

    def __init__(self, run: Run, visits: np.ndarray, values: Array, errors: Array) -> None:
        self._time_s, parts = run.points["time_s"], parts_of(run)
        seen = np.unique(parts[visits])
        self._part = np.clip(np.searchsorted(seen, parts, "right") - 1, 0, None)  # one without a visit joins the last
        self._visits = [visits[parts[visits] == part] for part in seen]
        self._courses = [Course.fitting(self._time_s[own], values[own], errors[own]) for own in self._visits]
        self.points, self._read = visits, _of_the_gas(run)

    def trend(self, values: Array, errors: Array, _: Array) -> Trend | None:
        """None if the channel was read at fewer than two visits. One that it missed is filled in from the others."""
        read = self.points[np.isfinite(values[self.points])]
        if len(read) < 2:
            return None
        values = np.where(np.isfinite(values), values, np.interp(self._time_s, self._time_s[read], values[read]))
        value, rows = np.zeros(len(values)), []
        for part, (visits, course) in enumerate(zip(self._visits, self._courses, strict=True)):
            own, inside = course.trend(values[visits], errors[visits], self._time_s), self._part == part
            value += own.value * inside
            rows += list(own.errors * inside)
        for part, (before, after) in enumerate(pairwise(self._visits)):
            rows.append(self._earlier_change(value, before[-1], after[0]) * (self._part == part))
        return Trend(value, np.array(rows))

    def _earlier_change(self, value: Array, last_visit: int, next_visit: int) -> Array:
        """What is put down to an interruption may instead have been drift since the last visit: as likely as not."""
        time_s = self._time_s
        share = np.clip((time_s - time_s[last_visit]) / (time_s[next_visit] - time_s[last_visit]), 0.0, 1.0)
        return (value[next_visit] - value[_last_before(self._read, next_visit)]) * share / 2


class _Repeats:
    """From every position of a sweep that was passed twice: a steady drift, a step at each interruption, and one
    sudden change if the repeats show it.

    A sudden change on the way in and one at the same S on the way out set the two ways apart alike. So the moments
    that fit are averaged, and their spread is an error.
    """

    def __init__(
        self, run: Run, points: np.ndarray, groups: np.ndarray, values: Array, errors: Array, changing: Array
    ) -> None:
        self.points, self._groups = points, groups
        self._causes, self._doubts = changes_over(run), np.zeros((0, len(values)))
        self.sudden = False
        _, covariance, misfit = self._fit(self._causes, values, errors, changing)
        if _TYPICAL_DRIFT * np.sqrt(covariance[0, 0]) > _COARSEST_SWEPT_DRIFT:
            self._causes = self._causes[1:]
        else:
            self._look_for_sudden_change(misfit, values, errors, changing)

    @property
    def shows_anything(self) -> bool:
        return len(self._causes) > 0

    def _look_for_sudden_change(self, misfit: float, values: Array, errors: Array, changing: Array) -> None:
        moments = self.points[1:][:: -(-len(self.points) // _MOST_MOMENTS)]
        steps = _TYPICAL_STEP * (np.arange(len(values)) >= moments[:, None])
        misfits = np.array([self._fit(np.vstack((self._causes, step)), values, errors, changing)[2] for step in steps])
        # The stretches' errors include what a sudden change did to them, so the best fit's own scatter is the measure.
        freedom = len(self.points) - len(np.unique(self._groups)) - len(self._causes) - 1
        scatter = max(float(misfits.min()) / max(freedom, 1), 1e-12)
        if freedom < _FEWEST_REPEATS or (misfit - misfits.min()) / scatter < _SUDDEN_CHI_SQUARED:
            return
        chances = np.exp((misfits.min() - misfits) / scatter / 2)
        chances /= chances.sum()
        mean_step = chances @ steps
        _, spreads, shapes = np.linalg.svd(np.sqrt(chances)[:, None] * (steps - mean_step), full_matrices=False)
        self.sudden, self._causes = True, np.vstack((self._causes, mean_step))
        self._doubts = (spreads[:, None] * shapes)[:_DOUBTS_KEPT]

    def trend(self, values: Array, errors: Array, changing: Array) -> Trend:
        sizes, covariance, _ = self._fit(self._causes, values, errors, changing)
        of_sizes = np.linalg.cholesky(covariance).T @ self._causes
        return Trend(1 + sizes @ self._causes, np.vstack((of_sizes, sizes[-1] * self._doubts)))

    def _fit(self, causes: Array, values: Array, errors: Array, changing: Array) -> tuple[Array, Array, float]:
        """Least squares for value = the position's own level + changing x (the sum of causes x their sizes).

        Returns the sizes, their covariance and chi-squared. Each size is expected to be 0 +- 1.
        """
        usable = np.isfinite((values + changing)[self.points]) & (errors[self.points] > 0)
        points, groups = self.points[usable], self._groups[usable]
        weights = errors[points] ** -2.0

        def about_own_level(column: Array) -> Array:
            return column - np.bincount(groups, weights * column)[groups] / np.bincount(groups, weights)[groups]

        level, apart = changing[points] - about_own_level(changing[points]), about_own_level(values[points])
        design = np.array([level * about_own_level(cause[points]) for cause in causes])
        covariance = np.linalg.inv((design * weights) @ design.T + np.eye(len(design)))
        sizes = covariance @ (design * weights) @ apart
        return sizes, np.asarray(covariance, float), float(weights @ (apart - sizes @ design) ** 2)


def changes_over(run: Run) -> Array:
    """By point, the typical relative change from each cause: a row for steady drift, and one for each interruption."""
    time_s, parts = run.points["time_s"], parts_of(run)
    (measured,) = np.nonzero(run.points["kind"] == b"measure")
    read = _of_the_gas(run)
    passed_s = np.diff(time_s[read]) * (np.diff(parts[read]) == 0)  # an interruption's own time does not count
    running_s = np.interp(np.arange(len(time_s)), read, np.append(0.0, np.cumsum(passed_s)))
    drift = (running_s - running_s[measured].mean()) / max(float(np.ptp(running_s[measured])), 1e-9)
    steps = [(parts >= part) - np.mean(parts[measured] >= part) for part in range(1, parts[-1] + 1)]
    return np.array([_TYPICAL_DRIFT * drift, *(_TYPICAL_STEP * step for step in steps)], float)


class FurnaceDrift:
    """Finds the furnace's change in the gas's radiation at each point, and decides whether it can be corrected.

    `changing` is the part of each value that follows the furnace. `report` is JSON for the result.
    """

    def __init__(
        self, run: Run, gas_W_m2: Array, errors: Array, changing: Array, *, swept: bool, correct: bool
    ) -> None:
        self._run, self._weights = run, _level_weights(run, changing)
        self._model = _repeats(run, gas_W_m2, errors, changing) if swept else _revisits(run, gas_W_m2, errors)
        self.report: dict[str, Any] = {}
        self.remarks: list[str] = []
        change = self._relative(gas_W_m2, errors, changing)
        corrected = change is not None and correct and self._is_fine(change)
        self.of_radiation = change if corrected else None
        """By point, how far the gas's radiation stood above its mean over the run, if that is to be corrected."""
        if change:
            self._describe(change, corrected=corrected, wanted=correct)
        elif parts_of(run).any():
            self.remarks.append(
                "The run was interrupted, and the repeated reading does not show how the furnace changed meanwhile. "
                "No step is corrected."
            )

    def factor(self, values: Array, errors: Array) -> Trend | None:
        """The same for another channel, with the same rows of errors. None if it is not corrected."""
        change = self._relative(values, errors, values) if self.of_radiation else None
        return change if change and self._is_fine(change) else None

    def _relative(self, values: Array, errors: Array, changing: Array) -> Trend | None:
        found = self._model.trend(values, errors, changing) if self._model else None
        if found is None or not found.value.min() > _LEAST_FACTOR * max(found.value @ self._weights, 0.0):
            return None
        return found.relative(self._weights)

    def _total_and_steps(self, change: Trend) -> tuple[dict[str, float], list[dict[str, float]]]:
        """The change from the first point to the last, and the change across each interruption."""
        read, resumed = _of_the_gas(self._run), np.flatnonzero(np.diff(parts_of(self._run), prepend=0)).tolist()
        return change.change(read[0], read[-1]), [change.change(_last_before(read, point), point) for point in resumed]

    def _is_fine(self, change: Trend) -> bool:
        total, steps = self._total_and_steps(change)
        return all(each["u"] < _COARSEST for each in (total, *steps))

    def _describe(self, change: Trend, *, corrected: bool, wanted: bool) -> None:
        total, steps = self._total_and_steps(change)
        found, model = {"change": total, "steps": steps, "corrected": corrected}, self._model
        if isinstance(model, _Revisits):
            s_m = float(self._run.points["s_commanded_m"][model.points[0]])
            what = f"reading at {in_mm(s_m, 0)}"
            self.report["reference"] = {"s_m": s_m, "visits": len(model.points), **found}
        else:
            what, self.report["repeats"] = "gas's radiation", found
        outcome = "This is corrected to the mean over the run." if corrected else "This is not corrected."
        if abs(total["value"]) > max(_WORTH_A_REMARK, 2 * total["u"]) or (wanted and not corrected):
            self.remarks.append(f"The {what} changed by {_share(total)} during the run. {outcome}")
        for step in steps:
            if abs(step["value"]) > 3 * step["u"]:
                self.remarks.append(f"The {what} stepped by {_share(step)} across an interruption. {outcome}")
        if isinstance(model, _Repeats) and model.sudden and abs(total["value"]) > _SUDDEN_WORTH_A_REMARK:
            self.remarks.append(
                "The furnace seems to have changed suddenly during the sweep. The readings cannot tell whether that "
                "was on the way in or out, and the uncertainty allows for either."
            )


def _share(change: dict[str, float]) -> str:
    return f"{change['value']:+.1%} +- {change['u']:.1%}"


def _level_weights(run: Run, gas_W_m2: Array) -> Array:
    """Readings are corrected to the mean over the measured points, where a part counts by its strength of signal.

    So a part that ended in the cold layer, whose step is known badly, does not set the level of the rest.
    """
    parts, measured = parts_of(run), run.points["kind"] == b"measure"
    signal = np.bincount(parts, np.abs(np.nan_to_num(gas_W_m2)) * measured) / np.maximum(
        np.bincount(parts, measured), 1
    )
    weights = (signal[parts] + 1e-9) * measured
    return weights / weights.sum()


def _revisits(run: Run, values: Array, errors: Array) -> _Revisits | None:
    """The measured point at that position joins in only where it must: the correction would share its error."""
    kind, place_m, parts = run.points["kind"], run.points["s_commanded_m"], parts_of(run)
    usable = (run.points["view"] == b"cold") & np.isfinite(values)
    there = usable & np.isin(place_m, place_m[usable & (kind == b"reference")][:1])
    revisits = there & (kind == b"reference")
    too_few = np.bincount(parts, revisits)[parts] < 2
    (visits,) = np.nonzero(revisits | (there & too_few & (kind == b"measure")))
    return _Revisits(run, visits, values, errors) if len(visits) > 1 else None


def _repeats(run: Run, values: Array, errors: Array, changing: Array) -> _Repeats | None:
    kind, view = run.points["kind"], run.points["view"]
    (points,) = np.nonzero(np.isin(kind, (b"measure", b"reference")) & (view != b"hot-alone") & np.isfinite(values))
    _, groups, counts = np.unique(
        run.points[["view", "s_commanded_m"]][points], return_inverse=True, return_counts=True
    )
    if counts.max(initial=0) < 2:
        return None
    repeats = _Repeats(run, points, groups, values, errors, changing)
    return repeats if repeats.shows_anything else None
