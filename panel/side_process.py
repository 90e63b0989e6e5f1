"""A second process for reductions and forecasts, so that neither their load nor their crash can reach a run."""

import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

from ..physics.errors import FlameprobeError, InputError

T = TypeVar("T")
_NICENESS = 10


class SideProcess:
    """Does one call at a time. It starts at the first, and ends with the panel, however that ends."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: Any = None
        self._pipe: Any = None

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """What a module's function returns for these arguments. Its failure is a FlameprobeError here."""
        with self._lock:
            if self._process is None or not self._process.is_alive():
                self._start()
            try:
                self._pipe.send((function, arguments))
                failed, answer = self._pipe.recv()
            except (EOFError, OSError):
                self.close()
                raise FlameprobeError("the calculation ended without an answer. The rig is not affected") from None
        if failed:
            raise InputError(answer)
        return answer

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), name="flameprobe calculations", daemon=True)
        self._process.start()
        theirs.close()

    def close(self) -> None:
        """Ends it at once, even within a call."""
        if self._process is not None:
            self._process.kill()
            self._process.join()


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches both processes, and is the panel's to answer
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    try:
        while True:
            pipe.send(_attempt(*pipe.recv()))
    except (EOFError, OSError):
        return


def _attempt(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[bool, Any]:
    """Whether the call failed, and its message or its answer."""
    try:
        return False, function(*arguments)
    except Exception as error:
        return True, in_a_sentence(error)


def in_a_sentence(error: Exception) -> str:
    """What the page says of an error. One that is not the user's also leaves its traceback in the terminal."""
    if isinstance(error, FlameprobeError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    traceback.print_exception(error)
    return f"internal error: {error!r}"
