"""run, resume and inspect."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...physics.errors import InputError
from ..display.terminal import JsonFlag, print_json, print_verbatim, printable, say
from .rig_options import (
    PlanArgument,
    RunArgument,
    SeedOption,
    SimulateFlag,
    SpeedOption,
    ThenMonitorFlag,
    YesFlag,
    dated_path,
    report_outcome,
    run_with_display,
    write_new,
)

if TYPE_CHECKING:
    from ...runfile.run import Run

app = typer.Typer()
_SHOWN_EVENTS = 12
"""The last ones, which tell how a run ended. The operator's notes are all shown."""
_ABOUT = ("title", "operator", "notes", "started", "software_version")


@app.command()
def run(
    plan: PlanArgument,
    simulate: SimulateFlag = False,
    speed: SpeedOption = None,
    seed: SeedOption = None,
    out: Annotated[Path | None, typer.Option(metavar="RUN.h5", help="[default: a dated name in runs/]")] = None,
    yes: YesFlag = False,
    as_json: JsonFlag = False,
    then_monitor: ThenMonitorFlag = False,
) -> None:
    """Record a traverse. Keys: p pauses, c continues, n adds a note, q or Ctrl-C stops."""
    from ...acquisition import load_plan

    loaded = load_plan(plan)
    path = out or dated_path(plan.stem + "_simulated" * simulate)
    outcome = run_with_display(
        loaded, path, simulate=simulate, yes=yes, speed=speed, seed=seed, as_json=as_json, then_monitor=then_monitor
    )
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
    then_monitor: ThenMonitorFlag = False,
) -> None:
    """Finish an interrupted run."""
    from ...acquisition import resume_run
    from ..display.run_progress import Terminal

    with Terminal(yes=yes, simulate=simulate, as_json=as_json) as terminal:
        outcome = resume_run(
            run, simulate=simulate, speed=speed, plan_path=plan, operator=terminal, then_monitor=then_monitor
        )
    report_outcome(outcome, simulate=simulate, as_json=as_json)


@app.command()
def inspect(
    run: RunArgument,
    plan: Annotated[bool, typer.Option("--plan", help="Print only the plan that is stored in the run.")] = False,
    as_json: JsonFlag = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --plan, write the plan there. Without, write every sample as CSV."),
    ] = None,
) -> None:
    """Show what a run file or a monitor's log holds, and how it ended."""
    from ...runfile.reader import read_run

    opened = read_run(run, times=out is not None)
    if plan and not opened.header.plan_text and not as_json:
        raise InputError(f"{run} was not recorded from a plan, so it holds none")
    if out:
        _write_out(opened, out, plan=plan)
    if as_json:
        print_json(_as_record(opened) | ({"plan": opened.header.plan_text} if plan else {}))
    elif not plan:
        print(printable("\n  ".join(_as_lines(run, _as_record(opened)))))
    elif not out:
        print_verbatim(opened.header.plan_text)


def _write_out(opened: "Run", out: Path, *, plan: bool) -> None:
    from ...report.samples_csv import write_samples

    if out.exists():
        raise InputError(f"{out} exists already; choose another name")
    if plan:
        write_new(out, opened.header.plan_text, overwrite=False)
    else:
        write_samples(opened, out)
    say(f"Wrote {out}")


def _as_record(opened: "Run") -> dict[str, Any]:
    header = opened.header
    channels = {
        name: {"samples": len(series.value), "flagged": int((series.flag != 0).sum())}
        for name, series in opened.series.items()
    }
    files = header.extra.get("files")
    return {
        "status": opened.status,
        "points": opened.measured_points,
        "planned_points": header.planned_points,
        "simulated": bool(header.simulated),
        "purpose": header.extra.get("purpose"),
        **{name: getattr(header, name) for name in _ABOUT},
        "kinds": dict(Counter(opened.points["kind"].astype(str).tolist())),
        "channels": channels,
        "instruments": header.instruments,
        "files": list(files) if isinstance(files, dict) else [],
        "warnings": opened.remarks,
        "events": [event._asdict() for event in opened.events if event.kind != "status"],
    }


def _as_lines(run: Path, record: dict[str, Any]) -> list[str]:
    lines = [f"{run}: {'SIMULATED, ' if record['simulated'] else ''}{record['status']}"]
    if record["purpose"] == "monitor":
        lines.append("a monitor's log; --out FILE.csv writes its readings as a table")
    else:
        lines.append(f"points: {record['points']} of {record['planned_points']}")
        if others := ", ".join(f"{count} {kind}" for kind, count in record["kinds"].items() if kind != "measure"):
            lines.append(f"other records: {others}")
    lines += [f"{name.replace('_', ' ')}: {record[name]}" for name in _ABOUT if record[name]]
    for name, identity in record["instruments"].items():
        words = [identity.get(key) for key in ("model", "serial", "address")] if isinstance(identity, dict) else []
        lines.append(f"instrument {name}: {', '.join(str(word) for word in words if word)}")
    lines += [
        f"channel {name}: {c['samples']} samples, {c['flagged']} flagged" for name, c in record["channels"].items()
    ]
    lines += [f"stored file: {name}" for name in record["files"]]
    events = record["events"]
    shown = [event for event in events[:-_SHOWN_EVENTS] if event["kind"] == "note"] + events[-_SHOWN_EVENTS:]
    if len(shown) < len(events):
        lines.append(f"{len(events) - len(shown)} earlier events are shown by --json")
    lines += [f"at {event['time_s']:.0f} s, {event['kind']}: {event['message']}" for event in shown]
    return lines + [f"warning: {remark}" for remark in record["warnings"]]
