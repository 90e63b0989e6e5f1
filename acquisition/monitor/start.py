"""Starting a monitor or a move, and handing a run's rig over to a monitor."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...physics.errors import FlameprobeError, InputError
from ...physics.formatting import in_mm
from ...runfile.names import unused_run_path
from ..plan.whole_plan import Plan
from ..rig.connections import Connections, open_connections
from ..rig.open_rig import OpenRig, open_rig
from ..run.console import Ending, MoveRequest, Operator
from ..safety import preflight
from ..safety.shutdown import signals_stop
from ..safety.supervisor import Outcome, Supervisor
from .log import MonitorLog
from .moves import check_outward, target_of
from .watch import ONLY_MOVES, Watch

INTERVAL_S = 1.0
"""From one logged sample to the next, unless another is asked for."""
_INTERVALS_S = (0.05, 3600.0)
"""No meter of ours is faster, and a slower log would show nothing of a furnace."""
_PLANNED_S = 86_400.0
"""A monitor with no set end must have room on the disk for a day."""
_NO_RETRACTION = "the probe's position is unknown, so a trip can stop the stage but NOT retract it"


def monitor_plan(
    plan: Plan,
    out_path: str | Path,
    *,
    simulate: bool,
    speed: float | None = None,
    seed: int | None = None,
    operator: Operator | None = None,
    interval_s: float = INTERVAL_S,
    duration_s: float | None = None,
    home: bool = False,
    keep_logging: bool = False,
) -> Outcome:
    """Log every channel in a new run file, until the operator stops it or `duration_s` has passed.

    A trip retracts the probe and ends the monitor, as it does a run; with `keep_logging` the monitor goes on. With
    `home`, a stage that does not know its position is homed and parked first, if the operator confirms. The operator's
    console takes moves. `speed` and `seed` belong to `simulate`.
    """
    preflight.check_new(Path(out_path))
    with open_connections(plan, simulate=simulate, speed=speed, seed=seed) as connections:
        return start_monitor(
            plan,
            Path(out_path),
            connections,
            operator or Operator(confirmed=simulate),
            interval_s=interval_s,
            duration_s=duration_s,
            home=home,
            keep_logging=keep_logging,
        )


def start_monitor(
    plan: Plan,
    path: Path,
    connections: Connections,
    operator: Operator,
    *,
    interval_s: float = INTERVAL_S,
    duration_s: float | None = None,
    home: bool = False,
    keep_logging: bool = False,
) -> Outcome:
    """`monitor_plan` on connections that the caller holds."""
    if not _INTERVALS_S[0] <= interval_s <= _INTERVALS_S[1]:
        raise InputError(f"the interval must be from {_INTERVALS_S[0]:g} s to 1 h, not {interval_s:g} s")
    if duration_s is not None and not 0 < duration_s < math.inf:
        raise InputError(f"the duration must be more than zero, not {duration_s:g} s")
    preflight.check_space(path, round((duration_s or _PLANNED_S) / interval_s) * len(plan.channels))
    with open_rig(plan, connections, prompts=operator.answers) as rig:
        assert rig.motion is not None
        operator.connected(rig.console)
        rig.survey()
        moves: list[MoveRequest] = []
        if rig.motion.locate() is None:
            moves = _offer_homing(rig, operator) if home else []
            if not moves:
                rig.recorder.note("remark", _NO_RETRACTION)
        header = preflight.header_of(rig, 0, {"purpose": "monitor", "interval_s": interval_s})
        operator.begin(plan, header, [])
        with signals_stop(rig.console):
            rig.recorder.create(path, header)
            end_s = rig.clock.now() + (duration_s or math.inf)
            return _watch(rig, path, operator, interval_s, end_s, moves, keep_logging=keep_logging)


def _offer_homing(rig: OpenRig, operator: Operator) -> list[MoveRequest]:
    """A probe moved by hand only has its scale read, which needs no confirming."""
    if not rig.plan.stage.address:
        return [MoveRequest("home")] if operator.answers or rig.connections.simulator else []
    if rig.interlocks.problems:
        return []
    lines = [
        "The stage does not know its position, and must be homed before a trip can retract the probe",
        *preflight.homing_lines(rig),
        f"It then parks at S = {in_mm(rig.plan.tables.traverse.park)}",
    ]
    confirmed = operator.confirm(preflight.titled(rig.plan, rig.connections.simulated, lines))
    return [MoveRequest("home"), MoveRequest("park")] if confirmed else []


def move_probe(
    plan: Plan,
    moves: Sequence[MoveRequest],
    *,
    simulate: bool,
    speed: float | None = None,
    operator: Operator | None = None,
    stay: bool = False,
) -> Outcome:
    """Make the moves within the plan's limits and interlocks, once the operator has confirmed them. Nothing is logged.

    A stage that does not know its position is homed before it parks or goes to an S, but not before a step. With
    `stay`, the operator's console then takes more moves until it is stopped. The outcome's `path` is the plan's.
    """
    operator = operator or Operator(confirmed=simulate)
    for request in moves:
        if request.kind == "to":
            target_of(request, plan, plan.tables.traverse.park)  # refused before anything is opened
    if not (plan.stage.address or operator.answers or simulate):
        raise InputError(f"{plan.where}: this plan asks the operator to move the probe; run it in a terminal")
    with (
        open_connections(plan, simulate=simulate, speed=speed) as connections,
        open_rig(plan, connections, prompts=operator.answers) as rig,
    ):
        assert rig.motion is not None
        operator.connected(rig.console)
        rig.survey()
        rig.interlocks.acting = not rig.interlocks.problems  # or the probe could never be brought out by hand
        s_m = rig.motion.locate()
        if s_m is None and (not plan.stage.address or (moves and moves[0].kind in ("park", "to"))):
            moves = [MoveRequest("home"), *(request for request in moves if request.kind != "home")]
        if lines := _describe(rig, moves, s_m):
            preflight.confirm(operator, preflight.titled(plan, connections.simulated, lines))
        operator.begin(plan, preflight.header_of(rig, 0, {"purpose": "move"}), [])
        with signals_stop(rig.console):
            return _watch(rig, Path(plan.where), operator, INTERVAL_S, math.inf if stay else ONLY_MOVES, moves)


def _describe(rig: OpenRig, moves: Sequence[MoveRequest], s_m: float | None) -> list[str]:
    """A line for each move of a motor, starting from `s_m`. One that would be refused is refused now."""
    plan, stage, lines = rig.plan, rig.stage, []
    assert stage is not None
    if stage.home_m is None:  # its position comes from the operator, who is also the one to move it
        return []
    for request in moves:
        try:
            check_outward(request, plan, stage, s_m, rig.interlocks.problems)
            if request.kind == "home":
                lines += preflight.homing_lines(rig)
                s_m = plan.tables.traverse.stage_map.to_s(stage.home_m)
            else:
                from_m, s_m = s_m, target_of(request, plan, s_m)
                lines.append(f"The probe moves from S = {in_mm(from_m or 0.0)} to S = {in_mm(s_m)}")
        except InputError as error:
            raise FlameprobeError(f"{error}. Nothing was moved") from None
    return lines


def hand_over(rig: OpenRig, run: Outcome, operator: Operator, *, retracted: bool) -> Outcome:
    """Go on watching the rig of a run that has ended, until the operator stops that too. Returns the run's outcome.

    If the run has `retracted` the probe, or tried to, what tripped it does not do so again.
    """
    if rig.console.unattended:
        return run
    rig.console.leaving = False  # however often the run was stopped, that was meant for the run
    rig = rig.for_next_job()
    rig.interlocks.acting = not retracted
    path = unused_run_path(run.path.parent, f"{run.path.stem}_after")
    header = preflight.header_of(rig, 0, {"purpose": "monitor", "interval_s": INTERVAL_S, "follows": run.path.name})
    unlogged = ""
    try:
        rig.recorder.create(path, header)
    except (FlameprobeError, OSError) as error:
        rig.recorder.note("alarm", unlogged := f"the monitor watches, but can log nothing: {error}")
    ended = f"the run is {run.status}, and is in {run.path}. {run.probe}"
    rig.recorder.note("hand-over", f"{ended} Every channel is now monitored, until you stop that too")
    operator.begin(rig.plan, header, [])
    after = _watch(rig, path, operator, INTERVAL_S, math.inf, (), keep_logging=True)
    if unlogged:
        after = replace(after, status="failed", reason="; ".join(filter(None, (after.reason, unlogged))))
    return replace(run, probe=after.probe, s_m=after.s_m, after=after)


def _watch(
    rig: OpenRig,
    path: Path,
    operator: Operator,
    interval_s: float,
    end_s: float,
    moves: Sequence[MoveRequest],
    *,
    keep_logging: bool = False,
) -> Outcome:
    """Every stop of the stage ends a job, so a watch that outlasts one is a series of jobs with one log.

    Its status is that of the first trip or fault. A stop by the operator is a watch's proper end, but cuts moves short.
    """
    console, log, status = rig.console, MonitorLog(rig), "failed"
    console.homing = preflight.homing_lines(rig)
    trouble: Ending | None = None
    try:
        while True:
            supervisor = Supervisor(rig, Watch(rig, log, interval_s, end_s, moves), operator, closes_file=False)
            outcome, ending = supervisor.run(path), supervisor.ending
            by_operator = outcome.status == "interrupted" and not console.unattended and end_s != ONLY_MOVES
            if ending and not by_operator:
                trouble = trouble or ending
            if ending is None or console.leaving or console.unattended or not (keep_logging or by_operator):
                break
            rig, moves = rig.for_next_job(), ()
            rig.interlocks.acting &= not ending.retract
            rig.recorder.note("hand-over", f"{outcome.probe} The watch goes on")
        status = trouble.status if trouble else "complete"
    finally:
        rig.recorder.close(status)
    path, published = rig.recorder.stored_as(path)
    outcome = replace(outcome, path=path, status=status, reason=trouble.message if trouble else "", published=published)
    operator.ended(outcome)
    return outcome
