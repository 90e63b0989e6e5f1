"""Fitting the radiometer's sensitivity and offset to its readings of a black body."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from ..physics.constants import SIGMA, Array
from ..physics.errors import InputError
from ..physics.gas_model import gas_model
from ..physics.planck import black_W_m2
from ..physics.probe import ProbeOptics
from ..physics.window import MATERIAL_CUT_OFF_SHARE
from ..runfile.calibration import BlackBodyReadings, Calibration, calibration_text

_LEAST_RISE = 10.0
"""Over the set points the signal must rise by this many of its own errors, or it was not looking at the source."""
_CURVED_BELOW = 0.01
"""Residuals that chance would give less often than this are warned of."""
_U_AIR = 0.4
"""Relative, of the water in the air path on the day of the calibration."""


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


def fit_calibration(readings: BlackBodyReadings) -> CalibrationFit:
    """Weighted least squares for signal = sensitivity x seen flux + offset, with the covariance of the two.

    Through a window or an air path a cool source loses more than a hot one. The seen flux allows for that, and the
    sensitivity then holds for a source at the calibration's own temperature, which is recorded with it.
    """
    optics = _optics(readings)
    signal_V, net_W_m2 = readings.signal_V, net_flux_W_m2(readings)
    seen_W_m2 = net_W_m2 * _seen_share(optics, readings.temperature_K)
    gain = float(np.polyfit(seen_W_m2, signal_V, 1)[0])
    if not abs(gain) * np.ptp(seen_W_m2) > _LEAST_RISE * readings.u_signal_V.max():
        raise InputError(
            f"{readings.where}: the signal does not follow the black body; was the radiometer capped, or aimed past it?"
        )
    volts_per_K = gain * seen_W_m2 / net_W_m2 * 4 * readings.emissivity * SIGMA * readings.temperature_K**3
    u_V = np.maximum(np.hypot(readings.u_signal_V, volts_per_K * readings.stability_K), 1e-9 * np.abs(signal_V).max())
    doubts_V = [gain * net_W_m2 * change for change in _optics_doubts(readings, optics)]
    solver, covariance, residual_V, chi_squared = _fit_line(seen_W_m2, signal_V, u_V, doubts_V)
    gain, offset_V = (solver @ signal_V).tolist()

    # The source's thermometer and emissivity err alike at every set point, so each goes through the fit whole.
    for shift_V in (
        volts_per_K * readings.u_temperature_K,
        gain * seen_W_m2 * readings.u_emissivity / readings.emissivity,
    ):
        covariance += np.outer(solver @ shift_V, solver @ shift_V)
    u_gain, u_offset_V = np.sqrt(np.diag(covariance)).tolist()
    correlation = float(np.clip(covariance[0, 1] / (u_gain * u_offset_V), -1, 1))
    refers_to_K = float(optics.calibration_K) if optics else None
    calibration = Calibration(
        gain, offset_V, u_gain, u_offset_V, correlation, readings.name, readings.simulated, refers_to_K
    )
    warnings = _warnings(readings, optics, curved=chi_squared > chdtri(len(signal_V) - 2, _CURVED_BELOW))
    return CalibrationFit(
        calibration,
        readings.temperature_K,
        net_W_m2,
        signal_V,
        residual_V / gain,
        u_V / abs(gain),
        chi_squared,
        warnings,
    )


def net_flux_W_m2(readings: BlackBodyReadings) -> Array:
    """eps sigma (T^4 - T_body^4): what the source does not emit it reflects, from a room as warm as the radiometer."""
    return readings.emissivity * (black_W_m2(readings.temperature_K) - black_W_m2(readings.body_K))


def _optics(readings: BlackBodyReadings) -> ProbeOptics | None:
    """The probe's window and air path, if it has either. Unless stated, the hottest set point is the reference."""
    optics = readings.conditions.probe_optics()
    if optics.window is None and not optics.air_path_m:
        return None
    return replace(optics, calibration_K=readings.conditions.calibration_K or float(readings.temperature_K.max()))


def _seen_share(optics: ProbeOptics | None, temperature_K: Array) -> Array:
    """What passes the optics from each set point, over what passes from a source at the calibration's temperature."""
    if optics is None:
        return np.ones(len(temperature_K))
    bands = gas_model()
    return replace(optics, calibration_K=temperature_K).calibration_share(bands) / optics.calibration_share(bands)


def _optics_doubts(readings: BlackBodyReadings, optics: ProbeOptics | None) -> list[Array]:
    """How the seen share changes for one standard uncertainty of the window's cut-off, and of the air's water."""
    if optics is None:
        return []
    u_window = MATERIAL_CUT_OFF_SHARE if readings.conditions.u_window is None else readings.conditions.u_window
    variants = (
        replace(optics, window_stretch=1 + u_window),
        replace(optics, air_x_h2o=optics.air_x_h2o * (1 + _U_AIR)),
    )
    share = _seen_share(optics, readings.temperature_K)
    return [_seen_share(variant, readings.temperature_K) - share for variant in variants]


def _fit_line(flux: Array, signal_V: Array, u_V: Array, doubts_V: list[Array]) -> tuple[Array, Array, Array, float]:
    """Generalised least squares for the slope and the offset. Each doubt is an error that all signals share.

    Returns the matrix that turns signals into the two, their covariance, the residuals that the doubts do not
    explain, and chi-squared. Scatter beyond the stated errors widens the covariance by the Birge ratio.
    """
    errors = np.diag(u_V**2) + sum(np.outer(doubt, doubt) for doubt in doubts_V)
    whiten = np.linalg.inv(np.linalg.cholesky(errors))
    design = np.column_stack([flux, np.ones_like(flux)])
    solver = np.linalg.pinv(whiten @ design) @ whiten
    whitened = whiten @ (signal_V - design @ solver @ signal_V)
    chi_squared = float(whitened @ whitened)
    covariance = solver @ errors @ solver.T * max(1.0, chi_squared / (len(flux) - 2))
    return solver, covariance, u_V**2 * (whiten.T @ whitened), chi_squared


def _warnings(readings: BlackBodyReadings, optics: ProbeOptics | None, *, curved: bool) -> tuple[str, ...]:
    warnings = []
    if curved:
        cause = "probe.window or probe.air_path may be wrong" if optics else "an unstated probe.window curves it"
        warnings.append(
            f"the residuals exceed their errors: the response may be curved ({cause}), or a set point was unsteady"
        )
    if not readings.u_temperature_K:
        warnings.append("black_body.u_temperature is not stated, so the thermometer's error is left out")
    return tuple(warnings)
