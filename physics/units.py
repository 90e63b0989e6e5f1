"""The one place that reads a quantity with its unit. Everything behind it is SI."""

import math
import re
import unicodedata
from functools import cache, lru_cache
from typing import Any

from .errors import InputError

# Only these spellings reach pint. Its full vocabulary would read C as coulomb, F as farad and Mm as megametre.
_SPELLINGS = {
    "meter": "m meter meters metre metres",
    "centimeter": "cm",
    "millimeter": "mm millimeter millimeters millimetre millimetres",
    "micrometer": "um micron microns",
    "nanometer": "nm",
    "inch": "in inch inches",
    "foot": "ft",
    "second": "s sec second seconds",
    "millisecond": "ms",
    "microsecond": "us",
    "nanosecond": "ns",
    "minute": "min",
    "hour": "h hr",
    "hertz": "Hz",
    "kelvin": "K kelvin degK",
    "degree_Celsius": "degC C celsius oC",
    "degree_Fahrenheit": "degF F fahrenheit",
    "degree_Rankine": "degR",
    "pascal": "Pa",
    "hectopascal": "hPa",
    "kilopascal": "kPa",
    "megapascal": "MPa",
    "bar": "bar",
    "millibar": "mbar",
    "standard_atmosphere": "atm",
    "technical_atmosphere": "at ata",
    "psi": "psi psia",
    "torr": "Torr mmHg",
    "watt": "W",
    "milliwatt": "mW",
    "kilowatt": "kW",
    "megawatt": "MW",
    "joule": "J",
    "kilojoule": "kJ",
    "international_calorie": "cal",
    "kilointernational_calorie": "kcal",
    "international_british_thermal_unit": "Btu",
    "volt": "V VDC volt volts",
    "millivolt": "mV mVDC",
    "microvolt": "uV",
    "nanovolt": "nV",
    "ampere": "A",
    "milliampere": "mA",
    "ohm": "ohm Ω",
    "siemens": "S",
    "megasiemens": "MS",
    "kilogram": "kg",
    "gram": "g",
    "milligram": "mg",
    "liter": "L",
    "percent": "%",
    "ppm": "ppm",
    "ppb": "ppb",
    "solid_angle": "sr",
}
_EXACT = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.ASCII | re.DOTALL)
_TOKEN = re.compile(r"\s*(?:([A-Za-zΩ%]+)(?:\s*(?:\^|\*\*)\s*)?(-?[1-4])?|([/()*.1]))")
_EXAMPLES = {
    "m": "250mm",
    "K": "1506K or 1233degC",
    "Pa": "0.0622at or 101.3kPa",
    "W/m2": "12kW/m2",
    "V/(W/m2)": "12 uV/(kW/m2)",
    "1": "0.02 or 2%",
}
_LONGEST_UNIT = 60


def parse_quantity(text: object, unit: str, *, where: str = "", difference: bool = False) -> float:
    """The value of `text` in `unit`; `unit` "1" takes a plain number, % or ppm.

    `where` (a flag, or a file and key) starts the error message. With `difference`, 2degC is 2 K.

    >>> parse_quantity("250mm", "m"), round(parse_quantity("1233degC", "K"), 2), parse_quantity("2 %", "1")
    (0.25, 1506.15, 0.02)
    """
    prefix = f"{where}: " if where else ""
    example = _EXAMPLES.get(unit, f"2 {unit}")
    shown = str(text)[:_LONGEST_UNIT]
    match = _NUMBER.fullmatch(str(text).replace("−", "-").replace("\xa0", " "))
    if not match:
        raise InputError(f"{prefix}{shown!r} is not a quantity; write it like {example}")
    number, given = match.groups()
    if given.startswith(","):
        raise InputError(f"{prefix}{shown!r} has a comma; use a decimal point and no thousands mark")
    if not given and unit != "1":
        raise InputError(f"{prefix}{shown!r} has no unit; write it like {example}")
    try:
        scale, offset = conversion(given, unit)
    except InputError as error:
        raise InputError(f"{prefix}{error}; write it like {example}") from None
    # Twelve digits drop the binary dust of the conversion, so that 350mm equals 0.35m.
    value = float(f"{float(number) * scale + (0.0 if difference else offset):.12g}")
    if not math.isfinite(value):
        raise InputError(f"{prefix}{shown!r} is too large")
    return value


