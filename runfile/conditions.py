"""What the lab states about a run. Plans, settings files and flags share these keys."""

from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field, fields
from pathlib import Path
from typing import Any

from ..physics import probe
from ..physics.constants import ATMOSPHERE_PA
from ..physics.errors import InputError
from ..physics.gas_analysis import WetGas, make_wet
from ..physics.gas_model import MODELS
from ..physics.optics import NAMED
from ..physics.window import window_from
from . import stated_gas
from .keys import Key, WindowKey, names_a_table
from .text import refuse_unknown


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
    """A formula like CH4, a blend like "CH4:92, H2:8", or an ultimate analysis like "C:86, H:14 by mass"."""
    excess_air: float | None = _key(None, "gas.excess_air", "1", 0.0, 50.0)
    """Fresh oxidiser beyond what the fuel needs, like 10 %."""
    a_over_epsilon: float | None = _key(None, "gas.a_over_epsilon", "1", 0.01, 100.0)
    """The layer's absorptivity over its emissivity, for eq. 3."""

    target_temperature_K: float = _key(300.0, "target.temperature", *_KELVIN)
    target_layer_m: float | None = _key(None, "target.cold_layer", "m", 0.0, 10.0)
    """The thickness of the gas that the target chills, like 150 mm."""
    target_reflectance: float = _key(0.0, "target.reflectance", "1", 0.0, 0.9)
    target_surroundings_K: float | None = _key(None, "target.surroundings", *_KELVIN)
    """The temperature of the walls that the target reflects."""
    hot_target_K: float | None = _key(None, "target.hot_temperature", *_KELVIN)
    mirror_reflectance: float | None = _key(None, "target.mirror_reflectance", "1", 0.05, 1.0)

    probe_layer_m: float = _key(0.0, "probe.cold_layer", "m", 0.0, 1.0)
    """The thickness of the gas that the probe's nose chills, like 20 mm."""
    probe_temperature_K: float = _key(300.0, "probe.temperature", *_KELVIN)
    """The radiometer's body, where it is not logged."""

    thermocouple: str = _key("none", "thermocouple.correction", words=("none", "bead", "wire", "two-bead", "suction"))
    """How the gas thermocouple's readings are corrected for radiation."""
    bead_diameter_m: float | None = _key(None, "thermocouple.diameter", "m", 1e-6, 0.05)
    thick_diameter_m: float | None = _key(None, "thermocouple.thick_diameter", "m", 1e-6, 0.05)
    """The thicker of two beads."""
    bead_emissivity: float | str = _key("platinum", "thermocouple.emissivity", *_SHARE, words=("platinum",))
    gas_velocity_m_s: float | None = _key(None, "thermocouple.velocity", "m/s", 0.0, 500.0)
    """The gas's speed past the thermocouple, like 10 m/s."""
    surroundings_K: float | None = _key(None, "thermocouple.surroundings", *_KELVIN)
    """The temperature of what the thermocouple sees."""
    suction_efficiency: float | None = _key(None, "thermocouple.efficiency", "1", 0.1, 1.0)
    """The share of a bare thermocouple's error that suction removes, like 90 %."""

    particles: str = _key("soot", "particles.kind", words=("soot", "char", "none"))
    optical_constants: str = _key("chang", "particles.constants")
    """The soot's optical constants: chang, blokh, or a table's file."""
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
    """A share of the radiometer's signal, like 2 %."""
    u_offset_W_m2: float | None = _key(None, "uncertainty.offset", "W/m2", 0.0, 1e5)
    u_composition: float | None = _key(None, "uncertainty.composition", "1", 0.0, 0.5)
    """A share of each gas's mole fraction, like 5 %."""
    u_probe_layer_m: float | None = _key(None, "uncertainty.probe_layer", "m", 0.0, 1.0)
    u_mirror_reflectance: float | None = _key(None, "uncertainty.mirror_reflectance", "1", 0.0, 0.5)
    u_correction: float = _key(0.25, "uncertainty.thermocouple_correction", *_SHARE)
    """A share of the thermocouple's correction."""
    u_model: float = _key(0.02, "uncertainty.model", *_SHARE)
    """A share of the real-gas fit's emissivity."""

    probe_window: str | float | None = field(default=None, metadata={"key": WindowKey("probe.window")})
    """none, sapphire, CaF2, quartz, ZnSe, KRS-5, a cut-off like 5.5 um, or a table's file."""
    air_path_m: float | None = _key(None, "probe.air_path", "m", 0.0, 20.0)
    """The length of room air between the nose and the detector, like 0.5 m."""
    air_humidity: float | None = _key(None, "probe.air_humidity", *_SHARE)
    """That air's relative humidity, like 50 %."""
    air_temperature_K: float = _key(300.0, "probe.air_temperature", "K", 250.0, 340.0)
    """The temperature at which the relative humidity was read."""
    air_x_h2o: float | None = _key(None, "probe.air_x_h2o", "1", 0.0, 0.3)
    """In place of the humidity: the air's mole fraction of water, like 1.5 %."""
    purge_length_m: float | None = _key(None, "probe.purge_length", "m", 0.0, 1.0)
    """The distance over which the purge mixes into the furnace gas, like 30 mm."""
    calibration_K: float | None = _key(None, "probe.calibration_temperature", "K", 320.0, 5000.0)
    """The black body on which the radiometer was calibrated, through its window and air path."""
    u_window: float | None = _key(None, "uncertainty.window", "1", 0.0, 0.3)
    """A share of the cut-off wavelength."""
    u_air_path_m: float | None = _key(None, "uncertainty.air_path", "m", 0.0, 20.0)
    u_air_humidity: float | None = _key(None, "uncertainty.air_humidity", *_SHARE)
    """A share of the air's water."""
    u_purge_length_m: float | None = _key(None, "uncertainty.purge_length", "m", 0.0, 1.0)
    u_calibration_K: float | None = _key(None, "uncertainty.calibration_temperature", "K", 0, 1e3, difference=True)

    radiometer_lag_s: float | None = _key(None, "probe.lag", "s", 0.0, 120.0)
    """The radiometer's time constant, for sweeps."""
    thermocouple_lag_s: float | None = _key(None, "thermocouple.lag", "s", 0.0, 120.0)
    """The gas thermocouple's time constant, for sweeps."""
    u_lag: float = _key(0.2, "uncertainty.lag", *_SHARE)
    """A share of each time constant."""

    medium: str = _key("unknown", "gas.medium", words=("unknown", "grey", "real"))
    """grey or real, if you know which the medium is."""
    gas_model: str = _key("bands", "gas.model", words=MODELS)
    """The fits' gas model: our band model, or Bordbar's grey gases."""
    x_co: float | None = _key(None, "gas.x_co", *_SHARE)
    temperature_rms: float | None = _key(None, "gas.temperature_rms", "1", 0.0, 0.4)
    """The temperature's rms fluctuation as a share of its mean, like 10 %."""
    u_temperature_rms: float | None = _key(None, "uncertainty.temperature_rms", "1", 0.0, 0.4)

    co2_dry: float | None = _key(None, "gas.co2_dry", *_SHARE)
    """As an analyser reads it in dried gas, like 10 %. The fuel makes it wet."""
    o2_dry: float | None = _key(None, "gas.o2_dry", *_SHARE)
    """As an analyser reads it in dried gas, like 3 %. With the fuel it gives the whole composition."""
    co_dry: float | None = _key(None, "gas.co_dry", *_SHARE)
    """As an analyser reads it in dried gas, like 500 ppm."""
    x_o2: float | None = _key(None, "gas.x_o2", *_SHARE)
    """As a zirconia probe reads it in the wet gas."""
    fuel_moisture: float | None = _key(None, "gas.fuel_moisture", "1", 0.0, 0.9)
    """Water's share of the mass as fired, for an analysis of the dry fuel."""
    oxidiser: float | str = _key("air", "gas.oxidiser", "1", 0.05, 1.0, words=tuple(stated_gas.OXIDISERS))
    """air, oxygen, or the share of O2 in the fresh oxidiser, like 30 %."""
    oxidiser_x_h2o: float | None = _key(None, "gas.oxidiser_x_h2o", "1", 0.0, 0.9)
    """The oxidiser's mole fraction of water."""
    recycle: str = _key("none", "gas.recycle", words=("none", "wet", "dry"))
    """Whether flue gas is returned to the furnace wet or dried."""
    recycle_share: float | None = _key(None, "gas.recycle_share", "1", 0.0, 0.95)
    """The share of the flue gas that is returned, like 70 %."""
    recycle_x_h2o: float | None = _key(None, "gas.recycle_x_h2o", "1", 0.0, 0.5)
    """The mole fraction of water that drying leaves in it."""

    given: InitVar[frozenset[str]] = frozenset()
    """The fields that were stated, even if at their defaults. It is no condition itself, so `asdict` leaves it out."""

    def __post_init__(self, given: frozenset[str]) -> None:
        object.__setattr__(self, "given", given)

    def is_stated(self, name: str) -> bool:
        """Whether the lab gave this field. A cold layer stated as 0 mm is stated; one left at 0 mm is not."""
        return name in vars(self)["given"] or getattr(self, name) != getattr(Conditions, name)

    def stated_values(self) -> dict[str, Any]:
        """What was stated, by field name: `merge_conditions` makes the same conditions of it."""
        return {name: getattr(self, name) for name in KEYS if self.is_stated(name) and getattr(self, name) is not None}

    def probe_optics(self) -> probe.ProbeOptics:
        """The window and air path. Typical values stand in for a humidity or calibration that is not stated."""
        if names_a_table(self.probe_window):
            raise InputError(f"probe.window: there is no file {self.probe_window}")
        x_h2o = probe.TYPICAL_AIR_X_H2O if self.air_x_h2o is None else self.air_x_h2o
        if self.air_humidity is not None:
            x_h2o = float(probe.water_in_air(self.air_humidity, self.air_temperature_K))
        return probe.ProbeOptics(
            window_from(self.probe_window or "none"),
            self.air_path_m or 0.0,
            x_h2o,
            self.calibration_K or probe.TYPICAL_CALIBRATION_K,
            self.probe_temperature_K,
        )

    def wet_gas(self) -> WetGas:
        """The wet mole fractions that follow from what is stated, with how they were found or why there are none."""
        values = self.stated_values()
        return make_wet(stated_gas.analysis_of(values), stated_gas.firing_of(values))

    def partial_pressures_Pa(self) -> tuple[float | None, float | None]:
        """CO2 and H2O, however they were stated. None is a gas of which nothing follows from the conditions."""
        fractions = self.wet_gas().fractions or stated_gas.analysis_of(self.stated_values())

        def either(partial_Pa: float | None, name: str) -> float | None:
            return float(fractions[name]) * self.pressure_Pa if partial_Pa is None and name in fractions else partial_Pa

        return either(self.p_co2_Pa, "x_co2"), either(self.p_h2o_Pa, "x_h2o")


