"""What one cell holds: a number in either decimal convention, a word for a missing reading, a date or a time."""

import math
import re
import unicodedata

from ....physics.units import is_unit


class StoredCell(str):
    """A workbook's numeric cell. It has a decimal point, whatever the cells typed as text use."""


EMPTY, OVERLOAD = "empty", "overload"
_LONGEST = 80
"""No number or time has more characters. Longer cells never reach a pattern, so none can be slow."""
_REASONS = {
    OVERLOAD: r"[-+]? ?(o\.?l\.?|ovl?d?|ovr|o[vf]f?l?|ovrflw|(over|under)[ _-]?(load(ed)?|range|flow)?|out of range|oor"
    r"|sat(urated)?|inf(inity)?|∞|1\.#inf0*|перегрузка)|\+{2,}|-{5,}|\*{3,}|#{3,}|[<>]{2,}",
    "open": r"open[ _-]?(t/?c|circuit|thermocouple|sensor)?|otc|t/?c open|burn[ _-]?out|обрыв",
    "missing": r"[-+]?(nan|1\.#(ind|qnan)0*)|n[./]?[ad]\.?|null|none|missing|no data|invalid|bad|err(or)?|[-–—?]{1,4}"
    r"|#(n/a|nv|н/д|name\?|[\w/]+!)",
}
_REASON = re.compile("|".join(f"(?P<{reason}>{pattern})" for reason, pattern in _REASONS.items()), re.IGNORECASE)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?P<group>[{thousands} '’])\d{{3}}(?:(?P=group)\d{{3}})*(?!\d)|\d+"
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"(?P<sign>[-+]?) *(?P<digits>{digits})(?P<power>[eEdD][-+]?\d+)? *(?P<unit>\D.*)?", re.ASCII)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_PLAIN_NUMBER = re.compile(r"[-+]?\d{1,40}(?:[.,]\d{0,30})?(?:[eE][-+]?\d\d?)?", re.ASCII)
PLUS_MINUS = r"(?:±|\+/?[-−])"
_WITH_UNCERTAINTY = re.compile(rf"\(?(?P<value>[^±]*?\d[^±]*?) ?{PLUS_MINUS} ?(?P<u>[\d.,][^)]*(?:\).*)?)")
DATE = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\d{4}[-/.]\d{1,2}[-/.]\d"
    r"|\d{1,2}[-./ ]{1,2}[A-Za-z]{3,9}[-.,/ ]{1,2}\d{2,4}|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}"
)
_CLOCK = (
    r"(?P<hour>\d{1,4}):(?P<minute>\d\d)(?::(?P<second>\d\d))?(?:(?P<mark>[.,:])(?P<fraction>\d{1,24}))?"
    r" ?(?P<half>[AaPp]\.? ?[Mm]\.?)? ?(?P<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?"
)
_STAMP = re.compile(rf"(?:(?P<date>{DATE})(?:T|,? | ?[-_/@] ?|$))?(?:{_CLOCK})?", re.ASCII)
_RARER_STAMPS = tuple(
    (re.compile(pattern, re.ASCII), usual)
    for pattern, usual in (
        (r"^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? ", ""),
        (r"^([A-Z][a-z]{2} \d\d?) (\d\d:[\d:.]+) (\d{4})$", r"\1 \3 \2"),  # Sep 17 09:10:00 2024
        (r"^(\d{4})年(\d\d?)月(\d\d?)日 ?", r"\1-\2-\3 "),
        (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[-_T ](?=\d\d)", r"\1-\2-\3 "),  # 20240917T091000
        (rf"^({DATE})[-_T ](\d\d)[-._]?(\d\d)[-._]?(\d\d)(?!\d)", r"\1 \2:\3:\4"),  # 2024-09-17_09-10-00
    )
)


def reason(cell: str) -> str | None:
    """Why a cell holds no reading, if it is empty or one of the words that loggers and people use for that.

    >>> reason("+OVER"), reason("BURNOUT"), reason("#N/A"), reason("1.2.3")
    ('overload', 'open', 'missing', None)
    """
    if not cell:
        return EMPTY
    match = _REASON.fullmatch(cell[:_LONGEST])
    return match.lastgroup if match else None


def number(cell: str, mark: str) -> tuple[float, str] | None:
    """The value under the decimal `mark`, and the unit typed after it.

    >>> number("1.506,5 K", ","), number("+  0.28", "."), number("0,28", ".")
    ((1506.5, 'K'), (0.28, ''), None)
    """
    if len(cell) > _LONGEST:
        return None
    mark = "." if isinstance(cell, StoredCell) else mark
    plain = cell if cell.isascii() else _plain(cell)
    match = _NUMBERS[mark].fullmatch(plain)
    if match is None:
        return None
    unit = match["unit"] or ""
    if unit and (unit[0] in ".,-/*(x×·" or not is_unit(unit)):  # 101 (C) is a channel's heading
        return None
    digits = match["digits"].replace(match["group"] or "_", "").replace(",", ".")
    value = float(f"{match['sign']}{digits}e{(match['power'] or 'e0')[1:]}")
    return (value if math.isfinite(value) else math.copysign(1e300, value)), unit


def _plain(cell: str) -> str:
    """With ordinary digits, signs and spaces. Superscripts stay as they are, or 10³ would become 103."""
    return "".join(c if c in "¹²³⁰⁴⁵⁶⁷⁸⁹º" else unicodedata.normalize("NFKC", c) for c in cell).replace("−", "-")


def split_uncertainty(cell: str) -> tuple[str, str]:
    """The value and the uncertainty typed after it, or the cell and "".

    >>> split_uncertainty("6.1 +- 0.05"), split_uncertainty("(6.1 ± 0.05) kW/m2"), split_uncertainty("6.1")
    (('6.1', '0.05'), ('6.1', '0.05 kW/m2'), ('6.1', ''))
    """
    match = _WITH_UNCERTAINTY.fullmatch(cell) if len(cell) <= _LONGEST and ("±" in cell or "+" in cell) else None
    if match is None:
        return cell, ""
    return match["value"].strip(), match["u"].replace(")", "", 1) if cell.startswith("(") else match["u"]


def stamp(cell: str) -> re.Match[str] | None:
    """The parts of a date, a time of day or both: date, hour, minute, second, mark, fraction, half and zone.

    >>> stamp("17/09/2024-09:10:00")["hour"], stamp("20240917T091000")["date"], stamp("17.5")
    ('09', '2024-09-17', None)
    """
    if not 0 < len(cell) <= _LONGEST:
        return None
    if match := _STAMP.fullmatch(cell):
        return match
    text = " ".join(cell.split())
    for pattern, usual in _RARER_STAMPS:
        text = pattern.sub(usual, text)
    return _STAMP.fullmatch(text.strip()) if text.strip() else None


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark. It may have a unit and a ± value."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return True
    value = split_uncertainty(cell)[0]
    return bool(number(value, ".") or number(value, ","))


def is_stamp(cell: str) -> bool:
    """Whether the cell is a date, a time of day or both."""
    return not _PLAIN_NUMBER.fullmatch(cell) and stamp(cell) is not None


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a stamp."""
    return is_number(cell) or is_stamp(cell)


def shown(cell: str) -> str:
    """For a message."""
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}...")


def argument(text: str) -> str:
    """For advice: as it is typed in any shell.

    >>> print(argument("q=kW/m2"), argument("Heat flux=W/m2"))
    q=kW/m2 "Heat flux=W/m2"
    """
    return text if re.fullmatch(r"[\w=/.%-]+", text) else f'"{text}"'
