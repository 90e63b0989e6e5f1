"""From a run's raw samples to calibrated rows, corrected for drift and the thermocouple's radiation."""

from collections import Counter
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ...physics.constants import Array
from ...physics.errors import InputError
from ...physics.planck import black_W_m2
from ...runfile.calibration import Calibration
from ...runfile.conditions import Conditions
from ...runfile.records import RecordedChannel
from ...runfile.run import Run
from . import thermocouples
from .assemble import listed_positions
from .averages import Averages, averages, shared_fluctuation
from .calibrated import BAND_COLUMNS, VIEW_COLUMNS, Source, Traverse
from .drift import Course, Trend
from .furnace_drift import FurnaceDrift
from .run_channels import LAG, RunChannels
from .stated import GAIN, OFFSET, SCATTER, TEMPERATURE_SCATTER, ZERO

DRIFT = "drift"
_MOST_EVENTS = 10
_GAS_COLUMNS = {
    **{role: role for role in ("co2_dry", "o2_dry", "co_dry")},
    **{role: f"x_{role}" for role in ("co2", "h2o", "co", "o2")},
    "pressure": "pressure_Pa",
}
"""The column that each role of an analyser or a pressure gauge fills."""


def rows_of_run(
    run: Run, conditions: Conditions, calibration: Calibration | None, *, drift: bool, where: object
) -> Traverse:
    """One row for each measured point, in SI. `calibration` replaces the run's own; `drift` says to correct it."""
    header, calibration = run.header, calibration or run.header.calibration
    channel = header.channel("radiometer")
    if header.extra.get("purpose") == "monitor":
        raise InputError(f"{where} is a monitor's log, not a traverse")
    if channel is None or not run.measured_points:
        raise InputError(f"{where}: this run ({run.status}) holds no measured position")
    if calibration is None:
        raise InputError(f"{where}: this run has no calibration; give one with --calibration")
    if calibration.simulated and not header.simulated:
        raise InputError(f"{where}: the calibration comes from the simulator, and this run does not")
    conditions, remarks = _with_calibration_temperature(conditions, calibration)
    channels = RunChannels(run, conditions, where)
    rows = _Rows(channels, conditions, drift)
    rows.add_radiometer(channel, calibration)
    rows.add_gas_temperature(channel, calibration)
    rows.add_gas_analyses()
    wavelengths_m = rows.add_bands()
    about = {name: getattr(header, name) for name in ("title", "operator", "notes", "started", "software_version")}
    about |= {"status": run.status, "instruments": header.instruments, "source": header.source}
    about |= {"calibration": asdict(calibration), "drift": rows.drift}
    history = {c.name: channels.means(c) for c in header.channels if c.unit == "K" and c.name != "time_s"}
    return Traverse(
        rows.columns,
        tuple(rows.sources),
        conditions,
        bool(header.simulated),
        (*_run_remarks(run), *remarks, *channels.remarks, *rows.remarks),
        wavelengths_m,
        about=about | ({"sweep": channels.sweep_report} if channels.swept else {}),
        history={"time_s": run.points["time_s"], **history},
    )


def _with_calibration_temperature(conditions: Conditions, calibration: Calibration) -> tuple[Conditions, list[str]]:
    """A sensitivity that was fitted through a window holds for one temperature only, whatever else is stated."""
    own_K, stated_K = calibration.temperature_K, conditions.calibration_K
    if own_K is None:
        return conditions, []
    remark = f"The calibration holds for a black body at {own_K:.0f} K; that replaces probe.calibration_temperature."
    differs = stated_K is not None and abs(stated_K - own_K) > 1
    return replace(conditions, calibration_K=own_K, u_calibration_K=0.0), [remark] * differs


