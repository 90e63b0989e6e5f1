"""A logger's channels as the signals of a run: in SI, flagged, and checked for an open sensor."""

from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ....physics.units import conversion
from ....runfile.records import Event, RecordedChannel, Samples
from ..cells.values import OVERLOAD, shown
from ..layout.headings import converts
from ..layout.numbers import likely_units, to_si
from ..positions.dwells import Dwell
from .log import Log, LogChannel

_POSSIBLE = {"V": (-1e3, 1e3), "K": (1.0, 5e3)}
_THERMOCOUPLE_V = 0.08
"""No thermocouple gives more."""
_JUMP_K, _WILD_JUMP_K, _USUAL_STEPS = 100.0, 600.0, 12.0


@dataclass(frozen=True)
class Signal:
    """`flags` has a reason, or "", for each reading; `values` is NaN wherever it has a reason."""

    channel: RecordedChannel
    time_s: Array
    values: Array
    flags: list[str]

    def samples(self, part: slice = slice(None)) -> Samples:
        """As a run stores them. A logger tells nothing of how long a reading took."""
        time_s, values = (array("d", column[part].tobytes()) for column in (self.time_s, self.values))
        return Samples(time_s, values, self.flags[part], array("d", bytes(8 * len(values))))

    def flag_counts(self) -> dict[str, int]:
        return dict(Counter(filter(None, self.flags)))


def as_logged(source: LogChannel, where: str, *, lenient: bool) -> Signal:
    """In the logger's own unit, which may be one that is typed beside every number."""
    found = source.read(lenient)
    units = {source.unit, *found.units.values()} - {""}
    if len(units) > 1 and not lenient:
        raise InputError(f"{where}: channel {shown(source.name)} mixes the units {' and '.join(sorted(units))}")
    flags = [""] * len(found.values)
    for row, why in found.flags.items():
        flags[row] = why
    return Signal(RecordedChannel(source.name, "monitor", " ".join(sorted(units))), source.time_s, found.values, flags)


def in_role(log: Log, source: LogChannel, role: str, unit: str) -> Signal:
    """In `unit`, with what no such sensor can read flagged."""
    signal = as_logged(source, log.where, lenient=False)
    about, given = f"{log.where}: channel {shown(source.name)}", signal.channel.unit
    if not np.isfinite(signal.values).any():
        reasons = ", ".join(signal.flag_counts()) or "empty"
        raise InputError(f"{about} has no usable reading ({reasons})")
    if given != unit and not converts(given, unit):
        raise InputError(f"{about} {_unit_advice(source, signal, unit)}")
    values, (low, high) = to_si(signal.values, given, unit), _POSSIBLE.get(unit, (-1e6, 1e6))
    impossible = (values < low) | (values > high)
    for row in np.flatnonzero(impossible).tolist():
        signal.flags[row] = OVERLOAD
    if np.isnan(values := np.where(impossible, np.nan, values)).all():
        raise InputError(f"{about} has no reading between {low:g} and {high:g} {unit}; check its unit, {given!r}")
    return replace(signal, channel=RecordedChannel(source.name, role, unit, log.format), values=values)


def _unit_advice(source: LogChannel, signal: Signal, unit: str) -> str:
    """--unit renames a channel's numbers and converts nothing, so it is advised only on that condition."""
    given, name = signal.channel.unit, source.number or source.name
    low, high = float(np.nanmin(signal.values)), float(np.nanmax(signal.values))
    flags = " or ".join(f'--unit "{name}={usual}"' for usual in likely_units(unit, signal.values))
    if not given:
        return f"has no unit, and reads from {low:g} to {high:g}; say which unit that is, like {flags}"
    if unit == "V" and converts(given, "W/m2"):
        return (
            f"is in {given!r}, so the logger has applied a sensitivity already. If that gave the net flux, "
            f'add --unit "{name}=mV" --sensitivity "1 mV/({given})", which leaves it as it is'
        )
    if unit == "K" and converts(given, "V") and max(-low, high) * conversion(given, "V")[0] < _THERMOCOUPLE_V:
        return f"is in {given!r}, a thermocouple's own voltage; give the temperature as a value instead, like 1500K"
    return (
        f"is in {given!r}, and reads from {low:g} to {high:g}. Choose another channel, or, only if the logger has "
        f"scaled it and kept that label, say which unit it is in, like {flags}"
    )


