"""init and check."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...physics.formatting import in_mm
from ..display.terminal import JsonFlag, OverwriteFlag, print_json, print_table, printable, say
from .rig_options import PlanArgument, SimulateFlag, quoted, write_new

app = typer.Typer()
_EXAMPLES = (
    "An experiment: 1968, sweep, finned-wall, real-gas, real-probe, flame, gas-flame, sooty-flame, coal-flame, schmidt "
    "or mirror. Or 1968 on another rig: grbl, manual, sensors, modbus or scpi."
)
"""Written out, for the list in `acquisition.plan.examples` is too heavy to load for `--help`."""


@app.command()
def init(
    plan: Annotated[Path, typer.Argument(metavar="PLAN.toml", help="The file to write.")],
    example: Annotated[str, typer.Option(metavar="NAME", help=_EXAMPLES)] = "1968",
    overwrite: OverwriteFlag = False,
) -> None:
    """Write a commented plan to start from."""
    from ...acquisition import example_text

    write_new(plan, example_text(example), overwrite=overwrite)
    say(f"Wrote {plan}. Rehearse it with: flameprobe run {quoted(plan)} --simulate")


@app.command()
def check(plan: PlanArgument, simulate: SimulateFlag = False, as_json: JsonFlag = False) -> None:
    """Check a plan, connect, and read every channel. Moves nothing."""
    from ...acquisition import load_plan
    from ...acquisition.rig.check import check_plan
    from ...acquisition.rig.connections import open_connections
    from ...acquisition.safety.interlocks import in_words
    from ...acquisition.safety.preflight import summary

    loaded = load_plan(plan)
    with open_connections(loaded, simulate=simulate) as connections:
        found = check_plan(loaded, connections)
    channels: dict[str, dict[str, Any]] = {
        name: {"value": r.value, "unit": loaded.channels[name].unit, "flag": r.flag or None}
        | {"interlock": found.interlocks.get(name)}
        for name, r in found.readings.items()
    }
    if as_json:
        print_json(
            {"ok": not found.problems, "simulated": found.simulated, "planned_points": loaded.planned_points}
            | {"duration_s": sum(map(sum, loaded.timings)), "s_m": found.s_m, "q_W_m2": found.q_W_m2}
            | {"instruments": found.identities, "channels": channels}
            | {"warnings": found.warnings, "problems": found.problems}
        )
    else:
        print(printable("\n  ".join([f"{plan}{' (SIMULATED)' if found.simulated else ''}", *summary(loaded)])), "\n")
        keys = ("driver", "address", "model", "serial")
        print_table(
            ("Instrument", *map(str.title, keys)), [(n, *map(i.get, keys)) for n, i in found.identities.items()]
        )
        print()
        rows = [
            (name, loaded.channels[name].role, c["flag"] or in_words(c["value"], c["unit"]), c["interlock"] or "")
            for name, c in channels.items()
        ]
        print_table(("Channel", "Role", "One reading", "Interlock"), rows)
        place = "The stage is not homed" if found.s_m is None else f"The probe is at S = {in_mm(found.s_m)}"
        print(f"\n{place}. Nothing was moved.")
    for kind, messages in (("warning", found.warnings), ("problem", found.problems)):
        for message in messages:
            say(f"{kind}: {message}")
    if found.problems:
        raise typer.Exit(1)
