"""What the Operate page shows of the desk: the state in a word, the interlocks' lamps, and which buttons work."""

import math
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...acquisition import Plan
from ...acquisition.rig.check import flux_of
from ...acquisition.safety.preflight import in_minutes
from ...report.live_view import LiveView
from ...report.strips import scale_for
from ...runfile.records import Header, RecordedChannel
from ..folder import Folder
from .job import Job
from .snapshot import Snapshot

_MOST_POINTS = 600
"""Of q(S). The chart has no more pixels than that."""
_UNWATCHED = "The interlocks are not being watched."
_WATCHED = "Every channel is logged and watched."
_NO_RETRACTION = "Until the stage is homed, a trip cannot retract the probe."
_WORD_OF_PHASE = {
    "paused": "Paused",
    "stopping": "Stopping",
    "retracting": "Retracting",
    "saving": "Saving",
    "homing": "Homing",
}


class Status(NamedTuple):
    """`tone` colours the tile: "active", "done", "attention", "alarm" or none."""

    word: str
    tone: str
    detail: str


def operate_state(desk: Snapshot, open_plan: Plan | None, folder: Folder, *, whole: bool) -> dict[str, Any]:
    """The `live` view's state and the `rig`'s, as JSON. `whole` is for strip charts from the job's start."""
    job = desk.job
    console, purpose = job.console, job.purpose
    plan = job.plan if desk.is_busy and job.plan else open_plan
    live = (job.view or _empty_view(plan)).state(whole=whole, most_points=_MOST_POINTS)
    live["events"] = [(time_s, kind, folder.shortened(text)) for time_s, kind, text in live["events"]]
    live |= {"s_m": console.s_m if console else None, "layout": _layout(plan), "limits": _limits(plan, live)}
    status, run = _status(desk, open_plan), desk.last_run
    running = purpose == "traverse" and console is not None
    rig = {
        "status": status.word,
        "tone": status.tone,
        "detail": folder.shortened(status.detail[:1].upper() + status.detail[1:]),
        "count": _count(job, live),
        "progress": console.step / max(console.steps, 1) if console and running else None,
        "q": _flux_now(job),
        "monitoring": purpose == "monitor",
        "watched": _is_reading(job),
        "paused": bool(console and running and console.pause_wanted),
        "retracting": bool(console and console.phase == "retracting"),
        "lamps": [_lamp(name, plan, job, live) for name in plan.interlocks] if plan else [],
        "prompt": _prompt(desk.asking_job, folder),
        "run": folder.name_of(run.path) if run and folder.holds(str(run.path)) else None,
    }
    return {"live": live, "rig": rig}


def permissions(desk: Snapshot, open_plan: Plan | None) -> dict[str, bool]:
    """Which buttons are lit. The desk itself still refuses what does not fit."""
    purpose, run, has_plan = desk.job.purpose, desk.last_run, open_plan is not None
    console, can_start = desk.job.console, desk.is_watching or not desk.is_busy
    return {
        "edit": True,
        "start": can_start,
        "check": has_plan and not desk.is_busy,
        "forecast": has_plan,
        "monitor": desk.is_watching or (has_plan and can_start),
        "move": desk.is_watching,
        "run": has_plan and can_start,
        "pause": purpose == "traverse" and console is not None and not console.stopping,
        "resume": can_start and run is not None and run.status != "complete",
        "report": run is not None and purpose != "traverse",
        "note": bool(purpose),
    }


def _status(desk: Snapshot, open_plan: Plan | None) -> Status:
    job = desk.job
    if desk.checking:
        return Status("Checking", "active", "Each instrument is opened and read once. Nothing moves.")
    if desk.asking_job.prompt:
        return Status("Your turn", "attention", "A question is waiting." if job.purpose else _UNWATCHED)
    if job.purpose == "traverse":
        return _in_a_run(job)
    if job.purpose:
        return _in_a_monitor(job)
    if ending := _latest_ending(job):
        return ending._replace(detail=f"{ending.detail} {_UNWATCHED}")
    if desk.is_busy:
        return Status("Connecting", "active", _UNWATCHED)
    if open_plan is None:
        return Status("No valid plan", "", "Open, create or mend one on the Plan page.")
    return Status("Ready", "", f"{_UNWATCHED} Press Monitor or Run.")


def _in_a_run(job: Job) -> Status:
    console = job.console
    phase = console.phase if console else "saving"
    if job.alarm:
        return _alarm(job, f"Now {phase}.")
    if phase == "paused":
        return Status("Paused", "attention", "The probe stays where it is, and the interlocks are watched.")
    if console and console.pause_wanted and not console.stopping:
        phase += ", about to pause"
    left = f", {in_minutes(console.remaining_s)} left" if console and console.remaining_s else ""
    return Status(_WORD_OF_PHASE.get(phase, "Running"), "active", phase + left)


def _in_a_monitor(job: Job) -> Status:
    console = job.console
    phase = console.phase if console else "saving"
    if phase in ("moving", "homing"):
        return Status(phase.capitalize(), "active", "STOP halts the probe, and the monitor goes on.")
    problems = [f"{name} {state}" for name, state in _states(job).items() if state != "ok"]
    if problems and not job.alarm:
        return Status("Alarm", "alarm", "; ".join(problems))
    watching = Status("Monitoring", "active", _WATCHED)
    status = _latest_ending(job) or (watching if phase == "watching" else Status(phase.capitalize(), "active", ""))
    if console and console.s_m is None and phase == "watching" and not job.alarm:
        advice = _NO_RETRACTION if job.plan and job.plan.stage.address else "Press Home to give the scale's reading."
        return Status(status.word, "attention", f"{status.detail} {advice}")
    return status


