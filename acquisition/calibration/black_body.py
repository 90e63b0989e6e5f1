"""Fitting the radiometer's sensitivity and offset to a recorded black-body run."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...physics.constants import SIGMA, Array
from ...physics.errors import InputError
from ...physics.planck import black_W_m2
from ...physics.statistics import mean_and_error
from ...runfile.calibration import Calibration, calibration_text
from ...runfile.reader import read_run
from ...runfile.records import Header, Point
from ..plan.sections import BlackBody
from ..plan.whole_plan import parse_plan


@dataclass(frozen=True)
class CalibrationFit:
    """An entry in each array for each set point. `flux_W_m2` is net; residuals are signal less fit, as flux."""

    calibration: Calibration
    temperature_K: Array
    flux_W_m2: Array
    signal_V: Array
    residual_W_m2: Array
    u_residual_W_m2: Array
    chi_squared: float
    warnings: tuple[str, ...] = ()

    def as_text(self) -> str:
        """The calibration file."""
        lines = ["# Written by flameprobe calibrate: signal = sensitivity x (q - sigma T_body^4) + offset"]
        lines += [f"# Warning: {warning}" for warning in self.warnings]
        lines += [calibration_text(self.calibration), "[fit]", f"chi_squared = {self.chi_squared:.4g}"]
        lines += [f"degrees_of_freedom = {len(self.flux_W_m2) - 2}", "residuals = ["]
        columns = (self.temperature_K, self.flux_W_m2, self.signal_V, self.residual_W_m2, self.u_residual_W_m2)
        for kelvin, flux, volts, residual, u in zip(*columns, strict=True):
            lines.append(
                f'    {{ temperature = "{kelvin:.2f} K", net_flux = "{flux:.2f} W/m2", signal = "{volts:.7g} V", '
                f'residual = "{residual:.2f} W/m2", u = "{u:.2f} W/m2" }},'
            )
        return "\n".join([*lines, "]", ""])


def net_flux_W_m2(source: BlackBody, temperature_K: Array | float, body_K: Array | float) -> Array | float:
    """What the source does not emit it reflects, from surroundings at about the radiometer's own temperature."""
    return source.emissivity * (black_W_m2(temperature_K) - black_W_m2(body_K))


def fit_line(
    source: BlackBody, temperature_K: Array, body_K: Array, signal_V: Array, u_signal_V: Array
) -> CalibrationFit:
    """Weighted least squares. Scatter beyond the stated errors widens the result by the Birge ratio.

    The errors of the source's thermometer and emissivity are the same at every set point, so they do not average
    out: each is carried through the fit as a whole.
    """
    from scipy.special import chdtri

    flux = np.asarray(net_flux_W_m2(source, temperature_K, body_K))
    flux_per_K = 4 * source.emissivity * SIGMA * temperature_K**3
    slope = np.polyfit(flux, signal_V, 1)[0]
    if not abs(slope) * np.ptp(flux) > 10 * u_signal_V.max():
        raise InputError("the signal does not follow the black body; was the radiometer capped, or aimed past it?")
    u = np.maximum(np.hypot(u_signal_V, slope * flux_per_K * source.stability), 1e-9 * np.abs(signal_V).max())
    solver = np.linalg.pinv(np.column_stack([flux, np.ones_like(flux)]) / u[:, None]) / u
    slope, offset = solver @ signal_V
    residual = signal_V - slope * flux - offset
    chi_squared, freedom = float(np.sum((residual / u) ** 2)), len(flux) - 2
    covariance = (solver * u**2) @ solver.T * max(1.0, chi_squared / freedom)
    for shift in (flux_per_K * source.u_temperature, flux * source.u_emissivity / source.emissivity):
        covariance += np.outer(solver @ shift, solver @ shift) * slope**2
    u_slope, u_offset = np.sqrt(np.diag(covariance))
    correlation = np.clip(covariance[0, 1] / (u_slope * u_offset), -1, 1)
    warnings = []
    if chi_squared > chdtri(freedom, 0.01):
        warnings.append("the residuals exceed their errors: the response may be curved, or a set point was unsteady")
    if not source.u_temperature:
        warnings.append("black_body.u_temperature is not stated, so the thermometer's error is left out")
    calibration = Calibration(float(slope), float(offset), float(u_slope), float(u_offset), float(correlation))
    residuals = (residual / slope, u / abs(slope))
    return CalibrationFit(calibration, temperature_K, flux, signal_V, *residuals, chi_squared, tuple(warnings))


def fit_run(path: Path) -> CalibrationFit:
    """From the set points that a calibration run holds, whether or not it was finished."""
    run = read_run(path)
    header = run.header
    if header.extra.get("purpose") != "calibration":
        raise InputError(f"{path} is not a calibration run; give a plan, or a run that flameprobe calibrate recorded")
    plan = parse_plan(header.plan_text, f"the plan in {path}", None)
    stated_K = plan.conditions.probe_temperature_K
    rows = [_set_point(header, point, stated_K) for point in run.iter_points() if point.kind == "calibration"]
    usable = [row for row in rows if math.isfinite(sum(row))]
    if plan.tables.black_body is None or len({row[0] for row in usable}) < 3:
        raise InputError(f"{path} has {len(usable)} usable set points, and a fit needs three different ones")
    name = f"black body, {header.started}, {len(usable)} set points, {path.name}"
    try:
        fit = fit_line(plan.tables.black_body, *np.array(usable).T)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return replace(fit, calibration=replace(fit.calibration, source=name, simulated=bool(header.simulated)))


def _set_point(header: Header, point: Point, stated_body_K: float) -> tuple[float, float, float, float]:
    radiometer, body = header.channel("radiometer"), header.channel("radiometer_body")
    body_K = mean_and_error(point.samples[body.name].value)[0] if body else stated_body_K
    volts, error = mean_and_error(point.samples[radiometer.name].value) if radiometer else (math.nan, math.nan)
    return point.detail["black_body_K"], body_K, volts, error
