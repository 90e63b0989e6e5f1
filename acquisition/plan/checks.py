"""What must hold between a plan's tables. Each check returns what is wrong, or None."""

from collections import Counter
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ...physics.units import parse_quantity
from ...runfile import limits, sweeps
from ...runfile.text import refuse_unknown
from .sections import STEADY_BLOCKS

if TYPE_CHECKING:
    from .whole_plan import Plan

_SHARED_ROLES = ("monitor", "cooling_water", "cooling_flow")
_SIMULATED_FROM_THE_FURNACE = ("radiometer", "band_1", "band_2", "gas", "gas_thick", "radiometer_body")


def check_whole(plan: "Plan") -> None:
    """Raises an InputError that names the first thing wrong."""
    for check in (_roles, _route, _sweep, _steady, _size, _interlocks, _simulation):
        if problem := check(plan):
            raise InputError(f"{plan.where}: {problem}")


def _roles(plan: "Plan") -> str | None:
    if len(plan.instruments) - len(plan.meters) != 1:
        return 'instruments: there must be exactly one stage; for a probe moved by hand, use driver = "manual"'
    roles = Counter(channel.role for channel in plan.channels.values())
    for role, count in roles.items():
        if count > 1 and role not in _SHARED_ROLES:
            return f"channels: {count} channels have the role {role}, and only one may"
    if not roles["radiometer"]:
        return 'channels: one channel needs role = "radiometer"'
    if not roles["radiometer_body"] and "probe_temperature_K" not in plan.stated:
        return (
            'the radiometer reads net exchange: log a channel with role = "radiometer_body", or state probe.temperature'
        )
    if roles["band_1"] != roles["band_2"]:
        return "channels: the roles band_1 and band_2 go together"
    if plan.conditions.thermocouple == "two-bead" and not (roles["gas"] and roles["gas_thick"]):
        return 'thermocouple.correction "two-bead" needs channels with the roles gas and gas_thick'
    return None


def _route(plan: "Plan") -> str | None:
    route, reference = plan.tables.sequence, plan.tables.reference
    for number, s_m in enumerate(route.positions, 1):
        if problem := plan.tables.traverse.problem(s_m):
            return f"sequence.positions[{number}]: {problem}"
    if reference and reference.position not in route.positions:
        return f"reference.position: {in_mm(reference.position)} is not one of sequence.positions"
    if "hot" in route.views and "hot-alone" not in route.views and plan.conditions.hot_target_K is None:
        return 'sequence.views: "hot" needs the view "hot-alone" too, or target.hot_temperature'
    if "mirror" in route.views and plan.conditions.mirror_reflectance is None:
        return 'sequence.views: "mirror" needs target.mirror_reflectance'
    return None


def _sweep(plan: "Plan") -> str | None:
    sweep, positions_m = plan.tables.sweep, sorted(plan.tables.sequence.positions)
    if sweep is None:
        return None
    if not plan.stage.CAN_SWEEP:
        return f"sweep: the driver {plan.stage.driver} cannot move at a chosen speed; remove [sweep] to go in steps"
    if sweeps.POSITION_CHANNEL.name in plan.channels:
        return f"channels: a sweep keeps the name {sweeps.POSITION_CHANNEL.name!r} for the stage's read-backs"
    if len(positions_m) < sweeps.FEWEST_POSITIONS:
        return f"sequence.positions: a sweep needs {sweeps.FEWEST_POSITIONS} positions or more"
    if twice := [near for near, far in pairwise(positions_m) if near == far]:
        return f"sequence.positions: a sweep passes each position once each way, but {in_mm(twice[0])} is there twice"
    fastest_m_s, reason = fastest_sweep(plan)
    if sweep.speed > fastest_m_s * 1.001:
        return (
            f"sweep.speed: {sweep.speed * 1e3:g} mm/s is too fast, for {reason}. "
            f"Sweep at {fastest_m_s * 1e3:.3g} mm/s or less, or set the positions farther apart"
        )
    return None


def fastest_sweep(plan: "Plan") -> tuple[float, str]:
    """The greatest speed, in m/s, at which the plan's meters and sensors can follow its positions, and why."""
    gaps_m = np.diff(sorted(plan.tables.sequence.positions))
    narrowest_m = float(min(gaps_m[0], gaps_m[-1], *(gaps_m[1:] + gaps_m[:-1]) / 2))
    reason = (
        f"reading every channel takes {plan.read_time_s:.2g} s, and the {in_mm(narrowest_m)} "
        f"around a position must hold {sweeps.FEWEST_SAMPLES} samples"
    )
    speeds = [(narrowest_m / (sweeps.FEWEST_SAMPLES * plan.read_time_s), reason)]
    spacing_m, stated = float(np.median(gaps_m)), plan.conditions
    for key, lag_s in (("probe.lag", stated.radiometer_lag_s), ("thermocouple.lag", stated.thermocouple_lag_s)):
        if lag_s:
            reason = f"{key} is {lag_s:g} s, which must not smear a reading past the next position, {in_mm(spacing_m)}"
            speeds.append((spacing_m / lag_s, reason))
    return min(speeds)


def _steady(plan: "Plan") -> str | None:
    steady = plan.tables.steady
    if steady is None:
        return None
    refuse_unknown(steady.within, plan.channels, f"{plan.where}: steady.within")
    if closed := [name for name, band in plan.steady_bands.items() if not band > 0]:
        return f"steady.within.{closed[0]}: the band's width must be above zero"
    if steady.position is not None and (problem := plan.tables.traverse.problem(steady.position)):
        return f"steady.position: {problem}"
    if steady.time < (least_s := STEADY_BLOCKS * plan.read_time_s):
        return f"steady.time must hold {STEADY_BLOCKS} readings of every channel, which take {least_s:.1f} s"
    if STEADY_BLOCKS * steady.longest / steady.time > limits.POINTS / 2:
        return "steady.longest is so many times steady.time that the wait's readings would not fit in a run"
    return None


def _size(plan: "Plan") -> None:
    limits.refuse_above(plan.planned_points, limits.POINTS, "points", plan.where)
    records_each = 1 if plan.tables.settling.tolerance is None else 2
    limits.refuse_above(len(plan.steps) * records_each, limits.POINTS, "points", plan.where)
    limits.refuse_above(plan.most_samples, limits.SAMPLES, "samples", plan.where)


def _interlocks(plan: "Plan") -> str | None:
    least_s = 2 * plan.read_time_s + 1
    for name, interlock in plan.interlocks.items():
        if interlock.timeout < least_s:
            return (
                f"interlocks.{name}.timeout: reading every channel takes {plan.read_time_s:.1f} s, "
                f"so it must be {least_s + 0.05:.1f} s or more"
            )
    return None


def _simulation(plan: "Plan") -> None:
    steady = [name for name, channel in plan.channels.items() if channel.role not in _SIMULATED_FROM_THE_FURNACE]
    refuse_unknown(plan.simulation.values, steady, f"{plan.where}: simulation.values")
    for name, text in plan.simulation.values.items():
        parse_quantity(text, plan.channels[name].unit, where=f"{plan.where}: simulation.values.{name}")
    for number, fault in enumerate(plan.simulation.faults, 1):
        for name, known in ((fault.instrument, plan.instruments), (fault.channel, plan.channels)):
            if name is not None:
                refuse_unknown({name: None}, known, f"{plan.where}: simulation.faults[{number}]")