def _latest_ending(job: Job) -> Status | None:
    """What the operator should know of, on coming back to the panel."""
    if job.alarm:
        retracting = job.console is not None and job.console.phase == "retracting"
        return _alarm(job, "Now retracting." if retracting else job.probe)
    if job.problem:
        return Status("Failed" if job.run else "Not started", "attention", f"{job.problem.rstrip('.')}.")
    if job.run and job.run.status == "complete":
        return Status("Complete", "done", job.probe)
    if job.run:
        return Status("Stopped", "attention", f"{job.probe} Resume finishes the run.")
    return None


def _alarm(job: Job, sequel: str) -> Status:
    assert job.alarm is not None
    cause = job.alarm.message.removeprefix("interlock: ").rstrip(".")
    return Status("Tripped" if job.alarm.kind == "trip" else job.alarm.kind.capitalize(), "alarm", f"{cause}. {sequel}")


def _flux_now(job: Job) -> str:
    """q in kW/m2 from the latest readings alone, or nothing."""
    console = job.console
    q_W_m2 = flux_of(job.plan, console.readings) if console and job.plan and _is_reading(job) else math.nan
    return f"{q_W_m2 / 1e3:.2f}" if math.isfinite(q_W_m2) else ""


def _count(job: Job, live: Mapping[str, Any]) -> str:
    planned = live["planned_points"]
    return f"{live['measured_points']} of {planned} points" if planned and job.view else ""


def _prompt(job: Job, folder: Folder) -> dict[str, Any] | None:
    prompt = job.prompt
    if prompt is None:
        return None
    confirms, by_hand = prompt.confirmation is not None, job.plan is not None and not job.plan.stage.address
    return {
        "number": prompt.number,
        "text": prompt.text.removesuffix(" Then press Enter."),
        "lines": [folder.shortened(line) for line in prompt.lines],
        "confirms": confirms,
        "takes_text": by_hand and not confirms,
    }


def _is_reading(job: Job) -> bool:
    """No meter is read while the probe retracts, so that none can hold it up."""
    console = job.console
    return bool(job.purpose) and console is not None and console.phase != "retracting"


def _states(job: Job) -> dict[str, str]:
    console = job.console
    return console.interlocks if console and job.purpose else {}


def _lamp(name: str, plan: Plan, job: Job, live: Mapping[str, Any]) -> dict[str, str]:
    """Green only for a reading that is within its limits and no older than the interlock's own timeout."""
    interlock, state, strip = plan.interlocks[name], _states(job).get(name), _strip(name, live)
    scale = scale_for(_recorded(name, plan), _largest_limit(name, plan))
    sides = (("below", interlock.trip_below), ("above", interlock.trip_above))
    limits = " or ".join(f"{side} {scale.of(limit):.5g} {scale.unit}" for side, limit in sides if limit is not None)
    lamp = {"name": name, "limits": f"trips {limits}"}
    recent = time.monotonic() - job.read_at.get(name, -math.inf) < interlock.timeout
    reading = (strip["flag"] or f"{strip['text']} {strip['unit']}") if strip and recent else "no reading"
    if state not in (None, "ok"):
        return lamp | {"state": "tripped", "reading": reading}
    if state == "ok" and recent and _is_reading(job):
        return lamp | {"state": "ok", "reading": reading}
    return lamp | {"state": "unwatched", "reading": "not watched"}


def _strip(name: str, live: Mapping[str, Any]) -> Mapping[str, Any] | None:
    return next((strip for strip in live["strips"] if strip["name"] == name), None)


def _trip_levels(name: str, plan: Plan) -> list[float]:
    interlock = plan.interlocks[name]
    return [limit for limit in (interlock.trip_below, interlock.trip_above) if limit is not None]


def _largest_limit(name: str, plan: Plan) -> float:
    return max(map(abs, _trip_levels(name, plan)))


def _limits(plan: Plan | None, live: Mapping[str, Any]) -> dict[str, list[float]]:
    """By channel, its trip levels in the unit of its strip chart."""
    return {
        name: [limit * strip["factor"] + strip["shift"] for limit in _trip_levels(name, plan)]
        for name in (plan.interlocks if plan else ())
        if plan and (strip := _strip(name, live))
    }


def _layout(plan: Plan | None) -> dict[str, Any] | None:
    if plan is None:
        return None
    geometry, positions_m = plan.tables.traverse, sorted(set(plan.tables.sequence.positions))
    drawn_m = [*positions_m[:: len(positions_m) // _MOST_POINTS + 1], positions_m[-1]]
    return {"positions_m": drawn_m, "clearance_m": geometry.clearance, "park_m": geometry.park}


def _recorded(name: str, plan: Plan) -> RecordedChannel:
    return RecordedChannel(name, plan.channels[name].role, plan.channels[name].unit)


def _empty_view(plan: Plan | None) -> LiveView:
    """Before anything is read, the strip charts already have their names."""
    return LiveView(Header(tuple(_recorded(name, plan) for name in plan.channels), False, 0) if plan else None)
