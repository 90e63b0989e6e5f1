"""From a run's raw samples to calibrated rows, corrected for drift and the thermocouple's radiation."""

from collections import Counter
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ...physics.constants import Array
from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ...physics.planck import black_W_m2
from ...runfile.calibration import Calibration
from ...runfile.conditions import Conditions
from ...runfile.records import RecordedChannel
from ...runfile.run import Run
from . import thermocouples
from .assemble import GAIN, OFFSET, SCATTER, TEMPERATURE_SCATTER, ZERO, listed_positions
from .averages import Averages, averages, means, steadied
from .calibrated import BAND_COLUMNS, VIEW_COLUMNS, Source, Traverse
from .drift import Trend, trend

_MOST_EVENTS = 10
_COARSEST_REFERENCE = 0.03


def rows_of_run(
    run: Run, conditions: Conditions, calibration: Calibration | None, *, drift: bool, where: object
) -> Traverse:
    """One row for each measured point. `calibration` replaces the run's own."""
    calibration = calibration or run.header.calibration
    channel = run.header.channel("radiometer")
    if channel is None or not run.measured_points:
        raise InputError(f"{where}: this run ({run.status}) holds no measured position")
    if calibration is None:
        raise InputError(f"{where}: this run has no calibration; give one with --calibration")
    if calibration.simulated and not run.header.simulated:
        raise InputError(f"{where}: the calibration comes from the simulator, and this run does not")
    rows = _Rows(run, conditions, drift)
    rows.add_radiometer(channel, calibration)
    rows.add_gas_temperature()
    wavelengths_m = rows.add_bands()
    header = run.header
    about = {name: getattr(header, name) for name in ("title", "operator", "notes", "started", "software_version")}
    about |= {"status": run.status, "instruments": header.instruments, "source": header.source}
    history = {c.name: rows.means(c) for c in header.channels if c.unit == "K" and c.name != "time_s"}
    return Traverse(
        rows.columns,
        tuple(rows.sources),
        conditions,
        bool(header.simulated),
        (*_run_remarks(run), *rows.remarks),
        wavelengths_m,
        about=about | {"calibration": asdict(calibration), "drift": rows.drift},
        history={"time_s": run.points["time_s"], **history},
    )


