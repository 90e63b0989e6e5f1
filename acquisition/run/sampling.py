"""Taking the readings of one point: until the signal is steady, and then until its mean is good enough."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...instruments import Reading
from ...physics.statistics import mean_and_error
from ...runfile.records import Samples
from ..plan.steps import window_samples
from ..rig.open_rig import OpenRig

Reads = list[dict[str, Reading]]
"""Readings by channel, one entry for each read of a meter."""


def is_steady(values: Sequence[float], tolerance: float) -> bool:
    """Whether the means of the two halves agree, within the tolerance or within their own noise.

    The noise comes from second differences in the later half, to which a steady trend adds nothing.

    >>> is_steady([1.0, 2.0, 3.0, 4.0, 5.0, 6.0], 0.1), is_steady([5.0, 5.2, 4.9, 5.1, 4.8, 5.0], 0.01)
    (False, True)
    """
    half = len(values) // 2
    early, late = np.array(values[:half]), np.array(values[half:])
    noise = math.sqrt(np.mean(np.diff(late, 2) ** 2) / 6)
    return bool(abs(late.mean() - early.mean()) <= max(tolerance, 2 * noise * math.sqrt(2 / half)))


def as_samples(reads: Iterable[dict[str, Reading]], offset_s: float) -> dict[str, Samples]:
    samples: dict[str, tuple[list[float], list[float], list[str], list[float]]] = {}
    for read in reads:
        for name, (value, flag, requested_s, replied_s) in read.items():
            if name not in samples:
                samples[name] = ([], [], [], [])
            times, values, flags, latencies = samples[name]
            times.append(requested_s + offset_s)
            values.append(value)
            flags.append(flag)
            latencies.append(replied_s - requested_s)
    return {name: Samples(*columns) for name, columns in samples.items()}


class Sampler:
    """Readings go into the caller's list as they come, so that they outlive whatever cuts a point short."""

    def __init__(self, rig: OpenRig) -> None:
        plan = rig.plan
        self._rig, self._settling, self._sampling = rig, plan.tables.settling, plan.tables.sampling
        self._radiometer = plan.channel_with("radiometer") or ""
        self._window = window_samples(plan.tables, plan.sample_time_s)
        self._volts_per_flux = abs(plan.calibration.sensitivity_V_per_W_m2) if plan.calibration else math.nan
        self._next_s = 0.0

    def settle(self, reads: Reads) -> bool:
        """False if the signal was still changing at the longest wait allowed."""
        rig, settling = self._rig, self._settling
        start_s = rig.clock.now()
        rig.wait_until(start_s + settling.time)
        if settling.tolerance is None:
            return True
        recent: list[float] = []
        while True:
            recent = [*recent, self._sample(reads)][-2 * self._window :]
            if len(recent) == 2 * self._window:
                if is_steady(recent, settling.tolerance * self._volts_per_flux):
                    return True
                if rig.clock.now() - start_s >= settling.longest:
                    return False

    def take(self, reads: Reads, count: int) -> list[float]:
        """`count` samples. Returns the radiometer's."""
        return [self._sample(reads) for _ in range(count)]

    def dwell(self, reads: Reads) -> bool:
        """Sample as the plan says. False if its target error was not reached."""
        sampling = self._sampling
        values = self.take(reads, sampling.samples)
        if sampling.target_error is None or sampling.most_samples is None:
            return True
        target_V = sampling.target_error * self._volts_per_flux
        while True:
            error_V = mean_and_error(values)[1]
            if len(values) >= sampling.most_samples or math.isnan(error_V):
                return error_V <= target_V
            # The error of n samples is itself uncertain, and stopping at its first dip would understate it.
            if error_V * (1 + 2 / math.sqrt(len(values))) <= target_V:
                return True
            values += self.take(reads, min(max(5, len(values) // 5), sampling.most_samples - len(values)))

    def _sample(self, reads: Reads) -> float:
        rig = self._rig
        if self._sampling.interval:
            rig.wait_until(self._next_s)
            self._next_s = rig.clock.now() + self._sampling.interval
        for meter in rig.meters:
            reads.append(rig.read(meter))
        rig.watch_stage()
        return rig.console.readings[self._radiometer].value
