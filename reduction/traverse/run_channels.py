"""A run's channels, point by point. A sweep's samples are first referred to their positions."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...physics.constants import Array
from ...physics.formatting import in_mm, json_safe
from ...physics.measurement import Measurement
from ...runfile.conditions import Conditions
from ...runfile.records import RecordedChannel
from ...runfile.run import Run, Series
from ...runfile.sweeps import DIRECTION
from .assemble import listed_positions
from .averages import Averages, averages, deviations, means, steadied

if TYPE_CHECKING:
    from .sweep import Lag, SweptChannel

LAG = "sensor lag"
_LAGGING_ROLES = ("radiometer", "gas", "gas_thick", "band_1", "band_2")
_LAG_KEYS = {"radiometer": "probe.lag", "gas": "thermocouple.lag"}
_FEWEST_FOR_RMS = 5
_ALREADY_POOLED = 1e6
"""Independent samples put down to a stretch, whose error has been pooled with its neighbours' already."""


class RunChannels:
    """`rows` are the measured points, each of which becomes a row of the traverse."""

    def __init__(self, run: Run, conditions: Conditions, where: object) -> None:
        self.run, self.remarks = run, []
        points = run.points
        (self.rows,) = np.nonzero(points["kind"] == b"measure")
        stretches = np.array([DIRECTION in detail for detail in run.details])
        self.swept = bool(stretches[self.rows].any())
        self.s_m = np.where(np.isfinite(points["s_m"]) & ~stretches, points["s_m"], points["s_commanded_m"])
        self._referred: dict[str, SweptChannel] = {}
        self.sweep_report: dict[str, Any] = {}
        if self.swept:
            self._refer_to_positions(conditions, where)

    def series(self, channel: RecordedChannel) -> Series:
        series, referred = self.run.series[channel.name], self._referred.get(channel.name)
        return replace(series, value=referred.values) if referred else series

    def means(self, channel: RecordedChannel) -> Array:
        series = self.series(channel)
        return means(series.value, series.start)

    def fluctuations(self, channel: RecordedChannel) -> Series:
        """Each sample less its point's mean, or in a sweep less the fitted profile. A flagged one is 0."""
        series, referred = self.series(channel), self._referred.get(channel.name)
        return replace(series, value=referred.fluctuations if referred else deviations(series.value, series.start))

    def rms(self, channel: RecordedChannel) -> Array:
        """By row, the rms of those fluctuations. It is 0 at a stay with too few samples to tell."""
        series = self.series(channel)
        squares = np.where(np.isfinite(series.value), self.fluctuations(channel).value ** 2, np.nan)
        enough = np.diff(series.start) >= (1 if channel.name in self._referred else _FEWEST_FOR_RMS)
        return np.sqrt(means(squares, series.start) * enough)[self.rows]

    def averages(self, channel: RecordedChannel) -> Averages:
        """Each point's mean and standard error. Samples that are left out are remarked on."""
        series = self.series(channel)
        found = averages(series.value, series.start)
        if (flagged := found.flagged[self.rows]).any():
            reasons = [self.run.flags[int(code)] for code in np.unique(series.flag).tolist() if code]
            if np.isnan(series.value).sum() > np.isnan(self.run.series[channel.name].value).sum():
                reasons.append("slow reply")
            self.remarks.append(
                f"{flagged.sum()} flagged samples of {channel.name!r} ({', '.join(reasons)}) "
                f"are left out, at S = {listed_positions(np.unique(self.s_m[self.rows][flagged > 0].round(4)))}."
            )
        return self.with_swept_errors(channel, found)

    def with_swept_errors(self, channel: RecordedChannel, found: Averages, gain: Array | float = 1.0) -> Averages:
        """A stretch is too short to show its own correlation, so its error comes from the whole sweep, times `gain`."""
        if (referred := self._referred.get(channel.name)) is None:
            return found
        swept = np.isfinite(referred.error)
        error = np.where(swept, referred.error * gain, found.error)
        return replace(found, error=error, independent=np.where(swept, _ALREADY_POOLED, found.independent))

    def lag_shifts(self, channel: RecordedChannel) -> list[Array]:
        """By row, in the channel's unit: the errors that a sweep's lag correction leaves. None for steps."""
        referred = self._referred.get(channel.name)
        return [shift[self.rows] for shift in referred.shifts] if referred else []

    def scatter(self, found: Averages, chosen: np.ndarray) -> Array:
        """By row, the standard errors of the `chosen` rows, each steadied by its neighbours along S."""
        scatter, (where,) = np.zeros(len(self.rows)), np.nonzero(chosen)
        if len(where):
            where = where[np.argsort(self.s_m[self.rows][where], kind="stable")]
            scatter[where] = steadied(found, self.rows[where])
        return scatter

    def _refer_to_positions(self, conditions: Conditions, where: object) -> None:
        from .sweep import SweptRun

        sweep, lags = SweptRun(self.run, where), []
        stated_s = {"radiometer": conditions.radiometer_lag_s, "gas": conditions.thermocouple_lag_s}
        speed_m_s, gaps_m = sweep.speed_m_s, np.diff(sweep.positions_m)
        for channel in filter(None, map(self.run.header.channel, _LAGGING_ROLES)):
            lag_s = stated_s.get(channel.role)
            stated = None if lag_s is None else Measurement(lag_s, conditions.u_lag * lag_s)
            if referred := sweep.channel(channel.name, stated, optical=channel.unit != "K"):
                self._referred[channel.name], lag = referred, referred.lag
                too_fast = (lag.used.value - 2 * lag.used.u) * speed_m_s > float(np.median(gaps_m))
                self.remarks += _lag_remarks(
                    channel, lag, stated, speed_m_s if too_fast else None, float(np.median(gaps_m))
                )
                about = {"channel": channel.name, "role": channel.role, "lag_s": lag.used, "origin": lag.origin}
                lags.append(about | {"too_fast": too_fast})
        if not lags:
            self.remarks.append("The sweep ended at its first position, so the reading there is not corrected.")
        self.sweep_report = json_safe({"speed_m_s": speed_m_s, "both_ways": sweep.both_ways, "lags": lags})


def _lag_remarks(
    channel: RecordedChannel, lag: "Lag", stated: Measurement | None, too_fast_m_s: float | None, spacing_m: float
) -> list[str]:
    remarks, key = [], _LAG_KEYS.get(channel.role)
    if lag.origin == "unknown":
        remarks.append(
            f"The sweep went one way only, so the lag of {channel.name!r} could not be found and is NOT corrected. "
            f"The uncertainty allows for {lag.used.u:g} s of it{f'; state it as {key}' if key else ''}."
        )
    if stated and lag.origin == "found":
        remarks.append(
            f"{key} is stated as {stated.value:g} s, but the two directions of the sweep show {lag.used} s. "
            "The lag that was found is used."
        )
    if too_fast_m_s:
        remarks.append(
            f"The sweep was TOO FAST for {channel.name!r}: its lag of {lag.used} s smears each reading over "
            f"{in_mm(too_fast_m_s * lag.used.value, 0)}, and the positions are {in_mm(spacing_m)} apart. "
            "The correction rests on the sensor having one time constant. "
            f"Sweep at {spacing_m / lag.used.value * 1e3:.2g} mm/s or less."
        )
    return remarks
