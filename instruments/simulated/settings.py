"""A plan's [simulation] table: the truth behind the simulated instruments. The reduction never reads it."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator

from ...physics.constants import ATMOSPHERE_PA, Array, Values
from ...physics.probe import TYPICAL_AIR_X_H2O, TYPICAL_CALIBRATION_K
from ...physics.units import parse_quantity
from ...physics.window import window_from
from ..tables import (
    Duration,
    Fraction,
    Length,
    PlanTable,
    Position,
    Pressure,
    Sensitivity,
    Speed,
    Temperature,
    TemperatureDifference,
    Voltage,
    in_unit,
)
from .faults import Fault

_MOST_WARMING_K = 150.0
"""The furnace's drift and steps are followed to 0.1 % in q this far, and end there."""
_LAG_BY_DIAMETER = 1.5
"""A bead's time constant is rho c d / (6 alpha), and alpha falls as the root of d."""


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


def _window(given: Any) -> str | float:
    if not isinstance(given, str):
        raise ValueError('write a material or a cut-off in quotes, like "sapphire" or "5 um"')
    stated = parse_quantity(given, "m") if given[:1].isdigit() and ":" not in given else given
    window_from(stated)
    return stated


class FurnaceStep(PlanTable):
    """One [[simulation.steps]] entry: the furnace changes suddenly, as when a burner is reset."""

    at: Duration
    """Counted from the run's start."""
    by: Annotated[float, in_unit("K", difference=True), Field(ge=-_MOST_WARMING_K, le=_MOST_WARMING_K)]
    """How much warmer the gas is from then on, all along the ray."""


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
    gas_model: Literal["bands", "wsgg"] = "bands"
    """Of a real gas: the band model, or Bordbar's weighted sum of grey gases."""
    temperature: Annotated[SimulatedProfile, _profile("K", 200, 3500)] = SimulatedProfile((1506.0,))
    k: Annotated[SimulatedProfile, _profile("1/m", 0, 1000)] = SimulatedProfile((0.310,))
    p_co2: Annotated[SimulatedProfile, _profile("Pa", 0, 2e6)] = SimulatedProfile((0.0622 * 98066.5,))
    p_h2o: Annotated[SimulatedProfile, _profile("Pa", 0, 2e6)] = SimulatedProfile((0.1101 * 98066.5,))
    p_co: Annotated[SimulatedProfile, _profile("Pa", 0, 2e6)] = SimulatedProfile((0.0,))
    p_o2: Annotated[SimulatedProfile, _profile("Pa", 0, 2e6)] = SimulatedProfile((0.02 * ATMOSPHERE_PA,))
    """It does not radiate; only an oxygen channel reads it."""
    pressure: Annotated[Pressure, Field(ge=1e3)] = ATMOSPHERE_PA
    soot: Annotated[SimulatedProfile, _profile("1", 0, 1e-3)] = SimulatedProfile((0.0,))
    char: Annotated[SimulatedProfile, _profile("kg/m3", 0, 100)] = SimulatedProfile((0.0,))
    char_radius: Annotated[Length, Field(ge=1e-7, le=1e-3)] = 25e-6
    char_density: Annotated[float, in_unit("kg/m3"), Field(gt=0)] = 1300.0
    cold_layer: Length = 0.152
    probe_cold_layer: Length = 0.0
    purge_length: Length = 0.0
    """Over which a cold, clear purge mixes with the gas."""
    flicker: Annotated[SimulatedProfile, _profile("1", 0, 0.5)] = SimulatedProfile((0.002,))
    flicker_time: Annotated[Duration, Field(gt=0)] = 0.5
    furnace_drift: Annotated[float, in_unit("K/s", difference=True), Field(ge=-10, le=10)] = 0.0
    """How fast the gas warms, all along the ray, like "20 K/h"."""
    steps: list[FurnaceStep] = Field(default_factory=list, max_length=1000)
    """Sudden changes of the gas's temperature."""

    target_temperature: Temperature = 300.0
    target_reflectance: Fraction = 0.0
    surroundings_temperature: Temperature = 1200.0

    window: Annotated[str | float, PlainValidator(_window)] = "none"
    """The radiometer's window: a material, a cut-off wavelength, or "none"."""
    air_path: Length = 0.0
    """Room air between the detector and the nose."""
    air_x_h2o: Annotated[Fraction, Field(le=0.3)] = TYPICAL_AIR_X_H2O
    calibration_temperature: Annotated[Temperature, Field(ge=320)] = TYPICAL_CALIBRATION_K
    """Behind a window or an air path, `sensitivity` holds for a black body at this temperature."""
    sensitivity: Sensitivity = 40e-9
    offset: Voltage = 0.0
    drift: Annotated[float, in_unit("V/s"), Field(ge=-1, le=1)] = 0.0
    lag: Duration = 0.5
    noise: Annotated[Voltage, Field(ge=0)] = 0.5e-6
    band_noise: Fraction = 0.002
    thermocouple_noise: TemperatureDifference = 0.5
    thermocouple_lag: Duration = 0.5
    """The gas thermocouple's time constant. A thick bead's is longer, by the ratio of the diameters to the 1.5."""
    bead: SimulatedBead | None = None
    body_temperature: Temperature = 300.0
    water_temperature: Temperature = 293.15
    flow_signal: Voltage = 2.0
    values: dict[str, str] = Field(default_factory=dict)
    """By channel name, what a flow meter, analyser or other steady channel reads, like {flow = "12 L/min"}."""

    stage_travel: Annotated[Length, Field(ge=0.01)] = 1.0
    """A Zaber stage runs from 0 up to this, and homes to 0. GRBL runs from minus this to 0, and homes to -1 mm."""
    stage_speed: Speed = 0.02
    stage_acceleration: Annotated[float, in_unit("m/s^2"), Field(ge=1e-3, le=100)] = 0.1
    """At the start and the end of each move."""
    stage_start: Position | None = None
    """In the stage's coordinates. By default 20 mm from home."""
    stage_homed: bool = False

    faults: list[Fault] = Field(default_factory=list)

    @property
    def corners_m(self) -> list[float]:
        """Every S at which one of the gas's profiles bends."""
        profiles = (self.temperature, self.k, self.p_co2, self.p_h2o, self.p_co, self.soot, self.char)
        return sorted({s_m for profile in profiles for s_m in profile.s_m})

    @property
    def furnace_changes(self) -> bool:
        return bool(self.furnace_drift or self.steps)

    def warming_K(self, time_s: float) -> float:
        """How much warmer than `temperature` the gas is by this time."""
        if not self.furnace_changes:
            return 0.0
        warming_K = self.furnace_drift * time_s + sum(step.by for step in self.steps if step.at <= time_s)
        return min(max(warming_K, -_MOST_WARMING_K), _MOST_WARMING_K)

    def lag_s(self, role: str) -> float:
        """The time constant of the radiometer, or of the thermocouple with the role gas or gas_thick."""
        if role == "radiometer":
            return self.lag
        thicker = self.bead.thick_diameter / self.bead.diameter if self.bead and role == "gas_thick" else 1.0
        return self.thermocouple_lag * thicker**_LAG_BY_DIAMETER

    def continued(self, time_s: float) -> "Simulation":
        """The same rig and furnace as they stand at this time, for a simulator whose clock starts afresh."""
        steps = [step.model_copy(update={"at": step.at - time_s}) for step in self.steps if step.at > time_s]
        if warming_K := self.warming_K(time_s):
            steps.insert(0, FurnaceStep.model_construct(at=0.0, by=warming_K))
        return self.model_copy(update={"offset": self.offset + self.drift * time_s, "steps": steps})
