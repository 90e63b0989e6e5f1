"""A plan's tables spelt out as a list of steps, and how long each should take."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...instruments import StageSettings
from .sections import PlanTables, Route


class Step(NamedTuple):
    """One stay of the probe. `kind` and `view` are those of the point it records. With `s_m` None, it stays put."""

    kind: str
    s_m: float | None
    view: str = "cold"

    @property
    def sight(self) -> str:
        """What the operator must put before the radiometer."""
        return "zero" if self.kind == "zero" else self.view


class Timing(NamedTuple):
    move_s: float
    settle_s: float
    dwell_s: float


def count_measurements(route: Route) -> int:
    alone = "hot-alone" in route.views
    return len(route.positions) * route.repeats * (len(route.views) - alone) + alone


def expand(tables: PlanTables) -> tuple[Step, ...]:
    """Zero and reference readings come first, last, and after every so many positions.

    The hot target alone needs the flame out, so it is read once, at the very end.
    """
    zero, reference = tables.zero, tables.reference
    open_points = list(_open_points(tables.sequence))
    steps: list[Step] = []
    for done in range(len(open_points) + 1):
        checks = []
        if reference and _due(done, reference.every, len(open_points)):
            checks.append(Step("reference", reference.position))
        if zero and _due(done, zero.every, len(open_points)):
            checks.insert(len(checks) if done else 0, Step("zero", None if zero.shutter else tables.traverse.park))
        steps += checks
        steps += open_points[done] if done < len(open_points) else []
    if "hot-alone" in tables.sequence.views:
        steps.append(Step("measure", min(tables.sequence.positions), "hot-alone"))
    return tuple(steps)


def _due(done: int, every: int | None, total: int) -> bool:
    return done in (0, total) or (every is not None and done % every == 0)


def _open_points(route: Route) -> Iterator[list[Step]]:
    """The measurements, grouped by arrival at a position."""
    views = [view for view in route.views if view != "hot-alone"]
    groups = [views] if route.change_view == "at each position" else [[view] for view in views]
    for number, group in enumerate(groups * route.repeats):
        back = route.order == "there and back" and number % 2
        for s_m in reversed(route.positions) if back else route.positions:
            yield [Step("measure", s_m, view) for view in group]
            group.reverse()  # the next position starts with the view that is already in place


def time_steps(
    steps: Sequence[Step], tables: PlanTables, stage: StageSettings, sample_time_s: float
) -> tuple[Timing, ...]:
    settling = tables.settling
    settle_s = settling.time + (
        0.0 if settling.tolerance is None else 2 * window_samples(tables, sample_time_s) * sample_time_s
    )
    timings, here_m = [], tables.traverse.s_at_zero
    for step in steps:
        there_m = here_m if step.s_m is None else step.s_m
        move_s = 0.0 if there_m == here_m else stage.move_time_s(abs(there_m - here_m))
        timings.append(Timing(move_s, settle_s, tables.sampling.samples * sample_time_s))
        here_m = there_m
    return tuple(timings)


def window_samples(tables: PlanTables, sample_time_s: float) -> int:
    """How many samples make one of the two windows that settling compares."""
    return max(3, round(tables.settling.window / max(sample_time_s, 0.01)))
