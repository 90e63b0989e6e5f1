"""What each channel's sensor gives: the furnace's radiation and temperature, with lag, flicker, drift and noise."""

import math
import random
from collections.abc import Callable

import numpy as np

from ...physics import thermocouple
from ...physics.constants import ATMOSPHERE_PA
from ...physics.planck import black_W_m2
from ..settings import Channel, Channels
from .carriage import Carriage
from .furnace import Furnace, Sight
from .settings import Simulation
from .timeline import Timeline
from .truth import Served, Truth

ROOM_K = 298.15
_UNCOOLED_RISE_K, _WARMING_S = 60.0, 20.0
_OPTICAL = ("radiometer", "band_1", "band_2")
_LAG_STEPS = 4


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
        self._flicker_at = furnace.along(model.flicker.at(furnace.s_m))
        self._probes = {role: self._thermocouple(role) for role in ("gas", "gas_thick") if role in self._roles()}
        self._curves: dict[Sight, dict[str, Callable[[float], float]]] = {}
        self._updated_s, self._flicker, self._rise_K = timeline.now, self._normal(), 0.0
        self.open: set[str] = set()
        self.cooling_failures = 0
        self._face(Sight())
        self._seen_W_m2 = self._radiation["radiometer"](carriage.s_m())
        carriage.before_change = self.update

    def _roles(self) -> dict[str, Channel]:
        return {channel.role: channel for channel in self.channels.values()}

    def _thermocouple(self, role: str) -> Callable[[float], float]:
        model, s_m = self._model, self._furnace.s_m
        gas_K = model.temperature.at(s_m)
        if model.bead:
            from ...physics.bead import Bead
            from ...physics.transport import flue_gas

            stated = model.medium == "real-gas" or "p_co2" in model.model_fields_set
            fractions = (stated * float(np.mean(p.values)) / ATMOSPHERE_PA for p in (model.p_co2, model.p_h2o))
            diameter_m = model.bead.diameter if role == "gas" else model.bead.thick_diameter
            bead = Bead(
                diameter_m,
                model.bead.velocity,
                model.bead.emissivity,
                model.bead.surroundings,
                gas=flue_gas(*fractions),
            )
            table_K = np.linspace(gas_K.min(), gas_K.max(), 60)
            gas_K = np.interp(gas_K, table_K, bead.reading_K(table_K))
        return self._furnace.along(gas_K)

    def look_at(self, sight: Sight) -> None:
        self.update()
        self._face(sight)

    def _face(self, sight: Sight) -> None:
        if sight not in self._curves:
            wavelengths = {"radiometer": None} | {r: c.wavelength for r, c in self._roles().items() if r in _OPTICAL}
            seen = Sight("black-body", self._model.body_temperature) if sight.view == "zero" else sight
            self._curves[sight] = {
                r: self._furnace.along(self._furnace.arriving(seen, w)) for r, w in wavelengths.items()
            }
        self._radiation, self._capped = self._curves[sight], sight.view == "zero"
        self._burning = sight.view in ("cold", "hot", "mirror")

    def update(self) -> None:
        """Carry the flicker, the probe's warmth and the thermopile's lag up to now."""
        model, began_s, now_s = self._model, self._updated_s, self._timeline.now
        if now_s <= began_s:
            return
        self._updated_s, kept = now_s, math.exp((began_s - now_s) / model.flicker_time)
        self._flicker = kept * self._flicker + math.sqrt(1 - kept * kept) * self._normal()
        if self.cooling_failures or self._rise_K:
            final_K = _UNCOOLED_RISE_K if self.cooling_failures else 0.0
            self._rise_K = final_K + (self._rise_K - final_K) * math.exp((began_s - now_s) / _WARMING_S)
        carriage, arriving, lag_s = self._carriage, self._radiation["radiometer"], model.lag or 1e-9
        if (moved_s := min(carriage.arrives_s, now_s)) > began_s:
            began_s = max(began_s, moved_s - 6 * lag_s)
            step_s = (moved_s - began_s) / _LAG_STEPS
            for step in range(_LAG_STEPS):
                wanted = arriving(carriage.s_m(began_s + (step + 0.5) * step_s))
                self._seen_W_m2 = wanted + (self._seen_W_m2 - wanted) * math.exp(-step_s / lag_s)
            began_s = moved_s
        wanted = arriving(carriage.s_m())
        self._seen_W_m2 = wanted + (self._seen_W_m2 - wanted) * math.exp((began_s - now_s) / lag_s)

    def measure(self, name: str) -> float:
        """In V or K, and NaN for an open thermocouple."""
        self.update()
        model, channel, s_m = self._model, self.channels[name], self._carriage.s_m()
        value = math.nan if name in self.open else self._true(channel, s_m)
        if channel.thermocouple:
            value += model.thermocouple_noise * self._normal() * (1.0 if channel.role in self._probes else 0.1)
        else:
            value += model.noise * self._normal()
        if self._truth.logging:
            self._truth.served.append(Served(self._timeline.now, name, value, s_m))
        return value

    def _true(self, channel: Channel, s_m: float) -> float:
        model, role, body_K = self._model, channel.role, self._model.body_temperature + self._rise_K
        if role == "radiometer_body":
            return body_K
        if role in ("cooling_water", "cooling_flow"):
            flow_V = 0.0 if self.cooling_failures else model.flow_signal
            return model.water_temperature + self._rise_K if channel.thermocouple else flow_V
        if role == "monitor":
            return ROOM_K if channel.thermocouple else 0.0
        wobble = self._flicker * self._flicker_at(s_m) * self._burning
        if role in self._probes:
            return self._probes[role](s_m) * (1 + wobble / 4)
        if role == "radiometer":
            own = black_W_m2(model.body_temperature if self._capped else body_K)
            net = self._seen_W_m2 * (1 + wobble) - own
            return model.sensitivity * net + model.offset + model.drift * self._timeline.now
        return (
            (channel.sensitivity or 0.0) * self._radiation[role](s_m) * (1 + wobble + model.band_noise * self._normal())
        )

    def volts(self, name: str) -> float:
        """At the meter's terminals. An open thermocouple floats at a voltage that could be real."""
        channel, value = self.channels[name], self.measure(name)
        if not channel.thermocouple:
            return value
        junction = channel.cold_junction
        if isinstance(junction, str) and junction in self.channels:
            junction = self._true(self.channels[junction], self._carriage.s_m())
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
