"""Starting the panel, and ending it so that the stage is at rest and the run is closed."""

import contextlib
import secrets
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import uvicorn

from ...acquisition.safety.shutdown import signals_stop
from ...instruments import Clock
from ...physics.errors import InputError
from ..files.actions import FileActions
from ..folder import Folder
from ..plan.actions import PlanActions
from ..rig.actions import RigActions
from ..rig.desk import Desk
from ..side_process import SideProcess
from .guard import LOOPBACK, Guard
from .routes import Routes

SIMULATED_SPEED = 10.0
"""Simulated seconds per real one, unless another is asked for. The 1968 traverse then takes a minute."""
_TURN_S = 0.05


class Panel:
    """A panel that is being served at `address`, which holds its token."""

    def __init__(self, address: str, folder: Folder, desk: Desk) -> None:
        self.address, self.folder, self.desk = address, folder, desk
        self._ending = False

    def stop(self, message: str) -> None:
        """Ctrl-C. The first ends the panel and lets a retraction finish; a second stops that too."""
        if self._ending:
            self.desk.stop()
        self.shut_down(message)

    def shut_down(self, message: str) -> None:
        self._ending = True
        self.desk.shut_down(message)

    def wait(self) -> None:
        """Returns once the panel has been told to end. Leaving `open_panel`'s block then waits for the rig."""
        while not self._ending:
            time.sleep(_TURN_S)


@contextlib.contextmanager
def open_panel(
    plan: Path | None, *, simulate: bool, speed: float | None = None, port: int = 0, folder: Path | None = None
) -> Iterator[Panel]:
    """Serve the panel on 127.0.0.1 for the length of the block. Port 0 takes a free one.

    Without a `folder`, it keeps to the current one or, for a plan that lies elsewhere, to the plan's.
    """
    if speed is not None and not simulate:
        raise InputError("--speed applies only with --simulate")
    speed = Clock(SIMULATED_SPEED if speed is None else speed).speed if simulate else None
    home = _folder_for(plan, folder)
    desk, reader, calculator = Desk(home.path("runs"), simulate=simulate, speed=speed), SideProcess(), SideProcess()
    plans = PlanActions(home, plan and plan.resolve())
    routes = Routes(home, desk, plans, RigActions(home, plans, calculator, desk), FileActions(home, reader, calculator))
    with _listening(port) as listener:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        panel = Panel(f"http://{LOOPBACK}:{port}/?token={token}", home, desk)
        with _serving(Guard(routes.app(), port, token), listener), signals_stop(panel):
            try:
                yield panel
            finally:
                panel.shut_down("stopped, because the panel was ended")
                while desk.is_busy:
                    time.sleep(_TURN_S)
                reader.close()
                calculator.close()


def _folder_for(plan: Path | None, given: Path | None) -> Folder:
    folder = Folder(given or Path.cwd())
    if plan is None or plan.resolve().is_relative_to(folder.root):
        return folder
    if given:
        raise InputError(f"{plan} is outside the panel's folder, {given}")
    if not plan.is_file():
        raise InputError(f"{plan}: no such file")
    return Folder(plan.resolve().parent)


def _listening(port: int) -> socket.socket:
    listener = socket.socket()
    # Windows would otherwise let another program share the port; elsewhere, this allows a prompt restart.
    exclusive = socket.SO_EXCLUSIVEADDRUSE if sys.platform == "win32" else socket.SO_REUSEADDR
    listener.setsockopt(socket.SOL_SOCKET, exclusive, 1)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each reply waits 40 ms for its body
    try:
        listener.bind((LOOPBACK, port))
        listener.listen()
    except OSError as error:
        listener.close()
        raise InputError(f"--port {port}: {error.strerror}; choose another, or leave it out") from None
    return listener


@contextlib.contextmanager
def _serving(app: Guard, listener: socket.socket) -> Iterator[None]:
    """The server has a thread of its own, which leaves signals to the panel. It logs no request: each has the token."""
    quiet = {"log_config": None, "log_level": "error", "access_log": False}
    plain = {"ws": "none", "lifespan": "off", "proxy_headers": False, "server_header": False}
    server = uvicorn.Server(uvicorn.Config(app, timeout_graceful_shutdown=2, **quiet, **plain))  # pyright: ignore[reportArgumentType]
    thread = threading.Thread(target=server.run, args=([listener],), name="flameprobe panel", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()