@lru_cache(maxsize=512)
def conversion(given: str, unit: str) -> tuple[float, float]:
    """(scale, offset) that turn a value in the unit `given` into `unit`.

    Case is forgiven where only one reading is possible. The calorie is the international one.

    >>> conversion("kcal/(m² h)", "W/m2")
    (1.163, 0.0)
    """
    if given == unit:
        return 1.0, 0.0
    (target,) = _readings(unit)[:1]
    for source in _readings(given):
        if source.dimensionality == target.dimensionality:
            quantity = _registry().Quantity
            try:
                offset, one = (float(quantity(value, source).to(target).magnitude) for value in (0.0, 1.0))
            except TypeError:  # pint refuses a Celsius or Fahrenheit scale it cannot place
                continue
            return float(f"{one - offset:.12g}"), float(f"{offset:.12g}")
    raise InputError(f"the unit {given!r} cannot be converted to {'a plain number' if unit == '1' else unit}")


@cache
def _registry() -> Any:
    import pint

    registry = pint.UnitRegistry()
    registry.define("solid_angle = [solid_angle]")  # pint's steradian is a plain number: radiance would pass as flux
    registry.define("ppb = 1e-9")
    return registry


def _readings(text: str) -> list[Any]:
    """What `text` may mean: as written, and with all after the first slash below the line (kcal/m2 h)."""
    expression = _expression(text)
    above, slash, below = expression.partition("/")
    readings = []
    for candidate in [expression, *([f"{above}/({below})"] if slash else [])]:
        try:
            readings.append(_registry().parse_units(candidate))
        except Exception:  # pint's tokenizer raises many kinds on unbalanced text
            continue
    if not readings:
        raise InputError(f"the unit {text!r} is not understood")
    return readings


def _expression(text: str) -> str:
    """`text` in pint's names, built from checked tokens only."""
    if len(text) > _LONGEST_UNIT:
        raise InputError(f"the unit {text[:_LONGEST_UNIT]!r}... is too long")
    plain = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).strip()
    for sign, spelt in (("μ", "u"), ("Μ", "u"), ("−", "-"), ("·", "*"), ("⋅", "*"), ("×", "*")):
        plain = plain.replace(sign, spelt)
    plain = re.sub(r"(?i)(°|deg(?:rees?)?\b|deg_)\.?\s*", "deg", plain)
    if plain in ("", "-", "1"):
        return "dimensionless"
    if plain.startswith("/"):
        plain = "1" + plain
    parts, position = [], 0
    while position < len(plain):
        match = _TOKEN.match(plain, position)
        if not match:
            raise InputError(f"the unit {text!r} is not understood")
        word, power, sign = match.groups()
        if word:
            parts.append(_name(word, text) + (f"**{power}" if power else ""))
        else:
            parts.append("*" if sign == "." else sign)
        position = match.end()
    return " ".join(parts)


def _name(word: str, text: str) -> str:
    shouted = text.isupper() and len(text) > 2  # in MW/M2 or M/S the capitals carry no meaning
    if word in _EXACT and not shouted:
        return _EXACT[word]
    names = {name for spelling, name in _EXACT.items() if spelling.lower() == word.lower()}
    if shouted:
        names -= {"siemens", "megasiemens"}
    if len(names) > 1:
        raise InputError(f"the unit {text!r} is ambiguous: {word} may be {' or '.join(sorted(names))}")
    if not names:
        raise InputError(f"the unit {text!r} is not known")
    return names.pop()
