"""The quantities that a table may hold, and the headings that name them."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from ..layout.headings import converts, key, splits
from ..layout.numbers import USUAL_UNITS


@dataclass(frozen=True)
class Quantity:
    """`name` is its key in `TraverseTable.columns`, `symbol` its usual heading, and `unit` its SI unit.

    An uncertainty or a fluctuation is the `spread_of` another quantity, and may be given in per cent of it.
    """

    name: str
    symbol: str
    unit: str
    wavelength_m: float | None = None
    spread_of: str = ""

    @property
    def is_flux(self) -> bool:
        """Whether the radiometer gives it, so that it may be typed in volts."""
        return self.name.endswith("_W_m2")

    @property
    def is_radiation(self) -> bool:
        return self.is_flux or self.wavelength_m is not None

    @property
    def example(self) -> str:
        return USUAL_UNITS[self.unit][0]

    def uncertainty(self) -> "Quantity":
        return replace(self, name=f"u_{self.name}", symbol=f"u_{self.symbol}", spread_of=self.name)

    def suits(self, unit: str) -> bool:
        """Whether it can be given in `unit`. Radiation may be per steradian."""
        if unit == self.unit or (self.spread_of and unit in ("%", "1")):
            return True
        return converts(unit, self.unit) or (self.unit.startswith("W/") and converts(unit, f"{self.unit}/sr"))


POSITION = Quantity("s_m", "S", "m")
FLUX = Quantity("q_W_m2", "q", "W/m2")
NET_FLUX = Quantity("net_W_m2", "q_net", "W/m2")
SIGNAL = Quantity("signal_W_m2", "signal", "V")
TEMPERATURE = Quantity("temperature_K", "T", "K")
SENSOR_TEMPERATURE = Quantity("sensor_temperature_K", "T_sensor", "K")
HOT_TARGET_ALONE = Quantity("q_hot_alone_W_m2", "q_hot_alone", "W/m2")
_FLUX_WORDS = (
    "flux, heat flux, radiant flux, radiative flux, radiation flux, radiant heat flux, radiative heat flux, "
    "flux density, radiation, radiance, intensity, поток, тепловой поток, лучистый поток"
)


def _wet(gas: str, *words: str) -> str:
    return ", ".join([gas, f"{gas} wet", f"wet {gas}", f"{gas} mole fraction", f"mole fraction {gas}", *words])


def _dry(gas: str) -> str:
    return f"dry {gas}, x_{gas} dry, {gas} dry basis, {gas} db, {gas} trocken, {gas} sec, {gas} сух"


_WORDS = {
    POSITION: "position, pos, distance, dist, probe position, probe distance, distance to target, "
    "distance from target, target distance, path, path length, abstand, расстояние",
    FLUX: f"q_cold, q_rad, {_FLUX_WORDS}",
    Quantity("q_hot_W_m2", "q_hot", "W/m2"): "",
    Quantity("q_mirror_W_m2", "q_mirror", "W/m2"): "",
    HOT_TARGET_ALONE: "",
    TEMPERATURE: "temp, temperature, gas temperature, gas temp, T_gas, T_g, T_thin, temperatur, температура",
    Quantity("thick_temperature_K", "T_thick", "K"): "thick temperature",
    Quantity("x_co2", "x_CO2", "1"): _wet("CO2", "carbon dioxide"),
    Quantity("x_h2o", "x_H2O", "1"): _wet("H2O", "water vapour", "water vapor"),
}
_OPTIONAL_WORDS = {
    NET_FLUX: "net flux, net heat flux, net radiation, net q",
    SIGNAL: "radiometer, radiometer signal, sensor signal, radiometer output",
    SENSOR_TEMPERATURE: "T_body, sensor temperature, sensor temp, body temperature, body temp, radiometer temperature",
    Quantity("temperature_rms_K", "T_rms", "K", spread_of="temperature_K"): "rms T, rms temperature, temperature rms",
    Quantity("x_co", "x_CO", "1"): _wet("CO", "carbon monoxide"),
    Quantity("x_o2", "x_O2", "1"): _wet("O2", "oxygen"),
    Quantity("co2_dry", "CO2_dry", "1"): _dry("CO2"),
    Quantity("o2_dry", "O2_dry", "1"): _dry("O2"),
    Quantity("co_dry", "CO_dry", "1"): _dry("CO"),
    Quantity("pressure_Pa", "p_abs", "Pa"): "absolute pressure, pressure abs",
}
OPTIONAL = frozenset(quantity.name for quantity in _OPTIONAL_WORDS)
"""A table is reduced without one of these, with a warning, if its column cannot be read."""
SYMBOLS = ("S", "q", "u_q", *(quantity.symbol for quantity in (*_WORDS, *_OPTIONAL_WORDS)[2:]), "u_T")
_BAND = re.compile(r"(u)?(?:q|radiance)(\d{1,6}(?:p\d{1,6})?)(nm|um|μm)")
_DRY_IN_UNIT = re.compile(r"(?i)([(\[,])\s?(?:dry\b[ ,]*([^()\[\]]+)|([^()\[\],]+?)[ ,]+dry)\s?([)\]]?)$")


def _vocabulary() -> dict[str, Quantity]:
    known = {}
    for quantity, text in (_WORDS | _OPTIONAL_WORDS).items():
        words = [word for word in text.split(", ") if word]
        names = [quantity.symbol, *words, *(f"{word} {quantity.symbol}" for word in words)]
        known |= {key(name): quantity for name in names}
        if quantity.is_radiation or quantity is TEMPERATURE:
            forms = ("u {}", "uncertainty of {}", "uncertainty {}", "{} uncertainty", "{} unc")
            known |= {key(form.format(name)): quantity.uncertainty() for name in names for form in forms}
    return known


_KNOWN = _vocabulary()


def quantity_named(name: str) -> Quantity | None:
    """The quantity that goes by this name, which has no unit.

    >>> quantity_named("Heat flux").name, quantity_named("u_q_0.65um").name, quantity_named("T'").name
    ('q_W_m2', 'u_q_650nm', 'temperature_rms_K')
    """
    band = _BAND.fullmatch(key(re.sub(r"(?<=\d)[.,](?=\d)", "p", name)))
    if not band:
        return _KNOWN.get(key(re.sub(r"^T['′’]$", "T_rms", name)))
    nanometres = round(float(band[2].replace("p", ".")) * (1 if band[3] == "nm" else 1e3), 6)
    symbol = f"q_{nanometres:g}nm"
    quantity = Quantity(symbol, symbol, "W/m3", float(f"{nanometres:f}e-9"))
    return quantity.uncertainty() if band[1] else quantity


@lru_cache(maxsize=4096)
def meaning(heading: str) -> tuple[Quantity, str, str] | None:
    """The quantity that a heading names, its name as written, and what stands where its unit would.

    >>> [meaning(text)[0].name for text in ("Distance in mm", "CO2 (% dry)", "CO2 (%)")]
    ['s_m', 'co2_dry', 'x_co2']
    """
    text = _DRY_IN_UNIT.sub(r" dry \1\2\3\4", heading[:200])
    if (quantity := quantity_named(text)) and not re.search("[%°℃]", text):
        return quantity, text, ""
    if re.fullmatch(r"[Tt][_ ][cf]", text):  # a subscript for cold or flame, as likely as a unit
        return None
    for name, unit in splits(text):
        loose = unit and text[len(name) :][:1] in " _" and not re.match(r" +[(\[{（/,]| in ", text[len(name) :])
        quantity = quantity_named(name)
        if quantity and (unit or not re.search("[%°℃]", name)) and (not loose or quantity.suits(unit)):
            return quantity, name, unit
    return None
