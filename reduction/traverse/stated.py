"""Stated values as columns of a traverse, and stated uncertainties as its sources of error."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...physics.constants import Array
from ...physics.planck import black_W_m2
from ...physics.window import MATERIAL_CUT_OFF_SHARE, MATERIALS
from ...runfile.conditions import Conditions
from .calibrated import VIEW_COLUMNS, Columns, Source, Traverse

SCATTER, TEMPERATURE_SCATTER = "sample scatter", "temperature scatter"
GAIN, OFFSET, THERMOCOUPLE = "calibration gain", "calibration offset", "thermocouple"
ZERO = "zero readings"
_UNKNOWN_HUMIDITY_SHARE = 0.4
"""Room air holds from 0.5 to 2.5 % H2O, so the typical value is uncertain by this share of itself."""
_UNKNOWN_CALIBRATION_K = 250.0
"""Black bodies for furnace radiometers run from 900 to 1700 K, so the typical value is uncertain by this."""


class _Cause(NamedTuple):
    """A source of error: its standard uncertainty, if stated, and how far a unit of it moves each column."""

    name: str
    u: float | None
    unit_shifts: Columns
    missed_if_unstated: bool = True


def add_stated_uncertainties(traverse: Traverse) -> Traverse:
    """The traverse with a constant column for each stated value that has an uncertainty, and with those sources."""
    stated, ones = traverse.conditions, np.ones(len(traverse.s_m))
    columns = {**traverse.columns, **{name: value * ones for name, value in _constants(stated).items()}}
    if stated.hot_target_K is not None:
        columns.setdefault(VIEW_COLUMNS["hot-alone"], black_W_m2(stated.hot_target_K) * ones)
    sources = [source for source in traverse.sources if any(shift.any() for shift in source.shifts.values())]
    left_out = [] if traverse.scatter("q_W_m2").all() else [SCATTER]
    for cause in (*_of_the_readings(stated, columns, ones), *_of_the_probe(stated, columns, ones)):
        if not columns.keys() >= cause.unit_shifts.keys():
            continue
        if cause.u:
            shifts = {name: cause.u * shift for name, shift in cause.unit_shifts.items()}
            sources.append(Source(cause.name, shifts, common=cause.name != "position"))
        covered_by = (OFFSET, ZERO) if cause.name == OFFSET else (cause.name,)
        if cause.u is None and cause.missed_if_unstated and all(source.name not in covered_by for source in sources):
            left_out.append(cause.name)
    return replace(traverse, columns=columns, sources=tuple(sources), left_out=tuple(dict.fromkeys(left_out)))


def _constants(stated: Conditions) -> dict[str, float]:
    optics = stated.probe_optics()
    values = {
        "probe_layer_m": stated.probe_layer_m,
        "mirror_reflectance": stated.mirror_reflectance,
        "purge_length_m": stated.purge_length_m,
        "air_path_m": stated.air_path_m,
        "air_x_h2o": None if stated.air_path_m is None else optics.air_x_h2o,
        "window_stretch": None if optics.window is None else 1.0,
        "calibration_K": optics.calibration_K if optics.window or stated.air_path_m else stated.calibration_K,
        "temperature_rms": stated.temperature_rms,
    }
    return {name: float(value) for name, value in values.items() if value is not None}


def _of_the_readings(stated: Conditions, columns: Columns, ones: Array) -> list[_Cause]:
    fluxes = [name for name in VIEW_COLUMNS.values() if name in columns]
    body_W_m2 = black_W_m2(stated.probe_temperature_K)
    by_body_K = 4 * body_W_m2 / stated.probe_temperature_K * ones
    gases = [name for name in ("x_co2", "x_h2o", "x_co") if name in columns]
    return [
        _Cause("position", stated.u_position_m, {"s_m": ones}),
        _Cause(GAIN, stated.u_gain, {name: np.nan_to_num(columns[name] - body_W_m2) for name in fluxes}),
        _Cause(OFFSET, stated.u_offset_W_m2, dict.fromkeys(fluxes, ones)),
        _Cause("radiometer body", stated.u_body_K, dict.fromkeys(fluxes, by_body_K), missed_if_unstated=False),
        _Cause(THERMOCOUPLE, stated.u_temperature_K, {"temperature_K": columns.get("temperature_slope", ones)}),
        *(_Cause("composition", stated.u_composition, {name: columns[name]}) for name in gases),
        _Cause(
            "temperature fluctuations",
            stated.u_temperature_rms,
            {"temperature_rms": ones},
            bool(stated.temperature_rms),
        ),
    ]


def _of_the_probe(stated: Conditions, columns: Columns, ones: Array) -> list[_Cause]:
    """Where a typical value stands in for a stated one, so does the spread of typical values for its uncertainty."""
    u_window, u_humidity, u_calibration_K = stated.u_window, stated.u_air_humidity, stated.u_calibration_K
    if u_window is None and stated.probe_window in MATERIALS:
        u_window = MATERIAL_CUT_OFF_SHARE
    if u_humidity is None and stated.air_humidity is None and stated.air_x_h2o is None:
        u_humidity = _UNKNOWN_HUMIDITY_SHARE
    if u_calibration_K is None and stated.calibration_K is None:
        u_calibration_K = _UNKNOWN_CALIBRATION_K
    has_air = bool(stated.air_path_m)
    has_optics = has_air or "window_stretch" in columns
    return [
        _Cause("probe's cold layer", stated.u_probe_layer_m, {"probe_layer_m": ones}, stated.probe_layer_m > 0),
        _Cause("purge length", stated.u_purge_length_m, {"purge_length_m": ones}, bool(stated.purge_length_m)),
        _Cause("air path", stated.u_air_path_m, {"air_path_m": ones}, has_air),
        _Cause("air's humidity", u_humidity, {"air_x_h2o": columns.get("air_x_h2o", ones)}, has_air),
        _Cause("window", u_window, {"window_stretch": ones}),
        _Cause("calibration temperature", u_calibration_K, {"calibration_K": ones}, has_optics),
        _Cause("mirror reflectance", stated.u_mirror_reflectance, {"mirror_reflectance": ones}),
    ]
