"""`panel`: the front panel."""

from pathlib import Path
from typing import Annotated

import typer

from ..display.terminal import say
from .rig_options import SimulateFlag

app = typer.Typer()


@app.command()
def panel(
    plan: Annotated[Path | None, typer.Argument(metavar="[PLAN]", help="The plan to open first.")] = None,
    simulate: SimulateFlag = False,
    speed: Annotated[float | None, typer.Option(help="Simulated seconds per real second. [default: 10]")] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1; 0 takes a free one.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The only one that it reads and writes. [default: this one]")
    ] = None,
) -> None:
    """Open the front panel in a browser: plan, check, monitor, move, run and reduce."""
    import threading
    import webbrowser

    from ...panel.web.server import open_panel

    with open_panel(plan, simulate=simulate, speed=speed, port=port, folder=folder) as opened:
        print(opened.address, flush=True)
        say(f"The panel works in {opened.folder.root}. Leave this window open: Ctrl-C here stops the rig and ends it.")
        if not no_browser:  # some browsers' commands return only when they are closed
            threading.Thread(target=webbrowser.open, args=(opened.address,), daemon=True).start()
        opened.wait()
        if opened.desk.is_busy:
            say("Stopping the rig. A retraction is finished first, unless you press Ctrl-C again.")
    if run := opened.desk.last_run:
        say(f"The last run is {run.status}: {run.path}")
    say(f"{opened.desk.job.probe} The panel has ended, and the interlocks are not being watched.".strip())
