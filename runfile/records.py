"""What a run is made of: one header, then points and events in the order they happened."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import cache
from typing import Any, NamedTuple

from ..physics.errors import InputError
from . import limits
from .calibration import Calibration

FORMAT_VERSION = 1

KINDS = ("measure", "reference", "zero", "calibration", "partial", "set-aside", "monitor")
"""measure: a planned position. reference: a revisit, to measure drift. zero: the radiometer capped at its body's
temperature. calibration: a black-body set point. partial: cut short. set-aside: taken while moving or settling.
monitor: a block of readings logged outside a traverse."""
VIEWS = ("cold", "hot", "mirror", "hot-alone")
"""What stands behind the gas. hot-alone is the hot target with no flame before it."""


@cache
def software_version() -> str:
    from importlib.metadata import version

    return version("flameprobe")


@dataclass(frozen=True)
class RecordedChannel:
    """One logged signal, in V or K (an imported monitor keeps its logger's unit).

    Reduction uses the roles radiometer, radiometer_body, gas, gas_thick, band_1 and band_2. A narrow-band channel
    reads `sensitivity` (V per W/m3) x pi x the spectral radiance at `wavelength_m`; `u_gain` is relative.
    """

    name: str
    role: str
    unit: str
    instrument: str = ""
    wavelength_m: float | None = None
    sensitivity: float | None = None
    u_gain: float | None = None


@dataclass(frozen=True)
class Header:
    """What is known before the first point. `conditions` is what `parse_conditions` returns.

    `instruments` (identities and settings), `source` (an imported file) and `extra` hold any JSON.
    """

    channels: tuple[RecordedChannel, ...]
    simulated: bool
    planned_points: int
    calibration: Calibration | None = None
    conditions: Mapping[str, Any] = field(default_factory=dict)
    title: str = ""
    operator: str = ""
    notes: str = ""
    plan_text: str = ""
    instruments: Mapping[str, Any] = field(default_factory=dict)
    source: Mapping[str, Any] = field(default_factory=dict)
    extra: Mapping[str, Any] = field(default_factory=dict)
    started: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    software_version: str = field(default_factory=software_version)

    def channel(self, role: str) -> RecordedChannel | None:
        return next((channel for channel in self.channels if channel.role == role), None)


class Samples(NamedTuple):
    """One channel's raw readings at one point. A flagged reading has a reason in `flag` and NaN for its value.

    `time_s` is when it was requested, in seconds from the run's start; its reply came `latency_s` later.
    """

    time_s: Sequence[float]
    value: Sequence[float]
    flag: Sequence[str]
    latency_s: Sequence[float]


class Point(NamedTuple):
    """One stay at one position. `step` is its place in the plan's sequence; `s_m` is read back, NaN if unknown.

    `detail` holds any JSON. Reduction reads two keys of it: "flags", remarks such as "unsettled" that it passes on
    as warnings, and "resumed", true on the reference point that follows an interruption.
    """

    step: int
    time_s: float
    s_commanded_m: float
    s_m: float
    samples: Mapping[str, Samples]
    kind: str = "measure"
    view: str = "cold"
    detail: Mapping[str, Any] = {}


class Event(NamedTuple):
    """Something that happened. Kind "status" carries the run's new status as its message.

    Reduction passes on kinds "warning", "trip" and "fault" as warnings.
    """

    time_s: float
    kind: str
    message: str
    data: Mapping[str, Any] = {}


def header_to_json(header: Header) -> dict[str, Any]:
    record = {"format_version": FORMAT_VERSION, **asdict(header)}
    if header.calibration and header.calibration.temperature_K is None:
        del record["calibration"]["temperature_K"]  # so that the first release can still open the run
    return record


def check_format_version(version: Any, where: object) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"{where}: format version {version} is not one that flameprobe {software_version()} reads "
            f"({FORMAT_VERSION}); upgrade flameprobe"
        )


def header_from_json(record: Mapping[str, Any], where: object) -> Header:
    """Raises KeyError, TypeError or ValueError on a malformed record: the caller knows its place in the file."""
    values = dict(record)
    check_format_version(values.pop("format_version"), where)
    limits.refuse_above(len(values["channels"]), limits.CHANNELS, "channels", where)
    values["channels"] = tuple(RecordedChannel(**channel) for channel in values["channels"])
    if values["calibration"] is not None:
        try:
            values["calibration"] = Calibration(**values["calibration"])
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    header = Header(**values)
    _expect(str, header.title, header.operator, header.notes, header.plan_text, header.started, header.run_id)
    _expect(dict, header.conditions, header.instruments, header.source, header.extra)
    _expect(int, header.planned_points, header.simulated)
    for channel in header.channels:
        _expect(str, channel.name, channel.role, channel.unit)
        _expect(int | float | None, channel.wavelength_m, channel.sensitivity, channel.u_gain)
    return header


def event_from_json(record: Mapping[str, Any]) -> Event:
    event = Event(**record)
    _expect(int | float, event.time_s)
    _expect(str, event.kind, event.message)
    _expect(dict, event.data)
    return event


def _expect(kind: Any, *values: Any) -> None:
    for value in values:
        if not isinstance(value, kind):
            raise TypeError(f"{str(value)[:40]!r} has the wrong type")