class _Rows:
    """Builds the columns and their sources of error, channel by channel."""

    def __init__(self, channels: RunChannels, conditions: Conditions, correct_drift: bool) -> None:
        self._channels, self._conditions, self._correct_drift = channels, conditions, correct_drift
        self._run, self._rows, points = channels.run, channels.rows, channels.run.points
        self._time_s, self._kind, self._view = points["time_s"], points["kind"], points["view"]
        self._cold = self._view[self._rows] == b"cold"
        self._furnace: FurnaceDrift | None = None
        self._q_scatter, self._q_drifts = 0, []
        """Where among the sources q's scatter and its errors of drift stand, for the temperature's to join them."""
        self.columns: dict[str, Array] = {"s_m": channels.s_m[self._rows]}
        self.sources: list[Source] = []
        self.remarks: list[str] = []
        self.drift: dict[str, Any] = {}

    def add_radiometer(self, channel: RecordedChannel, calibration: Calibration) -> None:
        volts, rows = self._channels.averages(channel), self._rows
        sensitivity = calibration.sensitivity_V_per_W_m2
        net, error = calibration.net_flux_W_m2(volts.mean), volts.error / abs(sensitivity)
        common = [(LAG, shift / sensitivity) for shift in self._channels.lag_shifts(channel)]
        if zero := self._zero(net, error):
            net = net - zero.value
            common += [(ZERO, shift[rows]) for shift in zero.errors]
            (read,) = np.nonzero(self._kind != b"set-aside")
            self.drift["zero"] = {"offset_W_m2": zero.mean(read), "change_W_m2": zero.change(read[0], read[-1])}
        common += _calibration_errors(calibration, net[rows], zeroed=zero is not None)

        background = black_W_m2(self._conditions.target_temperature_K)
        above_target, drift_errors = self._without_drift(net + black_W_m2(self._body_K()) - background, error)
        views = {name: self._view[rows] == view.encode() for view, name in VIEW_COLUMNS.items()}
        views = {name: seen for name, seen in views.items() if seen.any() or name == "q_W_m2"}
        for name, seen in views.items():
            self.columns[name] = np.where(seen, above_target[rows] + background, np.nan)
            self.sources.append(Source(SCATTER, {name: self._channels.scatter(volts, seen) / abs(sensitivity)}, False))
        self._q_drifts = list(range(len(self.sources), len(self.sources) + len(drift_errors)))
        common = [*((DRIFT, shift[rows]) for shift in drift_errors), *common]
        self.sources += [Source(name, dict.fromkeys(views, np.nan_to_num(shift))) for name, shift in common]

    def _without_drift(self, above_target: Array, error: Array) -> tuple[Array, list[Array]]:
        """Each point's radiation as it would have been with the furnace at its mean, and the errors of that."""
        as_read = self._from_gas(above_target)
        self._furnace = FurnaceDrift(
            self._run, above_target, error, as_read, swept=self._channels.swept, correct=self._correct_drift
        )
        self.drift |= self._furnace.report
        self.remarks += self._furnace.remarks
        if (factor := self._furnace.of_radiation) is None:
            return above_target, []
        at_mean = self._from_gas(above_target / factor.value)
        return above_target - at_mean * (factor.value - 1), [at_mean * shift for shift in factor.errors]

    def _drift_of(self, values: Array, errors: Array) -> Trend | None:
        return self._furnace.factor(values, errors) if self._furnace else None

    def _from_gas(self, above_target: Array) -> Array:
        """The part of each reading that the gas emits. Before a hot target, that is the cold target's reading."""
        s_m = self._channels.s_m
        (cold,) = np.nonzero((self._view == b"cold") & (self._kind == b"measure") & np.isfinite(above_target))
        cold = cold[np.argsort(s_m[cold], kind="stable")]
        before_cold = np.interp(s_m, s_m[cold], above_target[cold]) if len(cold) else 0.0
        return np.select([self._view == b"hot-alone", self._view == b"hot"], [0.0, before_cold], above_target)

    def add_gas_temperature(self, radiometer: RecordedChannel, calibration: Calibration) -> None:
        channel, rows = self._run.header.channel("gas"), self._rows
        if channel is None:
            return
        gas, signal = self._corrected_gas(channel), self._channels.fluctuations(radiometer)
        slope = self.columns.get("temperature_slope", 1.0)
        flux = replace(signal, value=signal.value / calibration.sensitivity_V_per_W_m2)
        shared = shared_fluctuation(flux, self._channels.fluctuations(channel), rows[self._cold])
        temperature_K = gas.mean
        if factor := self._drift_of(temperature_K, gas.error):
            temperature_K = temperature_K / factor.value
            for source, shift in zip(self._q_drifts, factor.errors, strict=True):
                self._add_shared_error(source, DRIFT, np.nan_to_num(temperature_K * shift)[rows], shared)
        burning = self._view[rows] != b"hot-alone"
        self.columns["temperature_K"] = np.where(burning & (temperature_K[rows] > 0), temperature_K[rows], np.nan)
        self.columns["temperature_rms_K"] = np.where(burning, slope * self._channels.rms(channel), np.nan)
        scatter_K = self._channels.scatter(gas, burning)
        self._add_shared_error(self._q_scatter, TEMPERATURE_SCATTER, scatter_K, shared * self._cold)
        self.sources += [Source(LAG, {"temperature_K": slope * shift}) for shift in self._channels.lag_shifts(channel)]

    def _add_shared_error(self, index: int, name: str, shift_K: Array, correlation: Array | float) -> None:
        """An error of the temperature: one part moves with the source of q at `index`, and the rest on its own."""
        of_q = self.sources[index]
        if np.any(correlation):
            self.sources[index] = replace(of_q, shifts={**of_q.shifts, "temperature_K": correlation * shift_K})
        self.sources.append(Source(name, {"temperature_K": np.sqrt(1 - correlation**2) * shift_K}, of_q.common))

    def _corrected_gas(self, channel: RecordedChannel) -> Averages:
        """The gas thermocouple's averages in K, corrected for its radiation if that is asked for."""
        channels, conditions, rows = self._channels, self._conditions, self._rows
        series, read = channels.series(channel), channels.averages(channel)
        if conditions.thermocouple == "none":
            return read
        thick = self._run.header.channel("gas_thick")
        thick_K = channels.means(thick) if thick else None
        if conditions.thermocouple == "two-bead":  # the two beads follow a fluctuation differently
            gas = replace(read, mean=thermocouples.corrected_K(read.mean, thick_K, conditions))
        else:
            gas = averages(thermocouples.corrected_K(series.value, None, conditions), series.start)
        columns, source, notes = thermocouples.account(
            read.mean[rows], gas.mean[rows], None if thick_K is None else thick_K[rows], conditions
        )
        self.columns |= columns
        self.sources.append(source)
        self.remarks += notes
        slope = np.ones(len(gas.mean))
        slope[rows] = columns["temperature_slope"]
        return channels.with_swept_errors(channel, gas, slope)

    def add_gas_analyses(self) -> None:
        """What analysers and a pressure gauge logged, as the columns that a table would have."""
        burning = self._view[self._rows] != b"hot-alone"
        for role, column in _GAS_COLUMNS.items():
            if channel := self._run.header.channel(role):
                mean = self._channels.averages(channel).mean[self._rows]
                self.columns[column] = np.where(
                    burning, np.maximum(mean, 0.0), np.nan
                )  # noise about an analyser's zero

    def add_bands(self) -> tuple[float, ...]:
        wavelengths_m, rows = [], self._rows
        for role in BAND_COLUMNS:
            channel = self._run.header.channel(role)
            if channel is None or not channel.wavelength_m or not channel.sensitivity:
                break
            volts, gain = self._channels.averages(channel), channel.sensitivity
            zero = self._zero(volts.mean, volts.error)
            exitance = (volts.mean - (zero.value if zero else 0.0)) / gain
            common = [(LAG, shift / gain) for shift in self._channels.lag_shifts(channel)]
            common += [(ZERO, shift[rows] / gain) for shift in (zero.errors if zero else ())]
            if factor := self._drift_of(np.where(self._view == b"cold", exitance, np.nan), volts.error / gain):
                exitance = exitance / factor.value
                common += [(DRIFT, (exitance * shift)[rows]) for shift in factor.errors]
            if channel.u_gain is None:
                self.remarks.append(f"No uncertainty is given for the gain of {channel.name!r}; it is left out.")
            common.append(("narrow-band gain", exitance[rows] * (channel.u_gain or 0)))
            self.columns[role] = np.where(self._cold, exitance[rows], np.nan)
            self.sources.append(Source(SCATTER, {role: self._channels.scatter(volts, self._cold) / abs(gain)}, False))
            self.sources += [Source(name, {role: np.nan_to_num(shift)}) for name, shift in common]
            wavelengths_m.append(channel.wavelength_m)
        return tuple(wavelengths_m)

    def _body_K(self) -> Array:
        channel = self._run.header.channel("radiometer_body")
        body = self._channels.means(channel) if channel else np.full(len(self._kind), np.nan)
        known = np.isfinite(body)
        if channel and not known[self._rows].all():
            instead = "its readings before and after" if known.any() else "the stated probe.temperature"
            self.remarks.append(f"The radiometer's body temperature is missing at some points; {instead} stand in.")
        if not known.any():
            return np.full(len(body), self._conditions.probe_temperature_K)
        return np.where(known, body, np.interp(self._time_s, self._time_s[known], body[known]))

    def _zero(self, values: Array, errors: Array) -> Trend | None:
        """What the capped detector would have read at each point. An interruption does not stop its drift."""
        (zeros,) = np.nonzero((self._kind == b"zero") & np.isfinite(values))
        if not (self._correct_drift and len(zeros)):
            return None
        readings = (values[zeros], errors[zeros])
        return Course.fitting(self._time_s[zeros], *readings).trend(*readings, self._time_s)


