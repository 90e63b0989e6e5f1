"""The plan's own tables. Attributes are named as the keys in the file, and hold SI values."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...instruments import StageMap
from ...instruments.tables import (
    Duration,
    Fraction,
    Length,
    PlanTable,
    Position,
    Speed,
    Temperature,
    TemperatureDifference,
    in_unit,
    parse_table,
)
from ...physics.formatting import in_mm
from ...physics.units import parse_quantity
from ...runfile import limits

MOST_SAMPLES = 100_000
"""Of one channel at one point."""
STEADY_BLOCKS = 10
"""A steady start compares means over this many parts of its time, so that flicker does not count as change."""
Flux = Annotated[float, in_unit("W/m2"), Field(gt=0, le=1e7)]
SampleCount = Annotated[int, Field(ge=1, le=MOST_SAMPLES)]
Every = Annotated[int, Field(ge=1)]
_DUST_M = 1e-9


class About(PlanTable):
    """[run]"""

    title: str = ""
    operator: str = ""
    notes: str = ""


class Geometry(PlanTable):
    """[traverse]. `limits` are in the stage's own coordinates; the other lengths are S."""

    s_at_zero: Position
    direction: Literal["toward target", "away from target"]
    limits: Annotated[list[Position], Field(min_length=2, max_length=2)]
    clearance: Length
    park: Length
    tolerance: Annotated[Length, Field(gt=0, le=0.05)] = 0.5e-3

    @property
    def stage_map(self) -> StageMap:
        return StageMap(self.s_at_zero, -1 if self.direction == "toward target" else 1)

    def problem(self, s_m: float, slack_m: float = _DUST_M) -> str | None:
        """Why the probe must not be at this S, or None."""
        if not s_m >= self.clearance - slack_m:
            return f"S = {in_mm(s_m)} is closer to the target than traverse.clearance, {in_mm(self.clearance)}"
        position_m = self.s_at_zero - s_m if self.direction == "toward target" else s_m - self.s_at_zero
        low, high = self.limits
        if not low - slack_m <= position_m <= high + slack_m:
            return (
                f"S = {in_mm(s_m)} is stage position {in_mm(position_m)}, "
                f"outside traverse.limits, {in_mm(low)} to {in_mm(high)}"
            )
        return None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.limits[0] >= self.limits[1]:
            raise ValueError("limits must give the lower stage position first")
        if problem := self.problem(self.park):
            raise ValueError(f"park: {problem}")
        return self


def _spread(given: Any) -> Any:
    """{first, last, count} as a list of evenly spaced positions."""
    if not isinstance(given, dict):
        return given
    count = given.get("count")
    if set(given) != {"first", "last", "count"} or type(count) is not int or not 2 <= count <= limits.POSITIONS:
        example = '{first = "50 mm", last = "500 mm", count = 10}'
        raise ValueError(f"write a list, or {example} with a count from 2 to {limits.POSITIONS}")
    first, last = (parse_quantity(given[key], "m", where=key) for key in ("first", "last"))
    return [f"{first + (last - first) * index / (count - 1):.9f} m" for index in range(count)]


class Route(PlanTable):
    """[sequence]"""

    positions: Annotated[list[Length], Field(min_length=1, max_length=limits.POSITIONS), BeforeValidator(_spread)]
    repeats: int = Field(default=1, ge=1, le=limits.POINTS)
    order: Literal["one way", "there and back"] = "one way"
    views: list[Literal["cold", "hot", "mirror", "hot-alone"]] = Field(default=["cold"])
    change_view: Literal["at each position", "after each pass"] = "at each position"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "cold" not in self.views or len(set(self.views)) < len(self.views):
            raise ValueError('views must hold "cold", and no view twice')
        if "hot-alone" in self.views and "hot" not in self.views:
            raise ValueError('the view "hot-alone" is of use only with "hot"')
        return self


