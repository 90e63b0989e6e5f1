"""run, resume and inspect."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from ..display.terminal import JsonFlag, print_json, printable
from .rig_options import (
    PlanArgument,
    RunArgument,
    SeedOption,
    SimulateFlag,
    SpeedOption,
    YesFlag,
    dated_path,
    report_outcome,
    run_with_display,
)

app = typer.Typer()
_SHOWN_EVENTS = 12


@app.command()
def run(
    plan: PlanArgument,
    simulate: SimulateFlag = False,
    speed: SpeedOption = None,
    seed: SeedOption = None,
    out: Annotated[Path | None, typer.Option(metavar="RUN.h5", help="[default: a dated name in runs/]")] = None,
    yes: YesFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Record a traverse. Keys: p pauses, c continues, q or Ctrl-C stops."""
    from ...acquisition import load_plan

    loaded = load_plan(plan)
    path = out or dated_path(plan.stem + "_simulated" * simulate)
    outcome = run_with_display(loaded, path, simulate=simulate, yes=yes, speed=speed, seed=seed, as_json=as_json)
    report_outcome(outcome, simulate=simulate, as_json=as_json)


@app.command()
def resume(
    run: RunArgument,
    simulate: SimulateFlag = False,
    speed: SpeedOption = None,
    plan: Annotated[
        Path | None, typer.Option("--plan", metavar="PLAN", help="The same plan with other addresses or timeouts.")
    ] = None,
    yes: YesFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Finish an interrupted run."""
    from ...acquisition import resume_run
    from ..display.run_progress import Terminal

    with Terminal(yes=yes, simulate=simulate, as_json=as_json) as terminal:
        outcome = resume_run(run, simulate=simulate, speed=speed, plan_path=plan, operator=terminal)
    report_outcome(outcome, simulate=simulate, as_json=as_json)


@app.command()
def inspect(
    run: RunArgument,
    plan: Annotated[bool, typer.Option("--plan", help="Print only the plan that is stored in the run.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show what a run file holds, and how the run ended."""
    from ...runfile.reader import read_run

    opened = read_run(run, times=False)
    header = opened.header
    if plan and not as_json:
        print("\t".join(map(printable, header.plan_text.split("\t"))), end="")
        return
    events = [event for event in opened.events if event.kind != "status"]
    kinds = dict(Counter(opened.points["kind"].astype(str).tolist()))
    channels = {
        name: {"samples": len(series.value), "flagged": int((series.flag != 0).sum())}
        for name, series in opened.series.items()
    }
    about = {name: getattr(header, name) for name in ("title", "operator", "notes", "started", "software_version")}
    if as_json:
        counts = {"points": opened.measured_points, "planned_points": header.planned_points}
        print_json(
            {"status": opened.status, **counts, "simulated": bool(header.simulated), **about}
            | {"kinds": kinds, "channels": channels, "instruments": header.instruments, "warnings": opened.remarks}
            | {"events": [event._asdict() for event in events], **({"plan": header.plan_text} if plan else {})}
        )
        return
    lines = [f"{run}: {'SIMULATED, ' if header.simulated else ''}{opened.status}"]
    lines.append(f"  points: {opened.measured_points} of {header.planned_points}")
    if others := ", ".join(f"{count} {kind}" for kind, count in kinds.items() if kind != "measure"):
        lines.append(f"  other records: {others}")
    lines += [f"  {name.replace('_', ' ')}: {text}" for name, text in about.items() if text]
    for name, identity in header.instruments.items():
        words = [identity.get(key) for key in ("model", "serial", "address")] if isinstance(identity, dict) else []
        lines.append(f"  instrument {name}: {', '.join(str(word) for word in words if word)}")
    lines += [f"  channel {name}: {c['samples']} samples, {c['flagged']} flagged" for name, c in channels.items()]
    if len(events) > _SHOWN_EVENTS:
        lines.append(f"  {len(events) - _SHOWN_EVENTS} earlier events are shown by --json")
    lines += [f"  at {event.time_s:.0f} s, {event.kind}: {event.message}" for event in events[-_SHOWN_EVENTS:]]
    print(printable("\n".join([*lines, *(f"  warning: {remark}" for remark in opened.remarks)])))
