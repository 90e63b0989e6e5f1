"""A whole run in memory, by column."""

from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ..physics.constants import Array
from .records import Event, Header, Point, Samples

POINT_COLUMNS = np.dtype(
    [("step", "<i8"), ("time_s", "<f8"), ("s_commanded_m", "<f8"), ("s_m", "<f8"), ("kind", "S12"), ("view", "S12")]
)


@dataclass(frozen=True)
class Series:
    """All of one channel's samples. Those of point i are `start[i]:start[i + 1]`; `flag` indexes `Run.flags`."""

    time_s: Array
    value: Array
    flag: NDArray[np.uint8]
    latency_s: Array
    start: NDArray[np.int64]


@dataclass(frozen=True)
class Run:
    """`points` has a row per point (POINT_COLUMNS); `remarks` says what was noticed on opening the run."""

    header: Header
    points: NDArray[np.void]
    details: Sequence[Mapping[str, Any]]
    series: Mapping[str, Series]
    flags: Sequence[str]
    events: Sequence[Event]
    remarks: tuple[str, ...] = ()
    being_written: bool = False

    @property
    def status(self) -> str:
        """running, complete, interrupted, or what the writer gave as its reason to stop."""
        status = last_status(self.events)
        return "interrupted" if status == "running" and not self.being_written else status

    @property
    def measured_points(self) -> int:
        return int(np.count_nonzero(self.points["kind"] == b"measure"))

    @property
    def duration_s(self) -> float:
        """Up to the last sample's request; it needs the samples' times."""
        return float(max((series.time_s.max(initial=0.0) for series in self.series.values()), default=0.0))

    def iter_points(self) -> Iterator[Point]:
        for index, (step, time_s, commanded_m, s_m, kind, view) in enumerate(self.points.tolist()):
            samples = {}
            for name, series in self.series.items():
                part = slice(series.start[index], series.start[index + 1])
                if part.stop > part.start:
                    flags = [self.flags[int(code)] for code in series.flag[part]]
                    time, value, latency = (c[part].tolist() for c in (series.time_s, series.value, series.latency_s))
                    samples[name] = Samples(time, value, flags, latency)
            yield Point(step, time_s, commanded_m, s_m, samples, kind.decode(), view.decode(), self.details[index])


def last_status(events: Sequence[Event]) -> str:
    return next((event.message for event in reversed(events) if event.kind == "status"), "running")


class Columns:
    """Turns records into columns. `drain` hands over the samples so far, which keeps a writer's memory flat."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.rows: list[tuple[Any, ...]] = []
        self.details: list[Mapping[str, Any]] = []
        self.events: list[Event] = []
        self.flags = {"": 0}
        self.starts = {channel.name: array("q", [0]) for channel in header.channels}
        self.waiting = 0
        self._samples = self._empty()

    def _empty(self) -> dict[str, tuple[array, array, array, array]]:
        return {name: (array("d"), array("d"), array("B"), array("d")) for name in self.starts}

    def add(self, record: Point | Event) -> None:
        if isinstance(record, Event):
            self.events.append(record)
            return
        self.rows.append((*record[:4], record.kind, record.view))
        self.details.append(record.detail)
        for name, starts in self.starts.items():
            samples = record.samples.get(name)
            count = len(samples.value) if samples else 0
            starts.append(starts[-1] + count)
            if samples:
                time_s, value, flag, latency_s = self._samples[name]
                time_s.extend(samples.time_s)
                value.extend(samples.value)
                flag.extend(map(self._code, samples.flag) if any(samples.flag) else bytes(count))
                latency_s.extend(samples.latency_s)
                self.waiting += count

    def _code(self, reason: str) -> int:
        if reason not in self.flags and len(self.flags) >= 255:
            reason = "other"
        return self.flags.setdefault(reason, len(self.flags))

    def points(self) -> NDArray[np.void]:
        return np.array(self.rows, dtype=POINT_COLUMNS)

    def drain(self) -> dict[str, Series]:
        drained, self._samples, self.waiting = self._samples, self._empty(), 0
        return {
            name: Series(*cast(Any, map(np.asarray, columns)), start=np.array(self.starts[name]))
            for name, columns in drained.items()
        }


def collect(header: Header, records: Iterable[Point | Event]) -> Run:
    columns = Columns(header)
    for record in records:
        columns.add(record)
    return Run(header, columns.points(), columns.details, columns.drain(), list(columns.flags), columns.events)
