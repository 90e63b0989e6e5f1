"""Keys as they are pressed, without waiting for them, on Windows and elsewhere."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator

from .terminal import printable


def has_keyboard() -> bool:
    """Whether there is a terminal both to ask on and to answer from."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    if sys.platform == "win32":  # there, NUL passes for a terminal too
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return True


def agrees(question: str) -> bool:
    """Ask for a yes or a no. Anything but a yes is a no."""
    print(printable(f"{question} [y/N] "), end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


@contextlib.contextmanager
def keys() -> Iterator[Callable[[], str]]:
    """Yields a function that returns what was typed since its last call. Arrow and function keys are dropped."""
    if sys.platform == "win32":
        import msvcrt

        yield lambda: windows_keys(msvcrt.kbhit, msvcrt.getwch)
    else:
        import re
        import select
        import termios

        handle = sys.stdin.fileno()
        before, during = termios.tcgetattr(handle), termios.tcgetattr(handle)
        during[0] &= ~termios.IXON
        during[3] &= ~(termios.ECHO | termios.ICANON)
        during[6][termios.VMIN], during[6][termios.VTIME] = 1, 0
        during[6][termios.VSUSP] = os.fpathconf(handle, "PC_VDISABLE")  # Ctrl-Z would freeze the interlocks

        def typed() -> str:
            raw = os.read(handle, 1024) if select.select([handle], [], [], 0)[0] else b""
            return re.sub(r"\x1b(\[[0-?]*[ -/]*[@-~]|O.)?", "", raw.decode("utf-8", "ignore"))

        termios.tcsetattr(handle, termios.TCSAFLUSH, during)
        try:
            yield typed
        finally:
            with contextlib.suppress(termios.error):  # the terminal may be gone
                termios.tcsetattr(handle, termios.TCSAFLUSH, before)


def windows_keys(is_waiting: Callable[[], object], next_key: Callable[[], str]) -> str:
    """What msvcrt has waiting, without the two halves of special keys."""
    typed = ""
    while is_waiting():
        key = next_key()
        if key in ("\x00", "\xe0"):  # the first half of a special key
            next_key()
        else:
            typed += key
    return typed
