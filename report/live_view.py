"""What a live page shows of a run so far. `watch` feeds it from the journal, and the panel from the run itself."""

import math
import threading
from collections import deque
from typing import Any

from ..physics.formatting import json_safe
from ..physics.measurement import Measurement
from ..physics.statistics import mean_and_error
from ..reduction.campaign.live_estimate import RunningK, reading
from ..runfile.records import Event, Header, Point
from .strips import RECENT_S, Scale, Strip, readout

_EVENTS = 40
_STALE_S = 5.0
"""While the probe moves, only the interlocks' meters are read. A readout this far behind the newest is dimmed."""
_K_FIGURES = 4
"""The corrections that the running k lacks are larger than its fifth figure."""
_ESTIMATES = 200
"""The running k keeps this many of its earlier values, and then every second one."""


class LiveView:
    """One thread adds to it, and any may ask for its `state`."""

    def __init__(self, header: Header | None = None) -> None:
        self.header = header
        self._lock = threading.Lock()
        self._running = RunningK(header) if header else None
        self._strips = {channel.name: Strip(channel) for channel in (header.channels if header else ())}
        self._points: list[dict[str, Any]] = []
        self._events: deque[Event] = deque(maxlen=_EVENTS)
        self._k: Measurement | None = None
        self._estimates: list[tuple[int, float, float]] = []
        self._estimated_points = 0
        self._s_m: float | None = None

    def add_reading(self, name: str, time_s: float, value: float, flag: str) -> None:
        """One reading of a channel, for its strip chart and its readout."""
        with self._lock:
            if strip := self._strips.get(name):
                strip.add(time_s, value, flag)

    def add_samples(self, point: Point) -> None:
        """A point's readings, where they did not come one by one. The readouts then show the point's means."""
        with self._lock:
            for name, samples in point.samples.items():
                if (strip := self._strips.get(name)) and len(samples.value):
                    for time_s, value, flag in zip(samples.time_s, samples.value, samples.flag, strict=True):
                        strip.add(time_s, value, flag)
                    strip.value, strip.error = mean_and_error(samples.value)
                    strip.flag = ", ".join(sorted(set(samples.flag) - {""}))

    def add_point(self, point: Point) -> None:
        """A point that is on disk, for q(S) and the running k."""
        assert self.header is not None
        assert self._running is not None
        self._running.add(point)
        self._s_m = point.s_m
        if point.kind == "measure":
            _, q, u_q, gas_K, _ = reading(self.header, point)
            row = {"s_m": point.s_m, "q": q, "u_q": u_q, "gas_K": gas_K, "time_s": point.time_s, "view": point.view}
            with self._lock:
                self._points.append(json_safe(row))

    def add_event(self, event: Event) -> None:
        with self._lock:
            self._events.append(event)

    def estimate_k(self) -> None:
        """Bring the running k up to date, if there are new points. This is the slow part, so the caller paces it."""
        count = len(self._points)
        if self._running is None or count == self._estimated_points:
            return
        k, self._estimated_points = self._running.estimate(), count
        with self._lock:
            self._k = k if k and math.isfinite(k.value + k.u) else None
            if k and self._k:
                self._estimates.append((count, k.value, k.u))
            if len(self._estimates) > _ESTIMATES:
                del self._estimates[-2::-2]

    def state(self, *, whole: bool = True, most_points: int | None = None) -> dict[str, Any]:
        """The view as JSON. `whole` is for strip charts from the start; `most_points` thins q(S) evenly."""
        header = self.header
        with self._lock:
            stale_s = max((strip.read_s for strip in self._strips.values()), default=0.0) - _STALE_S
            every = math.ceil(len(self._points) / most_points) if most_points and self._points else 1
            return {
                "title": header.title if header else "",
                "simulated": bool(header and header.simulated),
                "planned_points": header.planned_points if header else 0,
                "measured_points": len(self._points),
                "points": self._points[::every],
                "s_m": json_safe(self._s_m),
                "k_per_m": self._k and readout(self._k.value, "1/m", self._k.u, figures=_K_FIGURES),
                "k_history": list(self._estimates),
                "channels": [
                    _in_stored_unit(strip) for strip in self._strips.values() if strip.flag or _is_read(strip)
                ],
                "strips": [
                    strip.state(whole=whole) | {"stale": strip.read_s < stale_s} for strip in self._strips.values()
                ],
                "strip_span_s": None if whole else RECENT_S,
                "events": [event[:3] for event in reversed(self._events)],
            }


def _is_read(strip: Strip) -> bool:
    return math.isfinite(strip.value)


def _in_stored_unit(strip: Strip) -> tuple[str, str]:
    channel = strip.channel
    return f"{channel.name} ({channel.unit})", f"{strip.text(Scale(channel.unit))} {strip.flag}".strip()
