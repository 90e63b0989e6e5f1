"""`watch`: the live page."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from ..display.terminal import say

app = typer.Typer()


@app.command()
def watch(
    run: Annotated[Path, typer.Argument(metavar="RUN.h5", help="The run to follow. It need not have started yet.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1; 0 takes a free one.")] = 0,
    open_browser: Annotated[bool, typer.Option("--open", help="Open the page in the default browser.")] = False,
) -> None:
    """Serve a read-only live page of a run, on this computer only."""
    from ...report.live import live_server

    with live_server(run, port) as server, contextlib.suppress(KeyboardInterrupt):
        address = f"http://127.0.0.1:{server.server_port}/"
        print(address, flush=True)
        say(f"Following {run}{'' if run.exists() else ', which does not exist yet'}. Ctrl-C ends this, not the run.")
        if open_browser:
            import webbrowser

            webbrowser.open(address)
        server.serve_forever()