KEYS: dict[str, Key] = {item.name: item.metadata["key"] for item in fields(Conditions)}
SECTIONS = tuple(dict.fromkeys(key.name.partition(".")[0] for key in KEYS.values()))
_SAME_HUMIDITY = ("air_humidity", "air_x_h2o")
_LEAST_CALIBRATION_RISE_K = 20.0
"""A black body must be warmer than the radiometer to give a signal."""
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
            if names[word] == "probe_window":
                given = _beside(given, where)
            stated[names[word]] = KEYS[names[word]].parse(given, f"{where}: {section}.{word}")
    try:
        stated_gas.refuse_twice_stated(stated)
        stated_gas.firing_of(stated)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return stated


def _beside(window: Any, where: object) -> Any:
    """A table that a plan or settings file names must be there, and is looked for beside that file."""
    if not (names_a_table(window) and Path(str(where)).is_file()):
        return window
    if not (path := Path(str(where)).parent / window).is_file():
        raise InputError(f"{where}: probe.window: there is no file {path}")
    return str(path)


def file_names(stated: Mapping[str, Any]) -> list[str]:
    """The stated values that name a file which a reduction will read. A window's table has been read already."""
    constants = stated.get("optical_constants")
    return [] if constants is None or constants in NAMED else [constants]


def overlay(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """`above` wins, also where it states a gas in another form than `below` does."""
    below, above = stated_gas.without_products(below), stated_gas.without_products(above)
    restated = stated_gas.restated_by(above, below)
    if above.keys() & _SAME_HUMIDITY:
        restated.update(_SAME_HUMIDITY)
    return {name: value for name, value in below.items() if name not in restated} | dict(above)


def merge_conditions(*layers: Mapping[str, Any], where: object) -> Conditions:
    """Check and combine stated values; later layers win."""
    merged: dict[str, Any] = {}
    for layer in layers:
        refuse_unknown(layer, KEYS, f"{where}: conditions")
        checked = {name: KEYS[name].checked(value, f"{where}: {KEYS[name].name}") for name, value in layer.items()}
        merged = overlay(merged, checked)
    try:
        stated_gas.refuse_inconsistent(merged)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    conditions = Conditions(**stated_gas.with_products(merged), given=frozenset(merged))
    for choice in (conditions.thermocouple, conditions.particles):
        if missing := [KEYS[name].name for name in _NEEDS.get(choice, ()) if name not in merged]:
            raise InputError(f"{where}: {choice!r} needs {' and '.join(missing)}")
    if merged.keys() >= set(_SAME_HUMIDITY):
        raise InputError(f"{where}: give probe.air_humidity or probe.air_x_h2o, not both")
    if (
        conditions.calibration_K
        and conditions.calibration_K < conditions.probe_temperature_K + _LEAST_CALIBRATION_RISE_K
    ):
        raise InputError(f"{where}: probe.calibration_temperature is the black body's, well above probe.temperature")
    radii, shares = conditions.char_radii_m or (), conditions.char_shares or (1.0,)
    if radii and (len(radii) != len(shares) or abs(sum(shares) - 1) > 0.01):
        raise InputError(f"{where}: particles.mass_shares needs one share for each radius, adding up to 1")
    if conditions.thermocouple == "two-bead" and merged["thick_diameter_m"] <= merged["bead_diameter_m"]:
        raise InputError(f"{where}: thermocouple.thick_diameter must be larger than thermocouple.diameter")
    return conditions
