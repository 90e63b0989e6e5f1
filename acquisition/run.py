"""Starting a new run."""

from pathlib import Path

from . import preflight
from .bench import open_bench
from .console import Operator
from .plan import Plan
from .sequence import Sequence
from .site import Site, open_site
from .supervisor import Outcome, Supervisor, signals_stop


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
    with open_site(plan, simulate=simulate, speed=speed, seed=seed, in_process=in_process) as site:
        return start_run(plan, path, site, operator or Operator(confirmed=simulate), seed)


def start_run(plan: Plan, path: Path, site: Site, operator: Operator, seed: int | None = None) -> Outcome:
    preflight.check_calibration(plan, site)
    preflight.check_staffing(plan, site, operator)
    preflight.check_space(path, plan.most_samples)
    with open_bench(plan, site) as bench:
        assert bench.motion is not None
        preflight.confirm(operator, preflight.briefing(bench, path, preflight.check_interlocks(bench)))
        extra = {"purpose": "traverse", "plan_file": str(Path(plan.where).absolute()), "steps": len(plan.steps)}
        header = preflight.header_of(bench, plan.planned_points, extra | ({} if seed is None else {"seed": seed}))
        supervisor = Supervisor(bench, Sequence(bench, bench.motion, asks=operator.answers), operator)
        operator.begin(plan, header, [])
        with signals_stop(bench.console):
            bench.recorder.create(path, header)
            return supervisor.run(path)
