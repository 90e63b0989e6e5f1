"""The part of the terminal that is redrawn: where the probe is, the progress, and every channel with its interlock."""

import math

from rich.console import RenderableType
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ...acquisition.plan.whole_plan import Plan
from ...acquisition.rig.check import flux_of
from ...acquisition.run.console import Console
from ...acquisition.safety.interlocks import in_words, limits_in_words
from ...acquisition.safety.preflight import in_minutes
from ...physics.formatting import in_mm
from ...runfile.records import Header
from .terminal import printable


def state_line(header: Header, console: Console, more: str) -> Text:
    """Such as "S = 250 mm, sampling", followed by `more`."""
    phase = console.phase
    if console.pause_wanted and console.steps and phase != "paused" and not console.stopping:
        phase += ", about to pause"
    place = "" if console.s_m is None else f"S = {in_mm(console.s_m)}, "
    return Text.assemble(("SIMULATED  " if header.simulated else "", "yellow"), (place + phase, "bold"), more)


def progress_line(header: Header, console: Console, points: int) -> RenderableType:
    """A bar over all steps, the count of measured `points`, and the time left."""
    done = f"{points} of {header.planned_points} points" if header.planned_points else ""
    left = f"{in_minutes(console.remaining_s)} left" if console.remaining_s else ""
    progress = Table.grid(padding=(0, 2))
    progress.add_row(ProgressBar(console.steps, console.step, width=30), done, left)
    return progress


def readings_table(plan: Plan, console: Console) -> Table:
    """A row for each channel that has been read."""
    table, readings = Table.grid(padding=(0, 3)), dict(console.readings)
    for name, channel in plan.channels.items():
        if (reading := readings.get(name)) is None:
            continue
        value = (reading.flag, "bold red") if reading.flag else (in_words(reading.value, channel.unit), "")
        table.add_row(Text(printable(name)), Text(printable(value[0]), value[1]), _remark(name, plan, console))
    return table


def _remark(name: str, plan: Plan, console: Console) -> Text:
    state = console.interlocks.get(name)
    if state == "ok":
        limits = limits_in_words(plan.interlocks[name], plan.channels[name].unit)
        return Text.assemble(("ok", "green"), (printable(f"  trips {limits}"), "dim"))
    if state:
        return Text(printable(f"TRIPPED: {state}"), "bold red")
    q = flux_of(plan, dict(console.readings)) if plan.channels[name].role == "radiometer" else math.nan
    return Text(f"q = {q / 1e3:.3f} kW/m2" if math.isfinite(q) else "")