def _calibration_errors(calibration: Calibration, net_W_m2: Array, *, zeroed: bool) -> list[tuple[str, Array]]:
    """The gain's and the offset's errors in q, made independent. Zero readings replace the calibration's offset."""
    sensitivity = calibration.sensitivity_V_per_W_m2
    u_offset = 0.0 if zeroed else (calibration.u_offset_V or 0.0) / sensitivity
    u_gain = (calibration.u_sensitivity_V_per_W_m2 or 0.0) / sensitivity
    correlation = calibration.correlation if u_gain else 0.0
    own_offset = np.full(len(net_W_m2), u_offset * np.sqrt(1 - correlation**2))
    return [(GAIN, net_W_m2 * u_gain + correlation * u_offset), (OFFSET, own_offset)]


def _run_remarks(run: Run) -> list[str]:
    remarks = [f"{remark[0].upper()}{remark[1:]}." for remark in run.remarks]
    if run.status != "complete":
        remarks.append(f"The run is {run.status}: {run.measured_points} of {run.header.planned_points} points.")
    events = Counter((e.kind, e.message) for e in run.events if e.kind in ("warning", "trip", "fault"))
    remarks += [
        f"During the run ({kind}{f', {count} times' if count > 1 else ''}): {message}"
        for (kind, message), count in list(events.items())[:_MOST_EVENTS]
    ]
    if len(events) > _MOST_EVENTS:
        remarks.append(f"{len(events) - _MOST_EVENTS} more warnings are among the run's events.")
    places: dict[str, list[float]] = {}
    for row, detail in enumerate(run.details):
        flags = detail.get("flags")
        if flags and isinstance(flags, list) and run.points["kind"][row] == b"measure":
            for flag in flags:
                places.setdefault(str(flag), []).append(run.points["s_m"][row])
    return remarks + [
        f"Marked {flag!r} while recording: S = {listed_positions(np.array(s_m))}." for flag, s_m in places.items()
    ]
