"""Starting a new run."""

from pathlib import Path

from ..monitor.start import hand_over
from ..plan.whole_plan import Plan
from ..rig.connections import Connections, open_connections
from ..rig.open_rig import OpenRig, open_rig
from ..safety import preflight
from ..safety.shutdown import signals_stop
from ..safety.supervisor import Outcome, RigJob, Supervisor
from .console import Operator
from .sequence import Sequence


def run_plan(
    plan: Plan,
    out_path: str | Path,
    *,
    simulate: bool,
    speed: float | None = None,
    seed: int | None = None,
    in_process: bool = False,
    operator: Operator | None = None,
    then_monitor: bool = False,
) -> Outcome:
    """Record the plan's traverse in a new run file. A trip, a fault or Ctrl-C is an Outcome, not an exception.

    `speed` (simulated seconds per real one; None for as fast as possible), `seed` and `in_process` (instruments
    without drivers or sockets) belong to `simulate`. A real rig moves only for an `operator` that confirms, such
    as `Operator(confirmed=True)`. With `then_monitor`, the rig is watched and logged after the run until the operator
    stops that too.
    """
    path = Path(out_path)
    preflight.check_new(path)
    with open_connections(plan, simulate=simulate, speed=speed, seed=seed, in_process=in_process) as connections:
        return start_run(plan, path, connections, operator or Operator(confirmed=simulate), seed, then_monitor)


def start_run(
    plan: Plan,
    path: Path,
    connections: Connections,
    operator: Operator,
    seed: int | None = None,
    then_monitor: bool = False,
) -> Outcome:
    """`run_plan` on connections that the caller holds."""
    preflight.check_calibration(plan, connections)
    preflight.check_staffing(plan, connections, operator)
    preflight.check_space(path, plan.most_samples)
    files, missing = preflight.named_files(plan)
    with open_rig(plan, connections, prompts=operator.answers) as rig:
        assert rig.motion is not None
        operator.connected(rig.console)
        preflight.confirm(operator, preflight.briefing(rig, path, [*missing, *preflight.check_interlocks(rig)]))
        extra = {"purpose": "traverse", "plan_file": str(Path(plan.where).absolute()), "steps": len(plan.steps)}
        extra |= ({} if seed is None else {"seed": seed}) | ({"files": files} if files else {})
        header = preflight.header_of(rig, plan.planned_points, extra)
        job = Sequence(rig, rig.motion, asks=operator.answers)
        operator.begin(plan, header, [])
        with signals_stop(rig.console):
            rig.recorder.create(path, header)
            return carry_out(rig, job, operator, path, then_monitor)


def carry_out(rig: OpenRig, job: RigJob, operator: Operator, path: Path, then_monitor: bool) -> Outcome:
    """Supervise a traverse whose file is open, and then hand over to a monitor if that is wanted."""
    supervisor = Supervisor(rig, job, operator)
    outcome = supervisor.run(path)
    operator.ended(outcome)
    if not then_monitor:
        return outcome
    return hand_over(rig, outcome, operator, retracted=bool(supervisor.ending and supervisor.ending.retract))
