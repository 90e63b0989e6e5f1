"""`demo`: the main job, from plan to report, on the simulator."""

from pathlib import Path
from typing import Annotated

import typer

from ..display.terminal import JsonFlag, say, unused_name
from .rig_options import quoted, report_outcome, run_with_display, write_new

app = typer.Typer()


@app.command()
def demo(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="[default: a new folder, runs/demo]")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Simulate the 1968 experiment, from plan to report."""
    from ...acquisition import example_text, load_plan
    from ...physics.errors import InputError
    from .reduce import reduce_and_show

    folder = out or unused_name(Path("runs", "demo"))
    plan_path, run_path = folder / "plan.toml", folder / "run.h5"
    if taken := [name for name in (plan_path, run_path, folder / "report.html") if name.exists()]:
        raise InputError(f"{taken[0]} exists already; choose another --out")
    write_new(plan_path, example_text("1968"), overwrite=False)
    plan = load_plan(plan_path)
    outcome = run_with_display(plan, run_path, simulate=True, yes=True)
    if outcome.reason:
        report_outcome(outcome, simulate=True, as_json=as_json)
    say("")
    reduce_and_show(run_path, folder, {}, as_json=as_json)
    say(f"The simulator's own k is {plan.simulation.k.values[0]:.3f} 1/m. The plan is {quoted(plan_path)}")
