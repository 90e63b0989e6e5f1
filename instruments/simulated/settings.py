"""A plan's [simulation] table: the truth behind the simulated instruments. The reduction never reads it."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from ...physics.constants import Array, Values
from ...physics.units import parse_quantity
from ..tables import (
    Duration,
    Fraction,
    Length,
    PlanTable,
    Position,
    Sensitivity,
    Speed,
    Temperature,
    TemperatureDifference,
    Voltage,
    in_unit,
)


@dataclass(frozen=True)
class SimulatedProfile:
    """A value along S: linear between the points and constant beyond them.

    In a plan it is one quantity, or pairs like [["0mm", "1200K"], ["300mm", "1800K"]].
    """

    values: tuple[float, ...]
    s_m: tuple[float, ...] = (0.0,)

    def at(self, s_m: Values) -> Array:
        return np.asarray(np.interp(s_m, self.s_m, self.values))


def _profile(unit: str, low: float, high: float) -> PlainValidator:
    def parse(given: Any) -> SimulatedProfile:
        pairs = given if isinstance(given, list) else [["0m", given]]
        if not pairs or not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
            raise ValueError('write one quantity, or [S, value] pairs like [["0mm", ...], ["300mm", ...]]')
        s_m = tuple(parse_quantity(s, "m") for s, _ in pairs)
        values = tuple(parse_quantity(value, unit) for _, value in pairs)
        if list(s_m) != sorted(set(s_m)):
            raise ValueError("S must increase from pair to pair")
        if not all(low <= value <= high for value in values):
            raise ValueError(f"values must lie between {low:g} and {high:g} {'' if unit == '1' else unit}".rstrip())
        return SimulatedProfile(values, s_m)

    return PlainValidator(parse)


FaultKind = Literal[
    "late",
    "partial",
    "garbled",
    "silent",
    "disconnect",
    "stall",
    "slip",
    "reset",
    "open_thermocouple",
    "cooling_failure",
]


class Fault(PlanTable):
    """One [[simulation.faults]] entry. It strikes at the time `at`, counted from the rig's start.

    late, partial, garbled, silent: the instrument's next reply, after `skip` more, comes `duration` late (5 s),
    is cut short, is corrupted, or is lost. disconnect: the link drops, and stays down for `duration` (0 s).
    stall: a stage jams in its current or next move; a meter hangs for `duration` (5 s). slip: as stall, but the
    controller counts on and notices nothing. reset: a power cycle.
    open_thermocouple: `channel` is open for `duration` (for good). cooling_failure: the flow stops, and the water
    and the probe's body warm up, for `duration` (for good).
    """

    kind: FaultKind
    at: Duration = 0.0
    instrument: str | None = None
    channel: str | None = None
    duration: Duration | None = None
    skip: int = Field(default=0, ge=0)

    @model_validator(mode="after")
    def _aimed(self) -> Self:
        needed = {"open_thermocouple": "channel", "cooling_failure": None}.get(self.kind, "instrument")
        for key in ("instrument", "channel"):
            if (getattr(self, key) is not None) != (key == needed):
                raise ValueError(f"the fault {self.kind} {'needs' if key == needed else 'takes no'} {key}")
        return self


class SimulatedBead(PlanTable):
    """[simulation.bead]: with it, the gas thermocouples are bare beads that lose heat by radiation."""

    diameter: Annotated[Length, Field(gt=0)] = 0.5e-3
    thick_diameter: Annotated[Length, Field(gt=0)] = 1.5e-3
    velocity: Speed = 10.0
    emissivity: Fraction = 0.2
    surroundings: Temperature = 1200.0


class Simulation(PlanTable):
    """Every key has a default: the 1968 experiment with the cavity target, in a grey gas."""

    seed: int = Field(default=0, ge=0)

    medium: Literal["grey", "real-gas"] = "grey"
    temperature: Annotated[SimulatedProfile, _profile("K", 200, 3500)] = SimulatedProfile((1506.0,))
    k: Annotated[SimulatedProfile, _profile("1/m", 0, 1000)] = SimulatedProfile((0.310,))
    p_co2: Annotated[SimulatedProfile, _profile("Pa", 0, 1e6)] = SimulatedProfile((0.0622 * 98066.5,))
    p_h2o: Annotated[SimulatedProfile, _profile("Pa", 0, 1e6)] = SimulatedProfile((0.1101 * 98066.5,))
    soot: Annotated[SimulatedProfile, _profile("1", 0, 1e-3)] = SimulatedProfile((0.0,))
    char: Annotated[SimulatedProfile, _profile("kg/m3", 0, 100)] = SimulatedProfile((0.0,))
    char_radius: Annotated[Length, Field(ge=1e-7, le=1e-3)] = 25e-6
    char_density: Annotated[float, in_unit("kg/m3"), Field(gt=0)] = 1300.0
    cold_layer: Length = 0.152
    probe_cold_layer: Length = 0.0
    flicker: Annotated[SimulatedProfile, _profile("1", 0, 0.5)] = SimulatedProfile((0.002,))
    flicker_time: Annotated[Duration, Field(gt=0)] = 0.5

    target_temperature: Temperature = 300.0
    target_reflectance: Fraction = 0.0
    surroundings_temperature: Temperature = 1200.0

    sensitivity: Sensitivity = 40e-9
    offset: Voltage = 0.0
    drift: Annotated[float, in_unit("V/s"), Field(ge=-1, le=1)] = 0.0
    lag: Duration = 0.5
    noise: Annotated[Voltage, Field(ge=0)] = 0.5e-6
    band_noise: Fraction = 0.002
    thermocouple_noise: TemperatureDifference = 0.5
    bead: SimulatedBead | None = None
    body_temperature: Temperature = 300.0
    water_temperature: Temperature = 293.15
    flow_signal: Voltage = 2.0

    stage_travel: Annotated[Length, Field(ge=0.01)] = 1.0
    """A Zaber stage runs from 0 up to this, and homes to 0. GRBL runs from minus this to 0, and homes to -1 mm."""
    stage_speed: Speed = 0.02
    stage_start: Position | None = None
    """In the stage's coordinates. By default 20 mm from home."""
    stage_homed: bool = False

    faults: list[Fault] = Field(default_factory=list)
