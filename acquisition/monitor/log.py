"""A monitor's readings on their way to the run file, a block at a time."""

import math
import threading

from ...instruments import Reading
from ...runfile import limits
from ...runfile.records import Point
from ...runfile.writer import StorageError
from ..rig.open_rig import OpenRig
from ..run.sampling import as_samples

BLOCK_S = 10.0
"""The readings of this long make one record. A power cut loses no more, and a file holds over three weeks of them."""


class MonitorLog:
    """Holds one block at a time, so that memory does not grow with the hours."""

    def __init__(self, rig: OpenRig) -> None:
        self._recorder, self._clock = rig.recorder, rig.clock
        self._lock = threading.Lock()
        self._reads: list[dict[str, Reading]] = []
        self._began_s, self._s_m = 0.0, math.nan
        self._blocks = self._samples = 0

    @property
    def is_due(self) -> bool:
        return bool(self._reads) and self._clock.now() - self._began_s >= BLOCK_S

    def add(self, readings: dict[str, Reading], s_m: float) -> None:
        """`s_m` is NaN while the probe moves, or its position is unknown. A block within which it changed has none."""
        with self._lock:
            if not self._reads:
                self._began_s, self._s_m = self._clock.now(), s_m
            elif s_m != self._s_m:
                self._s_m = math.nan
            self._reads.append(readings)

    def write(self) -> None:
        """Record the open block, from any thread. After a StorageError the block is kept, until `discard`."""
        with self._lock:
            if not self._reads:
                return
            samples = as_samples(self._reads, self._recorder.offset_s)
            count = sum(map(len, self._reads))
            if self._blocks >= limits.POINTS or self._samples + count > limits.SAMPLES:
                raise StorageError("the log has reached the greatest size of a run file; start a new one")
            times_s = [time_s for taken in samples.values() for time_s in (taken.time_s[0], taken.time_s[-1])]
            middle_s = (min(times_s) + max(times_s)) / 2
            self._recorder.record(Point(self._blocks, middle_s, self._s_m, self._s_m, samples, "monitor"))
            self._reads, self._blocks, self._samples = [], self._blocks + 1, self._samples + count

    def discard(self) -> None:
        with self._lock:
            self._reads = []
