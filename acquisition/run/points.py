"""A point in the making, which is recorded whatever becomes of it."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...runfile.records import Point, Samples
from ..plan.steps import Step
from ..rig.open_rig import OpenRig
from .sampling import Reads, as_samples


@dataclass
class OpenPoint:
    number: int
    step: Step
    s_commanded_m: float
    s_m: float
    detail: dict[str, Any]
    settling: Reads = field(default_factory=list)
    sampled: Reads = field(default_factory=list)

    def points(self, kind: str, offset_s: float) -> list[Point]:
        """What was read while settling is set aside; the rest is of this `kind`."""
        parts = (("set-aside", self.settling, {}), (kind, self.sampled, self.detail))
        return [self._point(kind, list(reads), detail, offset_s) for kind, reads, detail in parts if reads]

    def _point(self, kind: str, reads: Reads, detail: dict[str, Any], offset_s: float) -> Point:
        first, last = next(iter(reads[0].values())), next(iter(reads[-1].values()))
        time_s = (first.requested_s + last.replied_s) / 2 + offset_s
        samples = as_samples(reads, offset_s)
        return Point(self.number, time_s, self.s_commanded_m, self.s_m, samples, kind, self.step.view, detail)


class OpenPoints:
    """Records each stay once: whole, or as far as it got."""

    def __init__(self, rig: OpenRig) -> None:
        self._rig = rig
        self._lock = threading.Lock()
        self._flags: dict[str, str] = {}
        self.open: OpenPoint | None = None

    def finish(self, kind: str) -> Point | None:
        """Returns None if there is no stay left to record."""
        with self._lock:
            points = self.open.points(kind, self._rig.recorder.offset_s) if self.open else []
            if points and kind != "partial":
                self._warn_of_flags(points[-1].samples)
            self._rig.recorder.record(*points)
            self.open = None
        return points[-1] if points else None

    def _warn_of_flags(self, samples: Mapping[str, Samples]) -> None:
        for name, taken in samples.items():
            flag = max(taken.flag)
            if flag and flag != self._flags.get(name):
                self._rig.recorder.note("warning", f"{name} gives flagged readings ({flag})")
            self._flags[name] = flag
