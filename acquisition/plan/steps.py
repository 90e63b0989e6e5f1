"""A plan's tables spelt out as a list of steps, and how long each should take."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...instruments import StageSettings
from .sections import PlanTables, Route


class Stretch(NamedTuple):
    """The part of a sweep that belongs to one position: from halfway to the one before, to halfway to the next.

    A pass starts and ends on a position. There the probe rests, for as long as the missing half would have taken.
    """

    from_m: float
    to_m: float
    starts_pass: bool
    ends_pass: bool

    @property
    def direction(self) -> int:
        """-1 on the way in, toward the target, and +1 on the way out."""
        return 1 if self.to_m > self.from_m else -1

    def travel_s(self, speed_m_s: float) -> float:
        return abs(self.to_m - self.from_m) / speed_m_s

    def duration_s(self, speed_m_s: float) -> float:
        return self.travel_s(speed_m_s) * (2 if self.starts_pass or self.ends_pass else 1)


class Step(NamedTuple):
    """One stay of the probe, or one `stretch` of a sweep. `kind` and `view` are those of the point it records.

    With `s_m` None, the probe stays where it is.
    """

    kind: str
    s_m: float | None
    view: str = "cold"
    stretch: Stretch | None = None

    @property
    def sight(self) -> str:
        """What the operator must put before the radiometer."""
        return "zero" if self.kind == "zero" else self.view


class Timing(NamedTuple):
    move_s: float
    settle_s: float
    dwell_s: float


def count_measurements(tables: PlanTables) -> int:
    route = tables.sequence
    alone = "hot-alone" in route.views
    passes = route.repeats * (2 if tables.sweep else 1)
    return len(route.positions) * passes * (len(route.views) - alone) + alone


def expand(tables: PlanTables) -> tuple[Step, ...]:
    """Zero and reference readings come first, last, and after every so many positions.

    A sweep is never broken for them: they wait until it is out again. The hot target alone needs the flame out, so
    it is read once, at the very end.
    """
    zero, reference, route = tables.zero, tables.reference, tables.sequence
    visits = list(_round_trips(route) if tables.sweep else _stays(route))
    positions_each = 2 * len(route.positions) if tables.sweep else 1

    def due(done: int, every: int | None) -> bool:
        passed = every is not None and done * positions_each // every > (done - 1) * positions_each // every
        return done in (0, len(visits)) or passed

    steps: list[Step] = []
    for done in range(len(visits) + 1):
        checks = []
        if reference and due(done, reference.every):
            checks.append(Step("reference", reference.position))
        if zero and due(done, zero.every):
            checks.insert(len(checks) if done else 0, Step("zero", None if zero.shutter else tables.traverse.park))
        steps += checks
        steps += visits[done] if done < len(visits) else []
    if "hot-alone" in route.views:
        steps.append(Step("measure", min(route.positions), "hot-alone"))
    return tuple(steps)


def _views_of_gas(route: Route) -> list[str]:
    return [view for view in route.views if view != "hot-alone"]


def _stays(route: Route) -> Iterator[list[Step]]:
    """The measurements, grouped by arrival at a position."""
    views = _views_of_gas(route)
    groups = [views] if route.change_view == "at each position" else [[view] for view in views]
    for number, group in enumerate(groups * route.repeats):
        back = route.order == "there and back" and number % 2
        for s_m in reversed(route.positions) if back else route.positions:
            yield [Step("measure", s_m, view) for view in group]
            group.reverse()  # the next position starts with the view that is already in place


def _round_trips(route: Route) -> Iterator[list[Step]]:
    """The stretches of a sweep, grouped by round trip: in from the farthest position, and out again."""
    outward = sorted(route.positions)
    for view in _views_of_gas(route) * route.repeats:
        yield [*_one_pass(outward[::-1], view), *_one_pass(outward, view)]


def _one_pass(positions_m: Sequence[float], view: str) -> Iterator[Step]:
    edges_m = [positions_m[0], *((one + other) / 2 for one, other in pairwise(positions_m)), positions_m[-1]]
    for index, s_m in enumerate(positions_m):
        stretch = Stretch(edges_m[index], edges_m[index + 1], index == 0, index == len(positions_m) - 1)
        yield Step("measure", s_m, view, stretch)


def time_steps(
    steps: Sequence[Step], tables: PlanTables, stage: StageSettings, sample_time_s: float
) -> tuple[Timing, ...]:
    """How long each step takes to get there, to settle and to sample, in seconds."""
    settling = tables.settling
    settle_s = settling.time + (
        0.0 if settling.tolerance is None else 2 * window_samples(tables, sample_time_s) * sample_time_s
    )
    timings, here_m = [], tables.traverse.s_at_zero
    for step in steps:
        stretch = step.stretch
        there_m = stretch.from_m if stretch else here_m if step.s_m is None else step.s_m
        move_s = 0.0 if there_m == here_m else stage.move_time_s(abs(there_m - here_m))
        if stretch and tables.sweep:
            timings.append(Timing(move_s, settle_s * stretch.starts_pass, stretch.duration_s(tables.sweep.speed)))
        else:
            timings.append(Timing(move_s, settle_s, tables.sampling.samples * sample_time_s))
        here_m = stretch.to_m if stretch else there_m
    return tuple(timings)


def window_samples(tables: PlanTables, sample_time_s: float) -> int:
    """How many samples make one of the two windows that settling compares."""
    return max(3, round(tables.settling.window / max(sample_time_s, 0.01)))
