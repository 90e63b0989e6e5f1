"""Starting a new run."""

from pathlib import Path

from ..plan.whole_plan import Plan
from ..rig.connections import Connections, open_connections
from ..rig.open_rig import open_rig
from ..safety import preflight
from ..safety.supervisor import Outcome, Supervisor, signals_stop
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
) -> Outcome:
    """Record the plan's traverse in a new run file. A trip, a fault or Ctrl-C is an Outcome, not an exception.

    `speed` (simulated seconds per real one; None for as fast as possible), `seed` and `in_process` (instruments
    without drivers or sockets) belong to `simulate`. A real rig moves only for an `operator` that confirms, such
    as `Operator(confirmed=True)`.
    """
    path = Path(out_path)
    preflight.check_new(path)
    with open_connections(plan, simulate=simulate, speed=speed, seed=seed, in_process=in_process) as connections:
        return start_run(plan, path, connections, operator or Operator(confirmed=simulate), seed)


def start_run(plan: Plan, path: Path, connections: Connections, operator: Operator, seed: int | None = None) -> Outcome:
    preflight.check_calibration(plan, connections)
    preflight.check_staffing(plan, connections, operator)
    preflight.check_space(path, plan.most_samples)
    with open_rig(plan, connections) as rig:
        assert rig.motion is not None
        preflight.confirm(operator, preflight.briefing(rig, path, preflight.check_interlocks(rig)))
        extra = {"purpose": "traverse", "plan_file": str(Path(plan.where).absolute()), "steps": len(plan.steps)}
        header = preflight.header_of(rig, plan.planned_points, extra | ({} if seed is None else {"seed": seed}))
        supervisor = Supervisor(rig, Sequence(rig, rig.motion, asks=operator.answers), operator)
        operator.begin(plan, header, [])
        with signals_stop(rig.console):
            rig.recorder.create(path, header)
            return supervisor.run(path)
