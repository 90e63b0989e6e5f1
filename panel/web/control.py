"""Which window holds control. It is used only from the server's own thread."""

import time

SILENT_S = 5.0
"""A window asks for the state several times a second. After this long without, it is taken to be closed."""


class Control:
    """A window is known by a random name that it makes up for itself, and keeps through a reload."""

    def __init__(self) -> None:
        self._holder: str | None = None
        self._heard_at = 0.0

    def is_held_by(self, window: str) -> bool:
        """Asking also shows that the window is still there."""
        if window != self._holder:
            return False
        self._heard_at = time.monotonic()
        return True

    def take(self, window: str, *, from_another: bool) -> bool:
        """Whether the window now holds control. From one that is still open, it is taken only on purpose."""
        vacant = self._holder is None or time.monotonic() - self._heard_at > SILENT_S
        if window and (vacant or from_another):
            self._holder = window
        return self.is_held_by(window)