class Settling(PlanTable):
    """[settling]. With a `tolerance`, the wait goes on from `time` until the signal is steady, up to `longest`."""

    time: Duration
    tolerance: Flux | None = None
    window: Annotated[Duration, Field(gt=0, le=600)] = 1.0
    longest: Annotated[Duration, Field(le=3600)] = 60.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.tolerance is None and self.model_fields_set & {"window", "longest"}:
            raise ValueError("window and longest apply only with a tolerance")
        if self.tolerance is not None and self.longest < self.time + 2 * self.window:
            raise ValueError("longest must be at least time plus two windows")
        return self


class Sampling(PlanTable):
    """[sampling]. With a `target_error`, `samples` is the least number."""

    samples: SampleCount
    interval: Annotated[Duration, Field(le=3600)] = 0.0
    target_error: Flux | None = None
    most_samples: SampleCount | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.target_error is None) != (self.most_samples is None):
            raise ValueError("target_error and most_samples go together")
        if self.most_samples is not None and not 10 <= self.samples <= self.most_samples:
            raise ValueError("with a target_error, samples must be from 10 to most_samples")
        return self


class Sweep(PlanTable):
    """[sweep]. The probe does not stop at the positions: it moves steadily in past them all, and out again."""

    speed: Speed
    """Of the probe while it sweeps, like "8 mm/s"."""


class SteadyStart(PlanTable):
    """[steady]. The traverse starts only once these channels have held still."""

    within: Annotated[dict[str, str], Field(min_length=1)]
    """By channel name, the width of the band that its readings must stay in, like {gas = "5 K"}."""
    time: Annotated[Duration, Field(gt=0, le=86_400)]
    """For how long they must have stayed in it."""
    longest: Annotated[Duration, Field(le=7 * 86_400)] = 4 * 3600.0
    """The run stops, and can be resumed, if they are not steady by then."""
    position: Length | None = None
    """The S at which the probe waits. By default it waits at park."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.longest <= self.time:
            raise ValueError(f"longest ({self.longest:g} s) must be more than time")
        return self


class Zero(PlanTable):
    """[zero]"""

    every: Every | None = None
    shutter: bool = False
    largest: Flux = 500.0


class ReferenceVisits(PlanTable):
    """[reference]"""

    position: Length
    every: Every | None = None


class BlackBody(PlanTable):
    """[black_body]"""

    set_points: Annotated[list[Temperature], Field(min_length=3, max_length=200)]
    samples: Annotated[SampleCount, Field(ge=5)] = 40
    settling: Duration = 10.0
    emissivity: Annotated[Fraction, Field(ge=0.5)] = 1.0
    u_emissivity: Annotated[Fraction, Field(le=0.2)] = 0.0
    u_temperature: TemperatureDifference = 0.0
    stability: TemperatureDifference = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(set(self.set_points)) < 3:
            raise ValueError("set_points needs three different temperatures or more")
        return self


class Interlock(PlanTable):
    """[interlocks.CHANNEL]. Its limits are in the channel's unit: `parse_interlock` reads them."""

    trip_below: float | None = None
    trip_above: float | None = None
    timeout: Annotated[Duration, Field(gt=0, le=600)] = 10.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.trip_below is None and self.trip_above is None:
            raise ValueError("give trip_above, trip_below or both")
        if self.trip_below is not None and self.trip_above is not None and self.trip_below >= self.trip_above:
            raise ValueError("trip_below must be less than trip_above")
        return self


def parse_interlock(table: Any, unit: str, where: str) -> Interlock:
    """The interlock of a channel that reads in `unit`. Its limits may be written in any unit of that kind."""
    if isinstance(table, dict):
        sides = [key for key in ("trip_below", "trip_above") if key in table]
        table = table | {key: parse_quantity(table[key], unit, where=f"{where}.{key}") for key in sides}
    return parse_table(Interlock, table, where)


class PlanTables(PlanTable):
    """The tables above that have a fixed name."""

    run: About = Field(default_factory=About)
    traverse: Geometry
    sequence: Route
    settling: Settling
    sampling: Sampling
    zero: Zero | None = None
    reference: ReferenceVisits | None = None
    black_body: BlackBody | None = None
    sweep: Sweep | None = None
    steady: SteadyStart | None = None
