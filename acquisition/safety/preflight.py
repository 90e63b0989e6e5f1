"""What is checked, and what the operator is told, before anything moves."""

import shutil
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...physics.errors import FlameprobeError, InputError
from ...physics.formatting import in_mm
from ...runfile.records import Header, RecordedChannel
from ...runfile.writer import StorageError, refuse_existing_run
from ..plan.whole_plan import Plan
from ..rig.connections import Connections
from ..rig.open_rig import OpenRig
from ..run.console import Operator
from .interlocks import limits_in_words

_BYTES_A_SAMPLE = 130
"""In the journal, the HDF5 file, and its successor while that is being built."""
_SPARE_BYTES = 20e6


def in_minutes(seconds: float) -> str:
    """
    >>> in_minutes(42.4), in_minutes(125), in_minutes(7300)
    ('42 s', '2 min 05 s', '2 h 01 min')
    """
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def check_new(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder; name the run's file, such as {path / 'run.h5'}")
    if path.suffix == ".journal":
        raise InputError(f"{path}: a run's name must not end in .journal; use .h5")
    refuse_existing_run(path)


def check_space(path: Path, samples: int) -> None:
    needed = _SPARE_BYTES + samples * _BYTES_A_SAMPLE
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if (free := shutil.disk_usage(folder).free) < needed:
        raise StorageError(f"{folder} has {free / 1e6:.0f} MB free, and this run may need {needed / 1e6:.0f} MB")


def check_staffing(plan: Plan, connections: Connections, operator: Operator) -> None:
    needs = [] if plan.stage.address else ["move the probe"]
    if any(step.sight != "cold" for step in plan.steps):
        needs.append("cap the radiometer" if plan.tables.sequence.views == ["cold"] else "change the target")
    if needs and not operator.answers and connections.simulator is None:
        raise InputError(f"{plan.where}: this plan asks the operator to {' and '.join(needs)}; run it in a terminal")


def check_calibration(plan: Plan, connections: Connections) -> None:
    if plan.calibration is None:
        raise InputError(f"{plan.where}: a traverse needs the plan's [calibration]")
    if plan.calibration.simulated and not connections.simulated:
        raise InputError(f"{plan.where}: the calibration comes from the simulator, and cannot serve a real run")


def check_interlocks(rig: OpenRig) -> list[str]:
    """Read every channel, refuse to start into a trip, and return warnings about the other channels."""
    readings = rig.survey()
    if trips := [f"{name} {state}" for name, state in rig.console.interlocks.items() if state != "ok"]:
        raise FlameprobeError(f"interlock: {'; '.join(trips)}. Nothing was moved")
    return [f"{name} gives no reading ({reading.flag})" for name, reading in readings.items() if reading.flag]


def confirm(operator: Operator, briefing: str) -> None:
    if not operator.confirm(briefing):
        raise FlameprobeError("not confirmed, so nothing was moved")


def summary(plan: Plan, start: int = 0) -> list[str]:
    """The plan from step `start` on, in a few lines."""
    steps, geometry = plan.steps[start:], plan.tables.traverse
    places = [step.s_m for step in steps if step.s_m is not None and step.kind != "zero"] or [geometry.park]
    names = {"measure": "point", "reference": "reference visit", "zero": "zero reading"}
    counts = {name: sum(step.kind == kind for step in steps) for kind, name in names.items()}
    counted = ", ".join(f"{count} {name}{'s' * (count > 1)}" for name, count in counts.items() if count)
    duration = in_minutes(sum(map(sum, plan.timings[start:])))
    lines = [
        f"{counted or 'No points left'}; {'at least' if plan.tables.sampling.target_error else 'about'} {duration}",
        f"S from {in_mm(min(places))} to {in_mm(max(places))}; least clearance {in_mm(geometry.clearance)}; "
        f"park at {in_mm(geometry.park)}",
    ]
    for name, interlock in plan.interlocks.items():
        lines.append(f"Trips if {name} is {limits_in_words(interlock, plan.channels[name].unit)}")
    return lines


def briefing(rig: OpenRig, path: Path, warnings: Sequence[str], start: int = 0) -> str:
    plan, stage = rig.plan, rig.stage
    title = f"{'SIMULATED: ' if rig.connections.simulated else ''}{plan.tables.run.title or plan.where}"
    lines = [*summary(plan, start), f"Recording to {path}"]
    if stage and stage.home_m is not None:
        lines.append(f"The stage first homes, to S = {in_mm(plan.tables.traverse.stage_map.to_s(stage.home_m))}")
    lines += [f"Warning: {warning}" for warning in (*plan.remarks, *warnings)]
    return "\n  ".join([title, *lines])


def identities(rig: OpenRig) -> dict[str, Any]:
    opened = [*rig.meters.values(), *([rig.stage] if rig.stage else [])]
    return {instrument.name: asdict(instrument.identity) for instrument in opened}


def header_of(rig: OpenRig, planned_points: int, extra: dict[str, Any]) -> Header:
    plan, about = rig.plan, rig.plan.tables.run
    channels = tuple(
        RecordedChannel(
            name, given.role, given.unit, given.instrument, given.wavelength, given.sensitivity, given.u_gain
        )
        for name, given in plan.channels.items()
    )
    return Header(
        channels,
        rig.connections.simulated,
        planned_points,
        plan.calibration,
        plan.stated,
        about.title,
        about.operator,
        about.notes,
        plan.text,
        identities(rig),
        extra=extra,
    )
