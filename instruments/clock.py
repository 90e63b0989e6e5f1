"""Time for drivers, emulators and the sequence: real, scaled, or as fast as possible.

Give the simulated rig, the drivers and the sequence the same clock object, and wait only with its `sleep`.
"""

import threading
import time
from collections.abc import Callable
from typing import Any

from ..physics.errors import InputError

_SPEEDS = (1e-3, 1e9)
"""Any slower, a run would never end; any faster, its times would lose their milliseconds within hours."""


class Clock:
    """Seconds since the clock was made, passing `speed` times as fast as real ones."""

    def __init__(self, speed: float = 1.0) -> None:
        if not _SPEEDS[0] <= speed <= _SPEEDS[1]:
            raise InputError(
                f"the speed must be a positive number of simulated seconds per second, "
                f"from {_SPEEDS[0]:g} to {_SPEEDS[1]:g}, not {speed}"
            )
        self.speed = speed
        self._start = time.perf_counter()
        # By address, how to open a connection to an emulator that runs on this clock. Only the simulated rig fills it.
        self.emulated: dict[str, Callable[[Callable[[], Any]], Any]] = {}

    def now(self) -> float:
        return (time.perf_counter() - self._start) * self.speed

    def sleep(self, seconds: float) -> None:
        self.sleep_until(self.now() + seconds)

    def sleep_until(self, time_s: float) -> None:
        while (remaining := time_s - self.now()) > 0:
            time.sleep(remaining / self.speed)


class VirtualClock(Clock):
    """Time that passes only when somebody sleeps or waits for a simulated instrument, and then at once.

    Driven from one thread, a simulated run repeats exactly, timeouts included.

    >>> clock = VirtualClock()
    >>> clock.sleep(1800)
    >>> clock.now()
    1800.0
    """

    def __init__(self) -> None:
        super().__init__()
        self._now = 0.0
        self._lock = threading.Lock()

    def now(self) -> float:
        return self._now

    def sleep_until(self, time_s: float) -> None:
        with self._lock:
            self._now = max(self._now, time_s)


def simulation_clock(speed: float | None) -> Clock:
    """The clock for `--simulate`: scaled by `--speed`, or as fast as possible without it."""
    return VirtualClock() if speed is None else Clock(speed)
