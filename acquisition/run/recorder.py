"""The run's time, and the way into its journal from any of its threads."""

import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...instruments import Clock, InstrumentEvent
from ...runfile.records import Event, Header, Point
from ...runfile.writer import RunWriter, StorageError
from .console import Console

_PUBLISH_CHECK_S = 10.0
"""How often the writer is asked whether a publish is due, which costs a thread each time."""
_MEANWHILE_S = 0.5
"""How often the interlocks are read while a publish goes on."""


class Recorder:
    """Events wait for the next point, so that a point costs one fsync. The console hears of them at once."""

    def __init__(self, clock: Clock, console: Console) -> None:
        self._clock, self._console = clock, console
        self._events: deque[Event] = deque()
        self._lock = threading.Lock()
        self._writer: RunWriter | None = None
        self._closed: RunWriter | None = None
        self._checked_at = time.monotonic()
        self.offset_s = -clock.now()
        """Added to the clock's time, it gives the time since the run's start."""
        console.on_event = self.note

    def now(self) -> float:
        """Seconds since the run's start."""
        return self._clock.now() + self.offset_s

    def create(self, path: Path, header: Header) -> None:
        """Begin a new run file, whose time starts now."""
        self._writer = RunWriter.create(path, header, self._publish_failed)
        self._start_at(0.0)

    def reopen(self, path: Path, time_s: float) -> None:
        """Go on in an existing run file, whose time is now `time_s`."""
        self._writer = RunWriter.reopen(path, self._publish_failed)
        self._start_at(time_s)

    def _start_at(self, time_s: float) -> None:
        self.offset_s = time_s - self._clock.now()
        self._events = deque(event._replace(time_s=time_s) for event in self._events)

    def note(self, kind: str, message: str, **data: Any) -> None:
        """An event at the present time. It never waits for the disk."""
        event = Event(self.now(), kind, message, data)
        self._events.append(event)
        self._console.news.put(event)

    def instrument_event(self, event: InstrumentEvent) -> None:
        name = event.instrument
        self.note(event.kind, f"{name}: {event.message.removeprefix(f'{name}: ')}", instrument=name)

    def _publish_failed(self, message: str) -> None:
        self._console.news.put(Event(self.now(), "warning", message))

    def record(self, *points: Point) -> None:
        """Write the points and waiting events. Only then is the console told of the points."""
        with self._lock:
            if self._writer is None or not (points or self._events):
                return
            events = [self._events.popleft() for _ in range(len(self._events))]
            try:
                self._writer.append(*events, *points)
            except StorageError:
                self._events.extendleft(reversed(events))
                raise
        for point in points:
            self._console.news.put(point)

    def publish(self, meanwhile: Callable[[], None], *, only_if_due: bool = False) -> None:
        """Update the HDF5 file. That is slow in a long run, so `meanwhile` is called twice a second."""
        if only_if_due and time.monotonic() - self._checked_at < _PUBLISH_CHECK_S:
            return

        def work() -> None:
            with self._lock:
                if self._writer:
                    (self._writer.publish_if_due if only_if_due else self._writer.publish)()

        thread = threading.Thread(target=work, name="flameprobe publish")
        thread.start()
        thread.join(_MEANWHILE_S)
        while thread.is_alive():
            meanwhile()
            thread.join(_MEANWHILE_S)
        self._checked_at = time.monotonic()

    def close(self, status: str) -> None:
        """End the run file with this status, and publish it."""
        with self._lock:
            self._closed, self._writer = self._writer, None
            if self._closed:
                self._closed.close(status)

    def stored_as(self, path: Path) -> tuple[Path, bool]:
        """Where the run that was begun at `path` has ended up, and whether its HDF5 file holds all of it."""
        return (self._closed.path, self._closed.published) if self._closed else (path, True)
