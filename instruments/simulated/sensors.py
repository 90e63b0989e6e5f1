"""What each channel's sensor gives: the furnace's radiation and temperature, with lag, flicker, drift and noise."""

import math
import random
from collections.abc import Callable

import numpy as np

from ...physics import thermocouple
from ...physics.constants import Array
from ...physics.planck import black_W_m2
from ...physics.units import parse_quantity
from ..settings import Channel, Channels
from .carriage import Carriage
from .furnace import Furnace, Sight
from .settings import Simulation
from .timeline import Timeline
from .truth import Served, Truth

ROOM_K = 298.15
_UNCOOLED_RISE_K, _WARMING_S = 60.0, 20.0
_OPTICAL = ("radiometer", "band_1", "band_2")
_BEADS = ("gas", "gas_thick")
_ANALYSES = ("co2", "h2o", "co", "o2", "co2_dry", "co_dry", "o2_dry")
_TRANSMITTER_NOISE = 1e-3
"""Relative, of a channel that is neither a voltage nor a temperature."""
_LAG_STEPS = 4
_LAGS_REMEMBERED = 6
"""What a sensor saw more than this many time constants ago has faded to a quarter of a percent."""
_WARMING_STEP_K = 50.0
"""A drifting furnace is computed this much colder and warmer too, and followed along the parabola through the three."""

Curve = Callable[[float, float], float]
"""What a sensor would settle to, from S and how far the gas has warmed."""


