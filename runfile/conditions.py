"""What the lab states about a run. Plans, settings files and flags share these keys."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ..physics.constants import ATMOSPHERE_PA
from ..physics.errors import InputError
from ..physics.units import parse_quantity
from .text import refuse_unknown


@dataclass(frozen=True)
class Key:
    """How users write one value: a quantity in `unit` within a range, or else one of `words`, or free text."""

    name: str
    unit: str = ""
    low: float = 0.0
    high: float = math.inf
    words: tuple[str, ...] = ()
    difference: bool = False
    many: bool = False

    def parse(self, given: Any, where: str) -> Any:
        if self.many:
            items = given if isinstance(given, list | tuple) else str(given).split(",")
            return self.checked([self._one(item, where) for item in items], where)
        return self.checked(self._one(given, where), where)

    def checked(self, value: Any, where: str) -> Any:
        """`value`, already in SI, if it is allowed."""
        if self.many and isinstance(value, list | tuple) and value:
            return tuple(self._allowed(item, where) for item in value)
        if self.many:
            raise InputError(f"{where}: give one value or more")
        return self._allowed(value, where)

    def _one(self, given: Any, where: str) -> Any:
        if not self.unit or given in self.words:
            return given
        return parse_quantity(given, self.unit, where=where, difference=self.difference)

    def _allowed(self, value: Any, where: str) -> Any:
        if value in self.words or (isinstance(value, str) and not self.unit and not self.words):
            return value
        if not self.unit:
            raise InputError(f"{where}: {value!r} must be {' or '.join(map(repr, self.words)) or 'text in quotes'}")
        if not isinstance(value, int | float) or not self.low <= value <= self.high:
            unit = "" if self.unit == "1" else f" {self.unit}"
            raise InputError(f"{where}: {value!r}{unit} is outside {self.low:g} to {self.high:g}{unit}")
        return value


def _key(default: Any, *arguments: Any, **options: Any) -> Any:
    return field(default=default, metadata={"key": Key(*arguments, **options)})


_KELVIN = ("K", 1.0, 5000.0)
_SHARE = ("1", 0.0, 1.0)


@dataclass(frozen=True)
class Conditions:
    """In SI. None means not stated; an uncertainty that is not stated is left out, and results say so."""

    temperature_K: float | None = _key(None, "gas.temperature", "K", 200.0, 5000.0)
    pressure_Pa: float = _key(ATMOSPHERE_PA, "gas.pressure", "Pa", 1e3, 1e7)
    p_co2_Pa: float | None = _key(None, "gas.p_co2", "Pa", 0.0, 1e7)
    p_h2o_Pa: float | None = _key(None, "gas.p_h2o", "Pa", 0.0, 1e7)
    x_co2: float | None = _key(None, "gas.x_co2", *_SHARE)
    x_h2o: float | None = _key(None, "gas.x_h2o", *_SHARE)
    fuel: str | None = _key(None, "gas.fuel")
    excess_air: float | None = _key(None, "gas.excess_air", "1", 0.0, 50.0)
    a_over_epsilon: float | None = _key(None, "gas.a_over_epsilon", "1", 0.01, 100.0)

    target_temperature_K: float = _key(300.0, "target.temperature", *_KELVIN)
    target_layer_m: float | None = _key(None, "target.cold_layer", "m", 0.0, 10.0)
    target_reflectance: float = _key(0.0, "target.reflectance", "1", 0.0, 0.9)
    target_surroundings_K: float | None = _key(None, "target.surroundings", *_KELVIN)
    hot_target_K: float | None = _key(None, "target.hot_temperature", *_KELVIN)
    mirror_reflectance: float | None = _key(None, "target.mirror_reflectance", "1", 0.05, 1.0)

    probe_layer_m: float = _key(0.0, "probe.cold_layer", "m", 0.0, 1.0)
    probe_temperature_K: float = _key(300.0, "probe.temperature", *_KELVIN)

    thermocouple: str = _key("none", "thermocouple.correction", words=("none", "bead", "wire", "two-bead", "suction"))
    bead_diameter_m: float | None = _key(None, "thermocouple.diameter", "m", 1e-6, 0.05)
    thick_diameter_m: float | None = _key(None, "thermocouple.thick_diameter", "m", 1e-6, 0.05)
    bead_emissivity: float | str = _key("platinum", "thermocouple.emissivity", *_SHARE, words=("platinum",))
    gas_velocity_m_s: float | None = _key(None, "thermocouple.velocity", "m/s", 0.0, 500.0)
    surroundings_K: float | None = _key(None, "thermocouple.surroundings", *_KELVIN)
    suction_efficiency: float | None = _key(None, "thermocouple.efficiency", "1", 0.1, 1.0)

    particles: str = _key("soot", "particles.kind", words=("soot", "char", "none"))
    optical_constants: str = _key("chang", "particles.constants")
    char_radii_m: tuple[float, ...] | None = _key(None, "particles.radius", "m", 1e-8, 1e-2, many=True)
    char_shares: tuple[float, ...] | None = _key(None, "particles.mass_shares", *_SHARE, many=True)
    char_density_kg_m3: float = _key(1300.0, "particles.density", "kg/m3", 10.0, 2e4)

    port: str | None = _key(None, "port.name")
    port_height_m: float | None = _key(None, "port.height", "m", -1e3, 1e3)

    wall_geometry: str = _key("slab", "wall.geometry", words=("slab", "sphere"))
    wall_temperature_K: float = _key(300.0, "wall.temperature", *_KELVIN)
    wall_emissivity: float = _key(1.0, "wall.emissivity", "1", 0.01, 1.0)

    u_position_m: float | None = _key(None, "uncertainty.position", "m", 0.0, 0.1)
    u_temperature_K: float | None = _key(None, "uncertainty.temperature", "K", 0.0, 500.0, difference=True)
    u_body_K: float | None = _key(None, "uncertainty.body_temperature", "K", 0.0, 50.0, difference=True)
    u_gain: float | None = _key(None, "uncertainty.gain", "1", 0.0, 0.5)
    u_offset_W_m2: float | None = _key(None, "uncertainty.offset", "W/m2", 0.0, 1e5)
    u_composition: float | None = _key(None, "uncertainty.composition", "1", 0.0, 0.5)
    u_probe_layer_m: float | None = _key(None, "uncertainty.probe_layer", "m", 0.0, 1.0)
    u_mirror_reflectance: float | None = _key(None, "uncertainty.mirror_reflectance", "1", 0.0, 0.5)
    u_correction: float = _key(0.25, "uncertainty.thermocouple_correction", *_SHARE)
    u_model: float = _key(0.02, "uncertainty.model", *_SHARE)

    def partial_pressures_Pa(self) -> tuple[float | None, float | None]:
        """CO2 and H2O, however they were stated."""

        def either(partial_Pa: float | None, fraction: float | None) -> float | None:
            return partial_Pa if fraction is None else fraction * self.pressure_Pa

        return either(self.p_co2_Pa, self.x_co2), either(self.p_h2o_Pa, self.x_h2o)


KEYS: dict[str, Key] = {item.name: item.metadata["key"] for item in fields(Conditions)}
SECTIONS = tuple(dict.fromkeys(key.name.partition(".")[0] for key in KEYS.values()))
_SAME_GAS = (("p_co2_Pa", "x_co2"), ("p_h2o_Pa", "x_h2o"))
_NEEDS = {
    "bead": ("bead_diameter_m", "gas_velocity_m_s", "surroundings_K"),
    "wire": ("bead_diameter_m", "gas_velocity_m_s", "surroundings_K"),
    "two-bead": ("bead_diameter_m", "thick_diameter_m"),
    "suction": ("suction_efficiency", "surroundings_K"),
    "char": ("char_radii_m",),
}


def parse_conditions(tables: Mapping[str, Any], where: object) -> dict[str, Any]:
    """The values stated in the SECTIONS of `tables`, in SI, by field name. Other sections are the caller's.

    >>> parse_conditions({"gas": {"temperature": "1233 degC", "x_co2": "6 %"}}, "plan.toml")
    {'temperature_K': 1506.15, 'x_co2': 0.06}
    """
    stated: dict[str, Any] = {}
    for section in SECTIONS:
        table = tables.get(section, {})
        if not isinstance(table, Mapping):
            raise InputError(f"{where}: {section} must be a table, headed [{section}]")
        names = {key.name.partition(".")[2]: name for name, key in KEYS.items() if key.name.startswith(f"{section}.")}
        refuse_unknown(table, names, f"{where}: [{section}]")
        for word, given in table.items():
            stated[names[word]] = KEYS[names[word]].parse(given, f"{where}: {section}.{word}")
    for pair in _SAME_GAS:
        if sum(name in stated for name in (*pair, "fuel")) > 1:
            raise InputError(f"{where}: [gas] states one gas twice; give partial pressures, mole fractions or a fuel")
    if ("fuel" in stated) != ("excess_air" in stated):
        raise InputError(f"{where}: gas.fuel and gas.excess_air go together")
    if "fuel" in stated:
        from ..physics.combustion import products

        try:
            stated["x_co2"], stated["x_h2o"] = map(float, products(stated["fuel"], stated["excess_air"]))
        except InputError as error:
            raise InputError(f"{where}: gas.fuel: {error}") from None
    return stated


def overlay(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """`above` wins, also where it states a gas in another form than `below` does."""
    restated = [name for pair in _SAME_GAS if above.keys() & pair for name in (*pair, "fuel", "excess_air")]
    return {name: value for name, value in below.items() if name not in restated} | dict(above)


def merge_conditions(*layers: Mapping[str, Any], where: object) -> Conditions:
    """Check and combine stated values; later layers win."""
    merged: dict[str, Any] = {}
    for layer in layers:
        refuse_unknown(layer, KEYS, f"{where}: conditions")
        checked = {name: KEYS[name].checked(value, f"{where}: {KEYS[name].name}") for name, value in layer.items()}
        merged = overlay(merged, checked)
    conditions = Conditions(**merged)
    for choice in (conditions.thermocouple, conditions.particles):
        if missing := [KEYS[name].name for name in _NEEDS.get(choice, ()) if name not in merged]:
            raise InputError(f"{where}: {choice!r} needs {' and '.join(missing)}")
    if sum(partial or 0.0 for partial in conditions.partial_pressures_Pa()) > conditions.pressure_Pa * (1 + 1e-9):
        raise InputError(f"{where}: CO2 and H2O add up to more than the total pressure")
    radii, shares = conditions.char_radii_m or (), conditions.char_shares or (1.0,)
    if radii and (len(radii) != len(shares) or abs(sum(shares) - 1) > 0.01):
        raise InputError(f"{where}: particles.mass_shares needs one share for each radius, adding up to 1")
    if conditions.thermocouple == "two-bead" and merged["thick_diameter_m"] <= merged["bead_diameter_m"]:
        raise InputError(f"{where}: thermocouple.thick_diameter must be larger than thermocouple.diameter")
    return conditions
