"""Reading a recorded black-body run back, for the reduction to fit."""

import math
from pathlib import Path

import numpy as np

from ...instruments.tables import parse_table
from ...physics.errors import InputError
from ...physics.statistics import mean_and_error
from ...runfile.calibration import BlackBodyReadings
from ...runfile.conditions import merge_conditions
from ...runfile.reader import read_run
from ...runfile.records import Header, Point
from ...runfile.text import parse_toml
from ..plan.sections import BlackBody


def read_set_points(path: Path) -> BlackBodyReadings:
    """The set points that a calibration run holds, whether or not it was finished."""
    run = read_run(path)
    header = run.header
    if header.extra.get("purpose") != "calibration":
        raise InputError(f"{path} is not a calibration run; give a plan, or a run that flameprobe calibrate recorded")
    where = f"the plan in {path}"
    source = parse_table(BlackBody, parse_toml(header.plan_text, where).get("black_body"), f"{where}: black_body")
    conditions = merge_conditions(header.conditions, where=path)
    stated_K = conditions.probe_temperature_K
    rows = [_set_point(header, point, stated_K) for point in run.iter_points() if point.kind == "calibration"]
    usable = [row for row in rows if math.isfinite(sum(row))]
    if len({row[0] for row in usable}) < 3:
        raise InputError(f"{path} has {len(usable)} usable set points, and a fit needs three different ones")
    temperature_K, body_K, signal_V, u_signal_V = np.array(usable).T
    return BlackBodyReadings(
        temperature_K,
        body_K,
        signal_V,
        u_signal_V,
        source.emissivity,
        source.u_emissivity,
        source.u_temperature,
        source.stability,
        conditions,
        where=str(path),
        name=f"black body, {header.started}, {len(usable)} set points, {path.name}",
        simulated=bool(header.simulated),
    )


def _set_point(header: Header, point: Point, stated_body_K: float) -> tuple[float, float, float, float]:
    radiometer, body = header.channel("radiometer"), header.channel("radiometer_body")
    body_K = mean_and_error(point.samples[body.name].value)[0] if body else stated_body_K
    volts, error = mean_and_error(point.samples[radiometer.name].value) if radiometer else (math.nan, math.nan)
    return point.detail["black_body_K"], body_K, volts, error
