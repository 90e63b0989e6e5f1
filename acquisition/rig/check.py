"""Trying a plan's rig without moving it."""

from dataclasses import dataclass
from typing import Any

from ...instruments import Reading
from ...physics.planck import black_W_m2
from ..plan.whole_plan import Plan
from ..safety import preflight
from .connections import Connections
from .open_rig import open_rig


@dataclass(frozen=True)
class RigCheck:
    """`s_m` is None until the stage is homed. With any `problems`, a run would refuse to start or lack a channel."""

    simulated: bool
    identities: dict[str, Any]
    readings: dict[str, Reading]
    interlocks: dict[str, str]
    q_W_m2: float
    s_m: float | None
    warnings: list[str]
    problems: list[str]


def check_plan(plan: Plan, connections: Connections) -> RigCheck:
    """Connect to each instrument, identify it, and read every channel once."""
    preflight.check_calibration(plan, connections)
    with open_rig(plan, connections) as rig:
        assert rig.stage is not None
        readings, position_m = rig.survey(), rig.stage.status().position_m
        identities = preflight.identities(rig)
    states, news = rig.console.interlocks, rig.console.news
    problems = [f"interlock: {problem}" for problem in rig.interlocks.problems]
    problems += [f"{name} gives no reading ({r.flag})" for name, r in readings.items() if r.flag and name not in states]
    warnings = [*plan.remarks, *preflight.named_files(plan)[1]]
    warnings += [getattr(news.get(), "message", "") for _ in range(news.qsize())]
    s_m = None if position_m is None else plan.tables.traverse.stage_map.to_s(position_m)
    return RigCheck(
        connections.simulated, identities, readings, states, flux_of(plan, readings), s_m, warnings, problems
    )


def flux_of(plan: Plan, readings: dict[str, Reading]) -> float:
    """q in W/m2 from one reading of the radiometer and of its body, or NaN."""
    signal, body = (readings.get(plan.channel_with(role) or "") for role in ("radiometer", "radiometer_body"))
    if signal is None or plan.calibration is None:
        return float("nan")
    body_K = body.value if body else plan.conditions.probe_temperature_K
    return plan.calibration.net_flux_W_m2(signal.value) + black_W_m2(body_K)
