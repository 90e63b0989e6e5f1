"""What the operating system may do to a job: end it by a signal, close its window, log off, or go to sleep."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Protocol

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


class Stoppable(Protocol):
    """A Console, or whatever passes these calls on to one. Neither call may take a lock or wait."""

    def stop(self, message: str, /) -> None:
        """The operator pressed Ctrl-C."""
        ...

    def shut_down(self, message: str, /) -> None:
        """The system is ending the program."""
        ...


@contextlib.contextmanager
def signals_stop(target: Stoppable) -> Iterator[None]:
    """Turn Ctrl-C and the system's own ways of ending a program into a request to stop.

    However many come, none interrupts the stop itself. Signals can be caught only in the main thread. Windows' close,
    log-off and shutdown are caught in any thread, and held up until the block is left or the time allowed is over.
    """
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            from .windows_session import closing_calls

            stack.enter_context(closing_calls(target.shut_down))
        if threading.current_thread() is threading.main_thread():
            stack.enter_context(_catching_signals(target))
        yield


@contextlib.contextmanager
def _catching_signals(target: Stoppable) -> Iterator[None]:
    def handle(number: int, _frame: object) -> None:
        if number == signal.SIGINT:
            target.stop("stopped by Ctrl-C")
        else:
            target.shut_down(f"stopped by the system ({signal.Signals(number).name})")

    numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
    # A signal that is ignored, as nohup ignores SIGHUP, stays so.
    caught = [number for number in numbers if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in caught}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)


@contextlib.contextmanager
def staying_awake(warn: Callable[[str], None]) -> Iterator[None]:
    """Keep the computer from going to sleep by itself. Where the system does not allow that, `warn` is told."""
    stack = contextlib.ExitStack()
    try:
        from wakepy import keep

        awake = stack.enter_context(keep.running(on_fail="pass")).active
    except Exception:  # the desktop's services can fail in many ways, and none may cost a run
        awake = False
    if not awake:
        warn("this computer could not be kept awake; make sure that it is set never to sleep")
    try:
        yield
    finally:
        with contextlib.suppress(Exception):
            stack.close()
