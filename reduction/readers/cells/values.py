"""What one cell holds: a number in either decimal convention, a word for a missing reading, a date or a time."""

import math
import re
import unicodedata

from ....physics.units import is_unit


class StoredCell(str):
    """A workbook's numeric cell. It has a decimal point, whatever the cells typed as text use."""


EMPTY, OVERLOAD = "empty", "overload"
_LONGEST = 80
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
DATE = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\d{4}[-/.]\d{1,2}[-/.]\d"
    r"|\d{1,2}[-./ ]+[A-Za-z]{3,9}[-.,/ ]+\d{2,4}|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}"
)
CLOCK = (
    r"(?P<hour>\d{1,4}):(?P<minute>\d\d)(?::(?P<second>\d\d))?(?:(?P<mark>[.,:])(?P<fraction>\d{1,24}))?"
    r" ?(?P<half>[AaPp]\.?[Mm]\.?)? ?(?P<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?"
)
STAMP = re.compile(rf"(?:(?P<date>{DATE})(?:T|,? +|_|$))?(?:{CLOCK})?", re.ASCII)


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
    if not match or ((unit := match["unit"] or "") and not (unit[0] not in ".,-/*" and is_unit(unit))):
        return None
    digits = match["digits"].replace(match["group"] or "_", "").replace(",", ".")
    value = float(f"{match['sign']}{digits}e{(match['power'] or 'e0')[1:]}")
    return (value if math.isfinite(value) else math.copysign(1e300, value)), unit


def _plain(cell: str) -> str:
    """With ordinary digits, signs and spaces. Superscripts stay as they are, or 10³ would become 103."""
    return "".join(c if c in "¹²³⁰⁴⁵⁶⁷⁸⁹º" else unicodedata.normalize("NFKC", c) for c in cell).replace("−", "-")


def is_number(cell: str) -> bool:
    return bool(number(cell, ".") or number(cell, ","))


def is_stamp(cell: str) -> bool:
    return 0 < len(cell) <= _LONGEST and bool(STAMP.fullmatch(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def shown(cell: str) -> str:
    """For a message."""
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}...")
