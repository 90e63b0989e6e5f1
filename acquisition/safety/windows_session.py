"""Hearing from Windows that the console is closing, the user is logging off, or the computer is shutting down.

Windows ends the process as soon as the handler returns, so the handler waits for the job. A program that has loaded
user32.dll, as Python with ctypes has, is told of a log-off or a shutdown only through a window. We keep a hidden one.
"""

import contextlib
import ctypes
import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

WINDOW_CLASS = "flameprobe session"
_ALLOWED_S = 4.5
"""Windows ends the process after five seconds, whatever the handler is doing."""
_CONSOLE_EVENTS = {2: "the console was closed", 5: "the user logged off", 6: "the computer is shutting down"}
_WM_CLOSE, _WM_ENDSESSION = 0x0010, 0x0016
_ENDSESSION_LOGOFF = 0x80000000

_listeners: dict[threading.Event, Callable[[str], None]] = {}
"""By the event that is set when its block is left."""
_installing = threading.Lock()


@contextlib.contextmanager
def closing_calls(shut_down: Callable[[str], None]) -> Iterator[None]:
    """Within the block, the end of the session calls `shut_down(message)` and waits for the block to be left."""
    with _installing:
        _install_handlers()
    left = threading.Event()
    _listeners[left] = shut_down
    try:
        yield
    finally:
        del _listeners[left]
        left.set()


def _end_jobs(cause: str) -> None:
    listeners, deadline_s = dict(_listeners), time.monotonic() + _ALLOWED_S
    for shut_down in listeners.values():
        shut_down(f"stopped by the system ({cause})")
    for left in listeners:
        left.wait(max(deadline_s - time.monotonic(), 0.0))


@cache
def _install_handlers() -> object:
    """Once for the process. The cache keeps the returned callback alive, which Windows relies on."""
    if sys.platform != "win32":
        return None

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def on_console_event(event: int) -> bool:
        if event not in _CONSOLE_EVENTS:  # Ctrl-C and Ctrl-Break go on to become signals
            return False
        _end_jobs(_CONSOLE_EVENTS[event])
        return True

    ctypes.WinDLL("kernel32").SetConsoleCtrlHandler(on_console_event, True)
    threading.Thread(target=_keep_hidden_window, name="flameprobe session", daemon=True).start()
    return on_console_event


def _keep_hidden_window() -> None:
    """A top-level window that is never shown. A message-only window would not hear of the session's end."""
    if sys.platform != "win32":
        return
    from ctypes import wintypes

    user32 = ctypes.WinDLL("user32")
    signature = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
    procedure_type = ctypes.WINFUNCTYPE(wintypes.LPARAM, *signature)
    user32.DefWindowProcW.argtypes, user32.DefWindowProcW.restype = signature, wintypes.LPARAM

    @procedure_type
    def on_message(window: Any, message: int, is_ending: int, reason: int) -> int:
        if message == _WM_ENDSESSION and is_ending:
            _end_jobs(_CONSOLE_EVENTS[5 if reason & _ENDSESSION_LOGOFF else 6])
            return 0
        if message == _WM_CLOSE:  # what taskkill sends without /F
            _end_jobs("it was asked to close")
            return 0
        return user32.DefWindowProcW(window, message, is_ending, reason)

    class WindowClass(ctypes.Structure):
        """WNDCLASSW"""

        _fields_ = (
            ("style", wintypes.UINT),
            ("procedure", procedure_type),
            ("extra_bytes", ctypes.c_int * 2),
            ("instance_icon_cursor_background_menu", wintypes.HANDLE * 5),
            ("name", wintypes.LPCWSTR),
        )

    window_class = WindowClass(procedure=on_message, name=WINDOW_CLASS)
    user32.RegisterClassW(ctypes.byref(window_class))
    user32.CreateWindowExW(0, WINDOW_CLASS, "flameprobe", 0, 0, 0, 0, 0, None, None, None, None)
    message = wintypes.MSG()
    while user32.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
        user32.DispatchMessageW(ctypes.byref(message))
