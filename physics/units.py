"""The one place that reads a quantity with its unit. Everything behind it is SI."""

import math
import re
import unicodedata
from functools import cache, lru_cache
from typing import Any

from .errors import InputError

# Only these spellings reach pint. Its full vocabulary would read C as coulomb, F as farad and Mm as megametre.
_SPELLINGS = {
    "meter": "m meter meters metre metres м",
    "kilometer": "km",
    "centimeter": "cm centimeter centimeters centimetre centimetres см",
    "millimeter": "mm millimeter millimeters millimetre millimetres мм",
    "micrometer": "um micron microns мкм",
    "nanometer": "nm нм",
    "inch": "in inch inches",
    "foot": "ft foot feet",
    "second": "s sec secs second seconds с сек",
    "millisecond": "ms msec мс",
    "microsecond": "us usec мкс",
    "nanosecond": "ns",
    "minute": "min mins minute minutes мин",
    "hour": "h hr hrs hour hours ч час",
    "day": "day days",
    "hertz": "Hz",
    "kilohertz": "kHz",
    "revolutions_per_minute": "rpm",
    "degree": "deg",
    "count": "counts steps",
    "lux": "lux lx",
    "newton": "N newton newtons",
    "kilonewton": "kN",
    "mole": "mol",
    "kilomole": "kmol",
    "watt_hour": "Wh",
    "kilowatt_hour": "kWh",
    "megajoule": "MJ",
    "kelvin": "K kelvin degK degkelvin К degК",
    "degree_Celsius": "degC C celsius degcelsius oC С degС оС",
    "degree_Fahrenheit": "degF F fahrenheit degfahrenheit",
    "degree_Rankine": "degR",
    "pascal": "Pa Па",
    "hectopascal": "hPa",
    "kilopascal": "kPa кПа",
    "megapascal": "MPa МПа",
    "bar": "bar бар",
    "millibar": "mbar",
    "standard_atmosphere": "atm атм",
    "technical_atmosphere": "at ata ат ата",
    "psi": "psi psia",
    "torr": "Torr mmHg",
    "millimeter_H2O": "mmWC mmWG mmWS mmAq",
    "inch_H2O": "inWC inWG",
    "watt": "W watt watts Вт",
    "milliwatt": "mW мВт",
    "kilowatt": "kW кВт",
    "megawatt": "MW МВт",
    "joule": "J Дж",
    "kilojoule": "kJ кДж",
    "international_calorie": "cal кал",
    "kilointernational_calorie": "kcal ккал",
    "international_british_thermal_unit": "Btu",
    "volt": "V VDC DCV VAC volt volts В",
    "millivolt": "mV mVDC millivolt millivolts мВ",
    "microvolt": "uV uVDC microvolt microvolts мкВ",
    "nanovolt": "nV",
    "ampere": "A ADC AAC amp amps ampere amperes",
    "milliampere": "mA mADC мА",
    "microampere": "uA",
    "nanoampere": "nA",
    "ohm": "ohm ohms Ω Ом",
    "kiloohm": "kohm kohms kΩ кОм",
    "megaohm": "Mohm MΩ МОм",
    "milliohm": "mohm mΩ",
    "siemens": "S",
    "megasiemens": "MS",
    "kilogram": "kg кг",
    "force_kilogram": "kgf кгс",
    "gram": "g",
    "milligram": "mg",
    "liter": "L l lit liter liters litre litres л",
    "milliliter": "mL ml мл",
    "gallon": "gal",
    "percent": "% percent",
    "ppm": "ppm ppmv",
    "ppb": "ppb",
    "solid_angle": "sr ster steradian ср стер",
}
_EXACT = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_NUMBER = re.compile(r"([-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?) ?(.*)", re.ASCII | re.DOTALL)
_TOKEN = re.compile(r"\s*(?:([A-Za-zΩА-я%]+)(?:\s*(?:\^|\*\*)\s*)?(-?[1-4])?|([/()*.]|1(?=\s*/)))")
_POWER_OF_TEN = re.compile(
    r"[x×*·]? ?(?:(?:10 ?(?:\^|\*\*) ?|1[eE])(?P<plain>[-+−]?\d\d?)|10(?P<raised>⁻?[⁰¹²³⁴-⁹]{1,2})"
    r"|(?:(?<=[x×*])|(?<=[x×*] ))1(?P<zeros>0{1,9}))[ *·×]+(?=\S)"
)
_NUMBERED_LABEL = re.compile(
    r"\*\*1|(?<!meter)(?<!inch)(?<!foot)(?<!second)\*\*(\d|-[2-4])|^(?!\w*meter|second)\w+\*\*-1$"
)
"""In pint's names: V1, N2 and A-1, which number a channel and are no powers of a unit."""
_EXAMPLES = {
    "m": "250mm",
    "K": "1506K or 1233degC",
    "Pa": "0.0622at or 101.3kPa",
    "W/m2": "12kW/m2",
    "V/(W/m2)": "12 uV/(kW/m2)",
    "1": "0.02 or 2%",
}
_LONGEST_UNIT = 60
_REWRITES = (
    ("Â(?=[°23μ])", ""),  # UTF-8 that was once opened as Windows-1252
    (r"^\*(?=[CF]$)", "°"),  # HOBO's degree sign
    ("[μΜ]", "u"),
    ("[−–]", "-"),
    ("[·⋅∙•×]", "*"),
    (r"(?i)(°|deg(?:rees?)?\b|deg_|град\b)\.?\s*", "deg"),
    (r"(?i)^(?:(?:vol|mol|об)[-. ]*%|%\s*(?:vol|mol|об|v/v)\.?)$", "%"),
    (r"(?i)^(?:% ?r\.?[HF]\.?|RH ?%)$", "%"),
    (r"(?i)^(?:mol/mol|v/v|(?:mole? |vol(?:ume)? )?frac(?:tion)?)$", "1"),
    (r"(?i)(?<=[a-z])[ _][AD]C$", ""),
    (r"(?i)\bsq\.? ?(m|cm|ft|in)\b", r"\g<1>2"),
    (r"(?i)^(mm|in)[ .]?H2O$", r"\1WC"),
    (r"(?i)^lpm$", "L/min"),
    (r"(?i)^gpm$", "gal/min"),
    (r"-(?=[^\W\d])", " "),
)
# Loading pint takes longer than reducing a table, so the units of nearly every table and log go without it.
_COMMON = {
    ("mm", "m"): (1e-3, 0.0),
    ("cm", "m"): (1e-2, 0.0),
    ("kW/m2", "W/m2"): (1e3, 0.0),
    ("kW/m²", "W/m2"): (1e3, 0.0),
    ("degC", "K"): (1.0, 273.15),
    ("°C", "K"): (1.0, 273.15),
    ("%", "1"): (1e-2, 0.0),
    ("", "1"): (1.0, 0.0),
    ("C", "K"): (1.0, 273.15),
    ("mV", "V"): (1e-3, 0.0),
}
_OF_UNLIKE_KINDS = ("m", "s", "K", "W/m2", "W/m2/sr", "V", "A", "ohm", "counts", "1")
_KIND_OF = {unit: unit for unit in _OF_UNLIKE_KINDS} | dict(_COMMON.keys())


