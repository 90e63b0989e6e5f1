"""simulate."""

import contextlib
import os
import sys
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...physics.errors import InputError
from ..display.terminal import JsonFlag, OverwriteFlag, print_json, print_table, say
from .rig_options import PlanArgument, SeedOption, quoted, refuse_existing, write_new

if TYPE_CHECKING:
    from ...acquisition import Plan
    from ...instruments.simulated import SimulatedRig

app = typer.Typer()


@app.command()
def simulate(
    plan: PlanArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="PLAN.toml", help="Write the plan again with the served addresses.")
    ] = None,
    duration: Annotated[str | None, typer.Option(metavar="TIME", help="Stop after this long, such as 10min.")] = None,
    seed: SeedOption = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Serve a plan's simulated instruments, until Ctrl-C."""
    from ...acquisition import load_plan
    from ...acquisition.rig.connections import serve, served_text
    from ...physics.units import parse_quantity

    loaded = load_plan(plan)
    duration_s = float("inf") if duration is None else parse_quantity(duration, "s", where="--duration")
    if out:
        refuse_existing(out, overwrite=overwrite)
        if out.resolve() == plan.resolve():
            raise InputError(f"{out} is the plan itself; name another file")
    with serve(loaded, seed=seed) as rig, contextlib.suppress(KeyboardInterrupt):
        if out:
            write_new(out, served_text(loaded, rig), overwrite=overwrite)
            say(f"In another terminal: flameprobe run {quoted(out)}")
        if as_json:
            print_json({"addresses": {name: settings.address for name, settings in rig.instruments.items()}})
        else:
            print_table(
                ("Instrument", "Driver", "Address"), [(n, s.driver, s.address) for n, s in rig.instruments.items()]
            )
            sys.stdout.flush()
        if sys.stdin and sys.stdin.isatty():
            threading.Thread(target=_play_operator, args=(rig, loaded), daemon=True).start()
        end_s = time.monotonic() + duration_s
        while (left_s := end_s - time.monotonic()) > 0:
            time.sleep(min(left_s, 0.5))


def _play_operator(rig: "SimulatedRig", plan: "Plan") -> None:
    from ...acquisition.rig.connections import show
    from ...acquisition.run.sequence import REQUESTS

    advice = f"When a run asks for it, type what the radiometer faces: {', '.join(REQUESTS)}. Ctrl-C ends."
    say(advice)
    while line := os.read(sys.stdin.fileno(), 1024):  # a buffered read would hold a lock at exit
        if (sight := line.decode("utf-8", "replace").strip()) in REQUESTS:
            show(rig, plan, sight)
        say(f"The radiometer faces: {sight}" if sight in REQUESTS else advice)
