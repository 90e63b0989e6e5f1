"""What the commands that drive a rig share: their flags, and running with the display."""

import itertools
import shlex
import subprocess
import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...physics.errors import InputError
from ..display.terminal import print_json, say

if TYPE_CHECKING:
    from ...acquisition import Outcome, Plan

PlanArgument = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan, as flameprobe init writes one.")]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN.h5", help="A run file.")]
SimulateFlag = Annotated[bool, typer.Option("--simulate", help="Use simulated instruments, not the plan's addresses.")]
YesFlag = Annotated[bool, typer.Option("--yes", "-y", help="Home and move without asking first.")]
SpeedOption = Annotated[
    float | None, typer.Option(help="Simulated seconds per real second. [default: as fast as possible]")
]
SeedOption = Annotated[int | None, typer.Option(min=0, help="Seed of the simulated noise, in place of the plan's.")]


def dated_path(name: str) -> Path:
    """A name in runs/ that is not taken."""
    stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{name}"
    paths = (Path("runs", f"{stem}{f'_{number}' if number > 1 else ''}.h5") for number in itertools.count(1))
    return next(path for path in paths if not path.exists() and not Path(f"{path}.journal").exists())


def refuse_existing(path: Path, *, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    if path.suffix in (".h5", ".journal"):
        raise InputError(f"{path}: that is a run's name; this file is text, so end it in .toml")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already; choose another name or add --overwrite")


def write_new(path: Path, text: str, *, overwrite: bool) -> None:
    refuse_existing(path, overwrite=overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w" if overwrite else "x", encoding="utf-8") as file:
        file.write(text)


def quoted(path: Path) -> str:
    """As it would be typed after a command."""
    return subprocess.list2cmdline([path]) if sys.platform == "win32" else shlex.quote(str(path))


def run_with_display(
    plan: "Plan",
    out: Path,
    *,
    simulate: bool,
    yes: bool,
    speed: float | None = None,
    seed: int | None = None,
    as_json: bool = False,
) -> "Outcome":
    """Run a plan in the terminal. The caller reports the outcome, for instance with `report_outcome`."""
    from ...acquisition import run_plan
    from ..display.run_progress import Terminal

    with Terminal(yes=yes, simulate=simulate, as_json=as_json) as terminal:
        terminal.require_confirmation()
        return run_plan(plan, out, simulate=simulate, speed=speed, seed=seed, operator=terminal)


def report_outcome(outcome: "Outcome", *, simulate: bool, as_json: bool) -> None:
    """Say how the run ended and what to do next. Exits with 1 unless it ran to its end."""
    if as_json:
        ending = {"status": outcome.status, "reason": outcome.reason or None, "simulated": outcome.simulated}
        print_json({"event": "end", "run": str(outcome.path), **ending})
    name = quoted(outcome.path)
    say(f"{'Simulated run' if outcome.simulated else 'Run'} {outcome.status}: {outcome.path}. {outcome.probe}")
    if outcome.reason:
        say("The interlocks are no longer being watched.")
    if outcome.status == "complete":
        say(f"Next: flameprobe reduce {name}")
    else:
        say(f"To finish it: flameprobe resume {name}{' --simulate' if simulate else ''}")
    if outcome.reason:
        raise typer.Exit(1)