def spread(time_s: Array) -> Array | None:
    """Times for readings that share their stamps, as after a spreadsheet dropped the seconds; None if few do."""
    stamps, first, counts = np.unique(time_s, return_index=True, return_counts=True)
    if len(stamps) < 3 or len(stamps) > 0.9 * len(time_s):
        return None
    resolution_s = float(np.diff(stamps).min())
    full = np.maximum(counts, np.median(counts))
    late = np.zeros(len(stamps))
    late[0] = full[0] - counts[0]  # the log began part-way through its first stamp
    rank = np.arange(len(time_s)) - np.repeat(first - late, counts)
    return (time_s + resolution_s * rank / np.repeat(full, counts)).round(6)


def jump_warning(signal: Signal, stays: Sequence[Dwell]) -> Event | None:
    """An open sensor floats, so between its overloads it gives believable numbers that leap about."""
    is_radiometer = signal.channel.role == "radiometer"
    if not is_radiometer and not converts(signal.channel.unit, "K"):
        return None
    parts = [np.flatnonzero(np.isfinite(signal.values[part := stay.of(signal.time_s)])) + part.start for stay in stays]
    if not (parts := [rows for rows in parts if len(rows) > 1]):
        return None
    scale = 1.0 if is_radiometer else conversion(signal.channel.unit, "K")[0]
    steps = [scale * np.abs(np.diff(signal.values[rows])) for rows in parts]
    if is_radiometer:
        least = max(abs(float(np.median(signal.values[rows]))) for rows in parts) / 2
        limits = [max(least, _USUAL_STEPS * float(np.median(part))) for part in steps]
    else:
        limits = [float(np.clip(_USUAL_STEPS * np.median(part), _JUMP_K, _WILD_JUMP_K)) for part in steps]
    jumps = np.concatenate([part > limit for part, limit in zip(steps, limits, strict=True)])
    if not jumps.any():
        return None
    first_s = float(signal.time_s[np.concatenate([rows[1:] for rows in parts])[jumps][0]])
    largest, (unit, sensor) = (
        np.concatenate(steps)[jumps].max(),
        ("V", "circuit") if is_radiometer else ("K", "thermocouple"),
    )
    used = "is not used" if signal.channel.role == "monitor" else "is used as logged: check it"
    message = (
        f"Channel {shown(signal.channel.name)} jumps like an open {sensor} while the probe is still: {jumps.sum()} "
        f"step(s) of up to {largest:.4g} {unit}, the first after {first_s:.0f} s. It {used}."
    )
    return Event(first_s, "warning", message, {"channel": signal.channel.name})


def rounding_warning(radiometer: Signal) -> Event | None:
    """Six decimals of a volt leave a signal of microvolts one or two figures, which averaging does not restore."""
    values = radiometer.values[np.isfinite(radiometer.values)]
    distinct, usual = np.unique(values), float(np.median(np.abs(values)))
    if len(distinct) < 6 or usual < 1e-12:  # a few values may be round by chance
        return None
    step = 10.0 ** np.ceil(np.log10(usual / 100))
    if not np.allclose(distinct / step, np.round(distinct / step), rtol=0, atol=1e-6):
        return None
    message = (
        f"Channel {shown(radiometer.channel.name)} is rounded to {step:g} V or more, which is {step / usual:.0%} of "
        "its usual reading. If you can, export it again with more figures."
    )
    return Event(0.0, "warning", message, {"channel": radiometer.channel.name})