def parse_quantity(text: object, unit: str, *, where: str = "", difference: bool = False) -> float:
    """The value of `text` in `unit`; `unit` "1" takes a plain number, % or ppm.

    `where` (a flag, or a file and key) starts the error message. With `difference`, 2degC is 2 K.

    >>> parse_quantity("250mm", "m"), round(parse_quantity("1233degC", "K"), 2), parse_quantity("2 %", "1")
    (0.25, 1506.15, 0.02)
    """
    prefix = f"{where}: " if where else ""
    example = _EXAMPLES.get(unit, f"2 {unit}")
    shown = str(text)[:_LONGEST_UNIT]
    match = _NUMBER.fullmatch(" ".join(str(text).replace("−", "-").split()))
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
    if (given, unit) in _COMMON:
        return _COMMON[given, unit]
    mismatch = InputError(f"the unit {given!r} cannot be converted to {'a plain number' if unit == '1' else unit}")
    if given in _KIND_OF and unit in _OF_UNLIKE_KINDS:
        raise mismatch
    factor, rest = _split_factor(given)
    if rest != given:
        scale, offset = conversion(rest, unit)
        return float(f"{factor * scale:.12g}"), offset
    (target,) = _readings(unit)[:1]
    for source in _readings(given):
        if source.dimensionality == target.dimensionality:
            quantity = _registry().Quantity
            try:
                offset, one = (float(quantity(value, source).to(target).magnitude) for value in (0.0, 1.0))
            except TypeError:  # pint refuses a Celsius or Fahrenheit scale it cannot place
                continue
            return float(f"{one - offset:.12g}"), float(f"{offset:.12g}")
    raise mismatch


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    """Whether `text` is spelt like a unit, of whatever quantity.

    >>> is_unit("ккал/(м²·ч)"), is_unit("wall")
    (True, False)
    """
    text = _split_factor(text)[1]
    if text.upper() in ("S/N", "N/A") or text.count("(") != text.count(")") or text.endswith(("/", "*")):
        return False
    try:
        expression = _expression(text)
    except InputError:
        return False
    is_label = _NUMBERED_LABEL.search(expression)
    return not is_label and any(character.isalpha() or character in "%℃℉" for character in text)


def _split_factor(text: str) -> tuple[float, str]:
    """The power of ten in front of a unit, as in 10^3 W/m2, and the rest."""
    match = _POWER_OF_TEN.match(text) if len(text) <= _LONGEST_UNIT else None
    if not match:
        return 1.0, text
    exponent = match["plain"] or match["raised"] or str(len(match["zeros"]))
    return 10.0 ** int(unicodedata.normalize("NFKC", exponent).replace("−", "-")), text[match.end() :]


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
    readings, registry = [], _registry()
    for candidate in [expression, *([f"{above}/({below})"] if slash else [])]:
        try:
            readings.append(registry.parse_units(candidate))
        except Exception:  # pint's tokenizer raises many kinds on unbalanced text
            continue
    if not readings:
        raise InputError(f"the unit {text!r} is not understood")
    return readings


def _expression(text: str) -> str:
    """`text` in pint's names, built from checked tokens only."""
    if len(text) > _LONGEST_UNIT:
        raise InputError(f"the unit {text[:_LONGEST_UNIT]!r}... is too long")
    plain = unicodedata.normalize("NFKC", re.sub("[º˚゜ﾟ⁰]", "°", text)).strip()
    for pattern, spelt in _REWRITES:
        plain = re.sub(pattern, spelt, plain)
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
    if word == "n":  # a count far more often than a newton in lower case
        names = set()
    if len(names) > 1:
        raise InputError(f"the unit {text!r} is ambiguous: {word} may be {' or '.join(sorted(names))}")
    if not names:
        raise InputError(f"the unit {text!r} is not known")
    return names.pop()