class _Rows:
    """Builds the columns and their sources of error, channel by channel."""

    def __init__(self, run: Run, conditions: Conditions, correct_drift: bool) -> None:
        self.run, self.conditions, self.correct_drift = run, conditions, correct_drift
        points = run.points
        self.time_s, self.kind, self.view = points["time_s"], points["kind"], points["view"]
        (self.rows,) = np.nonzero(self.kind == b"measure")
        self.s_m = np.where(np.isfinite(points["s_m"]), points["s_m"], points["s_commanded_m"])
        self.columns: dict[str, Array] = {"s_m": self.s_m[self.rows]}
        self.sources: list[Source] = []
        self.remarks: list[str] = []
        self.drift: dict[str, Any] = {}
        (revisits,) = np.nonzero((self.kind == b"reference") & (self.view == b"cold"))
        place = points["s_commanded_m"]
        there = np.isin(place, place[revisits[:1]]) & (self.view == b"cold")
        # The measured point there joins in only if it must: the correction would share its error.
        kinds = [b"reference"] if there[revisits].sum() > 1 else [b"reference", b"measure"]
        (self.references,) = np.nonzero(there & np.isin(self.kind, kinds))

    def means(self, channel: RecordedChannel) -> Array:
        series = self.run.series[channel.name]
        return means(series.value, series.start)

    def add_radiometer(self, channel: RecordedChannel, calibration: Calibration) -> None:
        volts = self._averages(channel)
        sensitivity, rows = calibration.sensitivity_V_per_W_m2, self.rows
        net, error = calibration.net_flux_W_m2(volts.mean), volts.error / abs(sensitivity)
        common: list[tuple[str, Array]] = []
        if zero := self._zero(net, error):
            net = net - zero.value
            common += [(ZERO, shift[rows]) for shift in zero.errors]
            self.drift["zero"] = {"offset_W_m2": zero.at_mean(), "change_W_m2": zero.change()}
        u_offset = 0.0 if zero else (calibration.u_offset_V or 0.0) / sensitivity
        u_gain, correlation = (calibration.u_sensitivity_V_per_W_m2 or 0.0) / sensitivity, calibration.correlation
        correlation *= u_gain != 0
        common.append((GAIN, net[rows] * u_gain + correlation * u_offset))
        common.append((OFFSET, np.full(len(rows), u_offset * np.sqrt(1 - correlation**2))))

        background = black_W_m2(self.conditions.target_temperature_K)
        gas = net + black_W_m2(self._body_K()) - background
        if furnace := self._furnace_change(gas, error):
            gas = np.where(self.view == b"hot-alone", gas, gas / furnace.value)
            common += [("drift", (gas * shift)[rows]) for shift in furnace.errors]
        views = {name: self.view[rows] == view.encode() for view, name in VIEW_COLUMNS.items()}
        views = {name: seen for name, seen in views.items() if seen.any() or name == "q_W_m2"}
        for name, seen in views.items():
            self.columns[name] = np.where(seen, gas[rows] + background, np.nan)
            self.sources.append(Source(SCATTER, {name: self._scatter(volts, seen) / abs(sensitivity)}, common=False))
        self.sources += [Source(name, dict.fromkeys(views, np.nan_to_num(shift))) for name, shift in common]

    def add_gas_temperature(self) -> None:
        channel, thick = self.run.header.channel("gas"), self.run.header.channel("gas_thick")
        if channel is None:
            return
        series, rows = self.run.series[channel.name], self.rows
        read = gas = self._averages(channel)
        if self.conditions.thermocouple != "none":
            thick_K = self.means(thick) if thick else None
            if self.conditions.thermocouple == "two-bead":  # the two beads follow a fluctuation differently
                gas = replace(read, mean=thermocouples.corrected_K(read.mean, thick_K, self.conditions))
            else:
                gas = averages(thermocouples.corrected_K(series.value, None, self.conditions), series.start)
            columns, source, notes = thermocouples.account(
                read.mean[rows], gas.mean[rows], None if thick_K is None else thick_K[rows], self.conditions
            )
            self.columns |= columns
            self.sources.append(source)
            self.remarks += notes
        temperature = gas.mean
        if self.drift.get("reference", {}).get("corrected") and (revisits := self._revisits(temperature)).size:
            change = trend(self.time_s[revisits], temperature[revisits], gas.error[revisits], self.time_s).relative()
            temperature = temperature / change.value
        burning = self.view[rows] != b"hot-alone"
        self.columns["temperature_K"] = np.where(burning & (temperature[rows] > 0), temperature[rows], np.nan)
        self.sources.append(Source(TEMPERATURE_SCATTER, {"temperature_K": self._scatter(gas, burning)}, common=False))

    def add_bands(self) -> tuple[float, ...]:
        wavelengths_m, cold = [], self.view[self.rows] == b"cold"
        for role in BAND_COLUMNS:
            channel = self.run.header.channel(role)
            if channel is None or not channel.wavelength_m or not channel.sensitivity:
                break
            volts = self._averages(channel)
            zero = self._zero(volts.mean, volts.error)
            exitance = ((volts.mean - (zero.value if zero else 0.0)) / channel.sensitivity)[self.rows]
            self.columns[role] = np.where(cold, exitance, np.nan)
            self.sources.append(Source(SCATTER, {role: self._scatter(volts, cold) / abs(channel.sensitivity)}, False))
            for shift in zero.errors if zero else ():
                self.sources.append(Source(ZERO, {role: shift[self.rows] / channel.sensitivity}))
            if channel.u_gain is None:
                self.remarks.append(f"No uncertainty is given for the gain of {channel.name!r}; it is left out.")
            self.sources.append(Source("narrow-band gain", {role: np.nan_to_num(exitance) * (channel.u_gain or 0)}))
            wavelengths_m.append(channel.wavelength_m)
        return tuple(wavelengths_m)

    def _averages(self, channel: RecordedChannel) -> Averages:
        series = self.run.series[channel.name]
        found = averages(series.value, series.start)
        if (flagged := found.flagged[self.rows]).any():
            reasons = ", ".join(self.run.flags[int(code)] for code in np.unique(series.flag).tolist() if code)
            self.remarks.append(
                f"{flagged.sum()} flagged samples of {channel.name!r} ({reasons}) are left out, "
                f"at S = {listed_positions(np.unique(self.s_m[self.rows][flagged > 0].round(4)))}."
            )
        return found

    def _scatter(self, found: Averages, chosen: np.ndarray) -> Array:
        scatter, (where,) = np.zeros(len(self.rows)), np.nonzero(chosen)
        if len(where):
            where = where[np.argsort(self.columns["s_m"][where], kind="stable")]
            scatter[where] = steadied(found, self.rows[where])
        return scatter

    def _body_K(self) -> Array:
        channel = self.run.header.channel("radiometer_body")
        body = self.means(channel) if channel else np.full(len(self.kind), np.nan)
        known = np.isfinite(body)
        if channel and not known[self.rows].all():
            instead = "its readings before and after" if known.any() else "the stated probe.temperature"
            self.remarks.append(f"The radiometer's body temperature is missing at some points; {instead} stand in.")
        if not known.any():
            return np.full(len(body), self.conditions.probe_temperature_K)
        return np.where(known, body, np.interp(self.time_s, self.time_s[known], body[known]))

    def _zero(self, values: Array, errors: Array) -> Trend | None:
        (zeros,) = np.nonzero((self.kind == b"zero") & np.isfinite(values))
        if not (self.correct_drift and len(zeros)):
            return None
        return trend(self.time_s[zeros], values[zeros], errors[zeros], self.time_s)

    def _revisits(self, values: Array) -> np.ndarray:
        revisits = self.references[np.isfinite(values[self.references])]
        return revisits if len(revisits) > 1 else revisits[:0]

    def _furnace_change(self, gas: Array, errors: Array) -> Trend | None:
        """The factor by which the gas's radiation stood above its mean over the run, if it is to be corrected."""
        revisits = self._revisits(gas)
        if not len(revisits) or gas[revisits].min() <= 0:
            return None
        change = trend(self.time_s[revisits], gas[revisits], errors[revisits], self.time_s).relative()
        total, s_m = change.change(), float(self.s_m[revisits[0]])
        corrected = bool(self.correct_drift and total["u"] < _COARSEST_REFERENCE and change.value.min() > 0.5)
        self.drift["reference"] = {"s_m": s_m, "visits": len(revisits), "change": total, "corrected": corrected}
        if abs(total["value"]) > max(0.02, 2 * total["u"]) or (self.correct_drift and not corrected):
            self.remarks.append(
                f"The reading at {in_mm(s_m, 0)} changed by {total['value']:+.1%} +- {total['u']:.1%} during the "
                f"run. This is {'corrected to the mean over the run' if corrected else 'not corrected'}."
            )
        return change if corrected else None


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