class Sensors:
    def __init__(
        self,
        model: Simulation,
        channels: Channels,
        furnace: Furnace,
        carriage: Carriage,
        timeline: Timeline,
        truth: Truth,
        seed: int,
    ) -> None:
        self._model, self.channels, self._furnace, self._carriage = model, channels, furnace, carriage
        self._timeline, self._truth, self._normal = timeline, truth, random.Random(seed).gauss
        self._by_role = {channel.role: channel for channel in channels.values()}
        self._given = {name: parse_quantity(text, channels[name].unit) for name, text in model.values.items()}
        self._flicker_at = furnace.along(model.flicker.at(furnace.s_m))
        self._beads = {role: self._curve(self._bead_K, role) for role in _BEADS if role in self._by_role}
        self._radiation_by_sight: dict[Sight, dict[str, Curve]] = {}
        self._updated_s, self._flicker, self._rise_K = timeline.now, self._normal(), 0.0
        self._warming_K = model.warming_K(timeline.now)
        self.open: set[str] = set()
        self.cooling_failures = 0
        self._face(Sight())
        self._lags_s = {role: model.lag_s(role) or 1e-9 for role in ("radiometer", *self._beads)}
        self._lagging = {role: self._curves[role](carriage.s_m(), self._warming_K) for role in self._lags_s}
        carriage.before_change = self.update

    def _curve(self, values: Callable[..., Array], *arguments: object) -> Curve:
        """From `values(*arguments, warming_K)` at each of the furnace's positions."""
        level = self._furnace.along(values(*arguments, 0.0))
        if not self._model.furnace_changes:
            return lambda s_m, _: level(s_m)
        colder, warmer = (self._furnace.along(values(*arguments, sign * _WARMING_STEP_K)) for sign in (-1, 1))

        def at(s_m: float, warming_K: float) -> float:
            low, middle, high, steps = colder(s_m), level(s_m), warmer(s_m), warming_K / _WARMING_STEP_K
            return middle + steps * (high - low) / 2 + steps**2 * (high - 2 * middle + low) / 2

        return at

    def _bead_K(self, role: str, warming_K: float) -> Array:
        """What the thermocouple reads: the undisturbed gas, less what a bare bead loses by radiation."""
        model = self._model
        gas_K = model.temperature.at(self._furnace.s_m) + warming_K
        if not model.bead:
            return gas_K
        from ...physics.bead import Bead
        from ...physics.transport import flue_gas

        stated = model.medium != "grey" or "p_co2" in model.model_fields_set
        fractions = (stated * float(np.mean(p.values)) / model.pressure for p in (model.p_co2, model.p_h2o))
        diameter_m = model.bead.diameter if role == "gas" else model.bead.thick_diameter
        gas = flue_gas(*fractions, model.pressure)
        bead = Bead(diameter_m, model.bead.velocity, model.bead.emissivity, model.bead.surroundings, gas=gas)
        table_K = np.linspace(gas_K.min(), gas_K.max(), 60)
        return np.interp(gas_K, table_K, bead.reading_K(table_K))

    def look_at(self, sight: Sight) -> None:
        self.update()
        self._face(sight)

    def _face(self, sight: Sight) -> None:
        if sight not in self._radiation_by_sight:
            wavelengths = {"radiometer": None} | {r: c.wavelength for r, c in self._by_role.items() if r in _OPTICAL}
            seen = Sight("black-body", self._model.body_temperature) if sight.view == "zero" else sight
            self._radiation_by_sight[sight] = {
                role: self._curve(self._furnace.arriving, seen, wavelength) for role, wavelength in wavelengths.items()
            }
        self._curves = self._radiation_by_sight[sight] | self._beads
        self._capped, self._burning = sight.view == "zero", sight.view in ("cold", "hot", "mirror")

    def update(self) -> None:
        """Carry the flicker, the furnace's and the probe's warmth, and the sensors' lags up to now."""
        model, began_s, now_s = self._model, self._updated_s, self._timeline.now
        if now_s <= began_s:
            return
        self._updated_s, kept = now_s, math.exp((began_s - now_s) / model.flicker_time)
        self._flicker = kept * self._flicker + math.sqrt(1 - kept * kept) * self._normal()
        self._warming_K = model.warming_K(now_s)
        if self.cooling_failures or self._rise_K:
            final_K = _UNCOOLED_RISE_K if self.cooling_failures else 0.0
            self._rise_K = final_K + (self._rise_K - final_K) * math.exp((began_s - now_s) / _WARMING_S)
        for role in self._lagging:
            self._follow(role, began_s, now_s)

    def _follow(self, role: str, began_s: float, now_s: float) -> None:
        """A first-order lag, tau dy/dt = x - y: in short steps while the probe moved, and in one since."""
        carriage, curve, lag_s, value = self._carriage, self._curves[role], self._lags_s[role], self._lagging[role]
        if (moved_s := min(carriage.arrives_s, now_s)) > began_s:
            began_s = max(began_s, moved_s - _LAGS_REMEMBERED * lag_s)
            step_s = (moved_s - began_s) / _LAG_STEPS
            for step in range(_LAG_STEPS):
                wanted = curve(carriage.s_m(began_s + (step + 0.5) * step_s), self._warming_K)
                value = wanted + (value - wanted) * math.exp(-step_s / lag_s)
            began_s = moved_s
        if now_s > began_s:
            wanted = curve(carriage.s_m(), self._warming_K)
            value = wanted + (value - wanted) * math.exp((began_s - now_s) / lag_s)
        self._lagging[role] = value

    def measure(self, name: str) -> float:
        """In the channel's unit, and NaN for a broken wire."""
        self.update()
        model, channel, s_m = self._model, self.channels[name], self._carriage.s_m()
        value = math.nan if name in self.open else self._true(name, s_m)
        if channel.unit == "K":
            value += model.thermocouple_noise * self._normal() * (1.0 if channel.role in _BEADS else 0.1)
        elif channel.unit == "V":
            value += model.noise * self._normal()
        else:
            value *= 1 + _TRANSMITTER_NOISE * self._normal()
        if self._truth.logging:
            self._truth.served.append(Served(self._timeline.now, name, value, s_m))
        return value

    def _true(self, name: str, s_m: float) -> float:
        model, channel = self._model, self.channels[name]
        role = channel.role
        if role not in self._curves:
            if role == "cooling_flow" and self.cooling_failures:
                return 0.0
            steady = self._given[name] if name in self._given else self._steady_value(channel, s_m)
            return steady + self._rise_K * (role in ("radiometer_body", "cooling_water"))
        wobble = self._flicker * self._flicker_at(s_m) * self._burning
        if role in _BEADS:
            return self._lagging[role] * (1 + wobble / 4)
        if role == "radiometer":
            own = black_W_m2(model.body_temperature + (0.0 if self._capped else self._rise_K))
            net = self._lagging[role] * (1 + wobble) - own
            return model.sensitivity * net + model.offset + model.drift * self._timeline.now
        radiation = self._curves[role](s_m, self._warming_K)
        return (channel.sensitivity or 0.0) * radiation * (1 + wobble + model.band_noise * self._normal())

    def _steady_value(self, channel: Channel, s_m: float) -> float:
        """Of a channel that does not look at the gas's radiation or temperature, with the cooling on."""
        model, role = self._model, channel.role
        if role in _ANALYSES:
            species, _, dry = role.partition("_")
            partial_Pa = float(getattr(model, f"p_{species}").at(s_m))
            return partial_Pa / max(model.pressure - (float(model.p_h2o.at(s_m)) if dry else 0.0), 1.0)
        if role == "pressure":
            return model.pressure
        if channel.unit == "K":
            return {"radiometer_body": model.body_temperature, "cooling_water": model.water_temperature}.get(
                role, ROOM_K
            )
        if channel.unit == "V":
            return model.flow_signal if role == "cooling_flow" else 0.0
        return channel.usual_value

    def volts(self, name: str) -> float:
        """At the meter's terminals. An open thermocouple floats at a voltage that could be real."""
        channel, value = self.channels[name], self.measure(name)
        if not channel.thermocouple:
            return value
        junction = channel.cold_junction
        if isinstance(junction, str) and junction in self.channels:
            junction = self._true(junction, self._carriage.s_m())
        if math.isnan(value):
            return 1e-3 * (2 + math.sin(self._timeline.now / 30))
        volts = thermocouple.emf_V(channel.thermocouple, value, junction if isinstance(junction, float) else ROOM_K)
        return volts if math.isfinite(volts) else math.copysign(1e3, value - ROOM_K)

    def kelvin(self, name: str, letter: str, *, checked: bool) -> float:
        """As a meter set to this type converts it. NaN if an open wire is `checked` for; infinite beyond the table."""
        channel = self.channels[name]
        if letter == channel.thermocouple and not channel.as_millivolts and (checked or name not in self.open):
            value = self.measure(name)
            beyond = value == value and math.isnan(thermocouple.emf_V(letter, value))
            return math.copysign(math.inf, value - ROOM_K) if beyond else value
        value = thermocouple.temperature_K(letter, volts := self.volts(name), ROOM_K)
        return value if math.isfinite(value) else math.copysign(math.inf, volts)
