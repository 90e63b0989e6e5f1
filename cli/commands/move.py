"""move."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...physics.errors import FlameprobeError, InputError
from ..display.keyboard import agrees, has_keyboard
from ..display.terminal import JsonFlag, print_json, say
from .rig_options import PlanArgument, SimulateFlag, SpeedOption, YesFlag

if TYPE_CHECKING:
    from ...acquisition import MoveRequest, Outcome, Plan

app = typer.Typer()


@app.command()
def move(
    plan: PlanArgument,
    home: Annotated[bool, typer.Option("--home", help="Home the stage, before any other move.")] = False,
    park: Annotated[bool, typer.Option("--park", help="Go to the park position.")] = False,
    to: Annotated[str | None, typer.Option(metavar="S", help="Go to this distance from the target.")] = None,
    by: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Step this far: 5mm is away from the target, -5mm toward it.")
    ] = None,
    measured: Annotated[
        str | None, typer.Option(metavar="S", help="The probe's measured distance from the target: gives s_at_zero.")
    ] = None,
    write: Annotated[bool, typer.Option("--write", help="Write that s_at_zero into the plan without asking.")] = False,
    simulate: SimulateFlag = False,
    speed: SpeedOption = None,
    yes: YesFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Home, park or move the probe, or find s_at_zero. With no move given, it asks for one after another."""
    from ...acquisition import load_plan, move_probe
    from ...acquisition.monitor.moves import parse_length
    from ..display.run_progress import Terminal

    loaded, moves = load_plan(plan, calibrated=False), _moves(home=home, park=park, to=to, by=by)
    measured_m = None if measured is None else parse_length(measured, "--measured")
    stay = not moves and measured is None
    if stay and not has_keyboard():
        raise InputError("there is no terminal to ask on; give --home, --park, --to, --by or --measured")
    if write and measured is None and not stay:
        raise InputError("--write needs --measured")
    with Terminal(yes=yes, simulate=simulate, as_json=as_json) as terminal:
        if moves:
            terminal.require_confirmation()
        outcome = move_probe(loaded, moves, simulate=simulate, speed=speed, operator=terminal, stay=stay)
    record = {"status": outcome.status, "reason": outcome.reason or None, "simulated": outcome.simulated}
    if outcome.reason:
        say(f"The move did not finish: {outcome.reason}.")
    say(f"{'SIMULATED: ' if outcome.simulated else ''}{outcome.probe} The interlocks are no longer being watched.")
    measured_m = terminal.measured_m if stay else measured_m
    if measured_m is not None and not outcome.reason:
        record |= _set_zero(loaded, plan, outcome, measured_m, write=write)
    if as_json:
        print_json({"event": "end", **record, "s_m": outcome.s_m})
    if outcome.reason:
        raise typer.Exit(1)


def _moves(*, home: bool, park: bool, to: str | None, by: str | None) -> list["MoveRequest"]:
    from ...acquisition import MoveRequest
    from ...acquisition.monitor.moves import parse_length

    if park + (to is not None) + (by is not None) > 1:
        raise InputError("give only one of --park, --to and --by")
    moves = [MoveRequest("home")] * home + [MoveRequest("park")] * park
    if to is not None:
        moves.append(MoveRequest("to", parse_length(to, "--to")))
    if by is not None:
        moves.append(MoveRequest("by", parse_length(by, "--by")))
    return moves


def _set_zero(plan: "Plan", path: Path, outcome: "Outcome", measured_m: float, *, write: bool) -> dict[str, Any]:
    """Say what s_at_zero is, and write it if the operator agrees. Returns what goes into the JSON."""
    from ...acquisition import zero_from_measurement

    if outcome.s_m is None:
        raise FlameprobeError(
            "the stage is not homed, so a measurement says nothing of its zero. Run flameprobe move with no move "
            "given, home it, bring the probe to where you can measure, and type the distance there"
        )
    new = zero_from_measurement(plan, outcome.s_m, measured_m, simulated=outcome.simulated)
    say(f"{'With the SIMULATED stage, ' if outcome.simulated else ''}{new.summary}")
    if new.problem:
        say(f"warning: with that value the plan needs another change before it can be used: {new.problem}")
    if write := write or (has_keyboard() and agrees(f"Write it into {path}?")):
        new.write(path)
    say(f"Wrote it into {path}." if write else f"{path} is unchanged; --write would change it.")
    return {"s_at_zero_m": new.s_at_zero_m, "park_m": new.park_m, "written": write}
