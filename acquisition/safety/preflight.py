"""What is checked, and what the operator is told, before anything moves."""

import shutil
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...physics.errors import FlameprobeError, InputError
from ...physics.formatting import in_mm
from ...runfile.conditions import file_names
from ...runfile.named_files import pack_files
from ...runfile.names import check_output_name
from ...runfile.records import Header, RecordedChannel
from ...runfile.sweeps import POSITION_CHANNEL
from ...runfile.writer import StorageError, refuse_existing_run
from ..plan.whole_plan import Plan
from ..rig.connections import Connections
from ..rig.open_rig import OpenRig
from ..run.console import Operator
from .interlocks import limits_in_words
from .motion import homing_path_m

NOT_CONFIRMED = "not confirmed, so nothing was moved"
_BYTES_A_SAMPLE = 190
"""In the journal, its spare copy, the HDF5 file, and its successor while that is being built."""
_SPARE_BYTES = 20e6
"""For the header, the events, and whatever else is written to that disk meanwhile."""


def in_minutes(seconds: float) -> str:
    """A duration as one would say it.

    >>> in_minutes(42.4), in_minutes(125), in_minutes(7300)
    ('42 s', '2 min 05 s', '2 h 01 min')
    """
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def check_new(path: Path) -> None:
    """Refuse a name that a new run cannot have."""
    check_output_name(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; name the run's file, such as {path / 'run.h5'}")
    if path.suffix == ".journal":
        raise InputError(f"{path}: a run's name must not end in .journal; use .h5")
    refuse_existing_run(path)


def check_space(path: Path, samples: int) -> None:
    """Refuse a disk that has no room for this many samples."""
    needed = _SPARE_BYTES + samples * _BYTES_A_SAMPLE
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if (free := shutil.disk_usage(folder).free) < needed:
        raise StorageError(f"{folder} has {free / 1e6:.0f} MB free, and this run may need {needed / 1e6:.0f} MB")


def check_staffing(plan: Plan, connections: Connections, operator: Operator) -> None:
    """Refuse a plan with requests that nobody is there to carry out."""
    needs = [] if plan.stage.address else ["move the probe"]
    if any(step.sight != "cold" for step in plan.steps):
        needs.append("cap the radiometer" if plan.tables.sequence.views == ["cold"] else "change the target")
    if needs and not operator.answers and connections.simulator is None:
        raise InputError(f"{plan.where}: this plan asks the operator to {' and '.join(needs)}; run it in a terminal")


def check_calibration(plan: Plan, connections: Connections) -> None:
    """Refuse a traverse with no calibration, and a real one with a simulated calibration."""
    if plan.calibration is None:
        raise InputError(f"{plan.where}: a traverse needs the plan's [calibration]")
    if plan.calibration.simulated and not connections.simulated:
        raise InputError(f"{plan.where}: the calibration comes from the simulator, and cannot serve a real run")


def named_files(plan: Plan) -> tuple[dict[str, str], list[str]]:
    """The files that the plan names, packed for the run's header, and a warning for each that cannot be stored."""
    packed, warnings = {}, []
    for name in file_names(plan.stated):
        try:
            packed |= pack_files([name], Path(plan.where).parent)
        except (InputError, OSError) as error:
            warnings.append(f"{error}. The run cannot store it, so reduce will need it beside the run")
    return packed, warnings


def check_interlocks(rig: OpenRig) -> list[str]:
    """Read every channel, refuse to start into a trip, and return warnings about the other channels."""
    readings = rig.survey()
    if trips := rig.interlocks.problems:
        raise FlameprobeError(f"interlock: {'; '.join(trips)}. Nothing was moved")
    return [f"{name} gives no reading ({reading.flag})" for name, reading in readings.items() if reading.flag]


def confirm(operator: Operator, briefing: str) -> None:
    """Return only if the operator allows what the briefing describes."""
    if not operator.confirm(briefing):
        raise FlameprobeError(NOT_CONFIRMED)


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
    lines += plan.briefing_lines
    for name, interlock in plan.interlocks.items():
        lines.append(f"Trips if {name} is {limits_in_words(interlock, plan.channels[name].unit)}")
    return lines


def briefing(rig: OpenRig, path: Path, warnings: Sequence[str], start: int = 0) -> str:
    """What the operator is asked to confirm before a run, or before its resumption at step `start`."""
    return plan_briefing(rig.plan, rig.connections.simulated, path, homing_lines(rig), warnings, start)


def plan_briefing(
    plan: Plan, simulated: bool, path: Path, homing: Sequence[str], warnings: Sequence[str], start: int
) -> str:
    """The same briefing without an open rig, for a caller that knows the lines about `homing`."""
    lines = [*summary(plan, start), f"Recording to {path}", *homing]
    return titled(plan, simulated, [*lines, *(f"Warning: {warning}" for warning in (*plan.remarks, *warnings))])


def titled(plan: Plan, simulated: bool, lines: Sequence[str]) -> str:
    """The lines under the plan's title, which says if the rig is simulated."""
    title = f"{'SIMULATED: ' if simulated else ''}{plan.tables.run.title or plan.where}"
    return "\n  ".join([title, *lines])


def homing_lines(rig: OpenRig) -> list[str]:
    """Where homing takes the probe, or nothing if it moves nothing."""
    if rig.stage is None or rig.stage.home_m is None:
        return []
    home_m = rig.plan.tables.traverse.stage_map.to_s(rig.stage.home_m)
    least_m = min(homing_path_m(rig.plan, rig.stage))
    on_its_way = f", and touches its switch at S = {in_mm(least_m)}" if least_m < home_m else ""
    return [f"The stage first homes, to S = {in_mm(home_m)}{on_its_way}"]


def identities(rig: OpenRig) -> dict[str, Any]:
    """By instrument, what it says it is and how it is set up, as JSON."""
    opened = [*rig.meters.values(), *([rig.stage] if rig.stage else [])]
    return {instrument.name: asdict(instrument.identity) for instrument in opened}


def header_of(rig: OpenRig, planned_points: int, extra: dict[str, Any]) -> Header:
    """The header of a new run on this rig. `extra` states its "purpose"."""
    plan, about = rig.plan, rig.plan.tables.run
    channels = tuple(
        RecordedChannel(
            name, given.role, given.unit, given.instrument, given.wavelength, given.sensitivity, given.u_gain
        )
        for name, given in plan.channels.items()
    )
    if plan.tables.sweep and extra["purpose"] == "traverse":
        channels += (POSITION_CHANNEL,)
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
