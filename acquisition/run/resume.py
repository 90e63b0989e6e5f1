"""Finishing an interrupted run, from what its file holds."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...physics.errors import InputError
from ...runfile.journal import journal_path
from ...runfile.reader import read_run, run_path_of
from ...runfile.records import Header, Point
from ...runfile.run import Run, last_status
from ...runfile.text import parse_toml, read_text
from ...runfile.writer import publish_run
from ..plan.simulation import simulation_of
from ..plan.whole_plan import Plan, parse_plan
from ..rig.connections import Connections, is_served, open_connections
from ..rig.open_rig import open_rig
from ..safety import preflight
from ..safety.shutdown import signals_stop
from ..safety.supervisor import Outcome
from .console import Operator
from .sequence import Sequence
from .start import carry_out

_LINK_KEYS = ("address", "timeout", "connect_timeout", "retries")
"""What may change between the parts of a run: a replugged adapter often gets another port."""


@dataclass(frozen=True)
class Interrupted:
    """`start` is the first step not done; `reference` the point to repeat; `end_s` the time of the last record."""

    path: Path
    header: Header
    plan: Plan
    start: int
    measured: list[Point]
    reference: Point | None
    end_s: float
    warnings: list[str]


def resume_run(
    path: str | Path,
    *,
    simulate: bool,
    speed: float | None = None,
    plan_path: str | Path | None = None,
    operator: Operator | None = None,
    then_monitor: bool = False,
) -> Outcome:
    """Home, repeat a reference position, and record the steps that are missing.

    The plan is the one stored in the run. `plan_path` names a copy with other addresses or timeouts. A run that
    has nothing left to record only has its HDF5 file brought up to date. `then_monitor` is as in `run_plan`.
    """
    path = run_path_of(path)
    run = read_run(path)
    if run.status == "complete" or run.header.extra.get("purpose") == "monitor":
        return _only_publish(path, run)
    found = study(path, run, plan_path)
    del run
    _check_kind(found, simulate or is_served(found.plan))
    # The simulator starts afresh: its faults are mended, its drift goes on, and its noise is new.
    model = simulation_of(found.plan)
    seed = found.header.extra.get("seed", model.seed) + 1 + round(found.end_s)
    model = model.continued(found.end_s).model_copy(update={"faults": [], "seed": seed})
    with open_connections(found.plan, simulate=simulate, speed=speed, model=model) as connections:
        return continue_run(found, connections, operator or Operator(confirmed=simulate), then_monitor)


def _only_publish(path: Path, run: Run) -> Outcome:
    said = "It was complete already" if run.status == "complete" else "It is a monitor's log"
    said += ", so nothing was moved."
    if journal_path(path).exists():
        publish_run(path, "interrupted" if last_status(run.events) == "running" else None)
        said += " The HDF5 file now holds all of it."
    return Outcome(path, run.status, "", said, run.header.simulated)


def study(path: Path, run: Run, plan_path: str | Path | None = None) -> Interrupted:
    """How far the run got. It is refused unless it is a traverse whose points follow its stored plan."""
    header = run.header
    if run.being_written:
        raise InputError(f"{path} is being written by another flameprobe")
    if header.extra.get("purpose") == "calibration":
        raise InputError(f"{path} is a calibration; fit the set points it has with: flameprobe calibrate {path}")
    if header.extra.get("purpose") != "traverse":
        raise InputError(f"{path} was not recorded from a plan, so there is nothing to resume")
    plan, warnings = parse_plan(header.plan_text, f"the plan in {path}", header.calibration), []
    if not journal_path(path).exists():  # with its journal, what was remarked on is about to be mended
        warnings += run.remarks
    if plan_path is not None:
        plan = _relinked(plan, Path(plan_path))
    elif _was_edited(header):
        warnings.append(f"{header.extra['plan_file']} has been edited; the plan stored in the run is followed")
    start, measured, references = 0, [], []
    for point in run.iter_points():
        kind = point.detail.get("planned", point.kind)
        if kind in ("measure", "reference", "zero") and not point.detail.get("resumed"):
            step = plan.steps[start] if start < len(plan.steps) else None
            if step is None or (point.step, kind, point.view) != (start, step.kind, step.view):
                raise InputError(f"{path}: its points do not follow its plan from step {start + 1} on")
            start += 1
        if point.kind in ("measure", "reference"):
            (measured if point.kind == "measure" else references).append(point)
    times = [run.points["time_s"], [event.time_s for event in run.events]]
    times += [series.time_s[-1:] + series.latency_s[-1:] for series in run.series.values()]
    end_s = float(np.concatenate(times).max(initial=0.0))
    reference = _to_repeat(plan, measured, references) if start < len(plan.steps) else None
    return Interrupted(path, header, plan, start, measured, reference, end_s, warnings)


def continue_run(
    found: Interrupted, connections: Connections, operator: Operator, then_monitor: bool = False
) -> Outcome:
    """`resume_run` on connections that the caller holds."""
    plan, path = found.plan, found.path
    _check_kind(found, connections.simulated)
    preflight.check_staffing(plan, connections, operator)
    preflight.check_space(path, plan.most_samples)
    with open_rig(plan, connections, prompts=operator.answers) as rig:
        assert rig.motion is not None
        operator.connected(rig.console)
        identities = json.loads(json.dumps(preflight.identities(rig)))
        changes = list(_compare_rigs(found.header.instruments, identities, path))
        warnings = [*found.warnings, *changes, *preflight.check_interlocks(rig)]
        preflight.confirm(operator, preflight.briefing(rig, path, warnings, found.start))
        job = Sequence(rig, rig.motion, asks=operator.answers, start=found.start, earlier=found.reference)
        operator.begin(plan, found.header, found.measured)
        found.measured.clear()
        with signals_stop(rig.console):
            rig.recorder.reopen(path, _time_now(found, connections))
            rig.recorder.note("resume", f"resumed after {found.start} of {len(plan.steps)} steps", rig=identities)
            for change in changes:
                rig.recorder.note("warning", change)
            return carry_out(rig, job, operator, path, then_monitor)


def _check_kind(found: Interrupted, simulated: bool) -> None:
    if found.header.simulated and not simulated:
        raise InputError(f"{found.path} is a simulated run, and can only be resumed with --simulate")
    if simulated and not found.header.simulated:
        raise InputError(f"{found.path} is a real run, and cannot be resumed on the simulator")


def _time_now(found: Interrupted, connections: Connections) -> float:
    """Since the run's start. It never goes back, whatever the computer's clock has done."""
    elapsed_s = (datetime.now(UTC) - datetime.fromisoformat(found.header.started)).total_seconds()
    return max(found.end_s + 1e-3, 0.0 if connections.simulator else elapsed_s)


def _to_repeat(plan: Plan, measured: list[Point], references: list[Point]) -> Point | None:
    """The latest reading at the reference position. Without one, the longest path has the most to show."""
    cold = [point for point in (*measured, *references) if point.view == "cold"]
    places = [point.s_commanded_m for point in cold]
    if not cold:
        return None
    place = references[0].s_commanded_m if references else max(places)
    if plan.tables.reference and plan.tables.reference.position in places:
        place = plan.tables.reference.position
    return max((point for point in cold if point.s_commanded_m == place), key=lambda point: point.time_s)


def _was_edited(header: Header) -> bool:
    try:
        return read_text(Path(header.extra["plan_file"])) != header.plan_text
    except (InputError, OSError):
        return False


def _relinked(stored: Plan, path: Path) -> Plan:
    given = parse_plan(read_text(path), str(path), stored.calibration)
    old, new = (parse_toml(plan.text, plan.where) for plan in (stored, given))
    for table in (*old["instruments"].values(), *new["instruments"].values()):
        for key in _LINK_KEYS:
            table.pop(key, None)
    if changed := list(_differences(old, new)):
        raise InputError(
            f"{path} differs from the plan stored in the run at {', '.join(changed[:10])}; "
            f"only an instrument's {', '.join(_LINK_KEYS)} may change"
        )
    return replace(stored, instruments=given.instruments)


def _compare_rigs(before: Mapping[str, Any], now: Mapping[str, Any], path: Path) -> Iterator[str]:
    """Refuses another instrument, and yields a warning for one that is set up differently."""
    for name, new in now.items():
        old = before.get(name, {})
        for key in ("driver", "model", "serial"):
            if old.get(key) != new[key]:
                raise InputError(
                    f"{path} was begun on another rig: the {key} of {name} was {old.get(key)!r}, and is {new[key]!r}"
                )
        kept = [{**device.get("settings", {}), "firmware": device.get("firmware")} for device in (old, new)]
        if changed := [key for key in _differences(*kept) if key not in _LINK_KEYS]:
            yield f"{name} is not set up as at the run's start: {', '.join(changed)}"


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for key in {**old, **new}:
        if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
            yield from (f"{key}.{inner}" for inner in _differences(old[key], new[key]))
        elif old.get(key) != new.get(key):
            yield key
