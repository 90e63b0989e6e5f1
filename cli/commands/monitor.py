"""monitor."""

from pathlib import Path
from typing import Annotated

import typer

from ...physics.errors import InputError
from ..display.terminal import JsonFlag, say
from .rig_options import PlanArgument, SeedOption, SimulateFlag, SpeedOption, YesFlag, dated_path, report_watch

app = typer.Typer()


@app.command()
def monitor(
    plan: PlanArgument,
    simulate: SimulateFlag = False,
    speed: SpeedOption = None,
    seed: SeedOption = None,
    out: Annotated[Path | None, typer.Option(metavar="LOG.h5", help="[default: a dated name in runs/]")] = None,
    interval: Annotated[str, typer.Option(metavar="TIME", help="From one logged sample to the next.")] = "1s",
    duration: Annotated[str | None, typer.Option(metavar="TIME", help="End after this long, such as 8h.")] = None,
    keep_logging: Annotated[bool, typer.Option("--keep-logging", help="After a trip has retracted, go on.")] = False,
    no_home: Annotated[bool, typer.Option("--no-home", help="Do not offer to home a stage that needs it.")] = False,
    yes: YesFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Show and log every channel, and act on the interlocks, until q or Ctrl-C."""
    from ...acquisition import load_plan, monitor_plan
    from ...physics.units import parse_quantity
    from ..display.run_progress import Terminal

    try:
        loaded = load_plan(plan)
    except InputError as error:  # a probe needs watching before its radiometer has been calibrated
        loaded = load_plan(plan, calibrated=False)
        say(f"warning: q is not shown, because of {error}")
    with Terminal(yes=yes, simulate=simulate, as_json=as_json) as terminal:
        outcome = monitor_plan(
            loaded,
            out or dated_path(f"{plan.stem}_monitor" + "_simulated" * simulate),
            simulate=simulate,
            speed=speed,
            seed=seed,
            operator=terminal,
            interval_s=parse_quantity(interval, "s", where="--interval"),
            duration_s=None if duration is None else parse_quantity(duration, "s", where="--duration"),
            home=not no_home and terminal.can_confirm,
            keep_logging=keep_logging,
        )
    report_watch(outcome, as_json=as_json)
