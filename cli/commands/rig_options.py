"""What the commands that drive a rig share: their flags, and running with the display."""

import shlex
import subprocess
import sys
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
ThenMonitorFlag = Annotated[
    bool, typer.Option("--then-monitor", help="However the run ends, go on watching and logging until q or Ctrl-C.")
]
_UNWATCHED = "The interlocks are no longer being watched."


def dated_path(name: str) -> Path:
    """As in `runfile.names`, which is too heavy to load for `--help`."""
    from ...runfile import names

    return names.dated_path(name)


def refuse_existing(path: Path, *, overwrite: bool) -> None:
    """Refuse a name that a new text file cannot have."""
    from ...runfile.names import check_output_name

    check_output_name(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    if path.suffix in (".h5", ".journal"):
        raise InputError(f"{path}: that is a run's name; this file is text, so end it in .toml")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already; choose another name or add --overwrite")


def write_new(path: Path, text: str, *, overwrite: bool) -> None:
    """Write a text file as UTF-8, and make its folder."""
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
    then_monitor: bool = False,
) -> "Outcome":
    """Run a plan in the terminal. The caller reports the outcome, for instance with `report_outcome`."""
    from ...acquisition import run_plan
    from ..display.run_progress import Terminal

    with Terminal(yes=yes, simulate=simulate, as_json=as_json) as terminal:
        terminal.require_confirmation()
        return run_plan(
            plan, out, simulate=simulate, speed=speed, seed=seed, operator=terminal, then_monitor=then_monitor
        )


def report_outcome(outcome: "Outcome", *, simulate: bool, as_json: bool) -> None:
    """Say how the run ended and what to do next. Exits with 1 unless it ran to its end, and no trip came after."""
    name, after = quoted(outcome.path), outcome.after
    _say_ending("run", outcome, outcome.probe if after is None else "")
    if after:
        _say_ending("monitor", after, after.probe)
    if outcome.reason or after:
        say(_UNWATCHED)
    if outcome.status == "complete":
        say(f"Next: flameprobe reduce {name}")
    elif outcome.reason:
        say(f"To finish it: flameprobe resume {name}{' --simulate' if simulate else ''}")
    if as_json:  # last, for standard output may be what failed
        print_json({"event": "end", **_ending(outcome), **({"monitor": _ending(after)} if after else {})})
    if outcome.reason or (after and after.reason):
        raise typer.Exit(1)


def report_watch(outcome: "Outcome", *, as_json: bool) -> None:
    """Say how a monitor ended. Exits with 1 after a trip or a fault."""
    _say_ending("monitor", outcome, outcome.probe)
    say(_UNWATCHED)
    if as_json:
        print_json({"event": "end", **_ending(outcome)})
    if outcome.reason:
        raise typer.Exit(1)


def _say_ending(job: str, outcome: "Outcome", probe: str) -> None:
    say(f"{f'Simulated {job}' if outcome.simulated else job.title()} {outcome.status}: {outcome.path}. {probe}".strip())
    if outcome.reason:
        say(f"The cause: {outcome.reason}")
    if not outcome.published:
        say(
            f"warning: {outcome.path.name} could not be brought up to date, so the readings are in "
            f"{outcome.path}.journal. Keep the two together. Close any program that has the file open; then "
            f"flameprobe resume {quoted(outcome.path)} puts them into it"
        )


def _ending(outcome: "Outcome") -> dict[str, object]:
    ending = {"run": str(outcome.path), "status": outcome.status, "reason": outcome.reason or None}
    return ending | {"simulated": outcome.simulated, "s_m": outcome.s_m, "published": outcome.published}
