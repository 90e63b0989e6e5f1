"""The live page: a read-only view of a run on loopback, fed from its journal."""

import json
import math
import threading
from collections import deque
from collections.abc import Iterable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from ..physics.errors import InputError
from ..physics.measurement import Measurement
from ..physics.statistics import mean_and_error
from ..reduction.campaign.live_estimate import RunningK, reading
from ..runfile.journal import JournalReader, journal_path
from ..runfile.reader import is_being_written, read_run, run_path_of
from ..runfile.records import Event, Header, Point
from .page import render

_HOSTS = ("127.0.0.1", "localhost")
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:"


class Follower:
    """What a run has recorded so far. It reads only new journal lines, and the HDF5 file only once the run ends."""

    def __init__(self, path: Path) -> None:
        self.path = run_path_of(path)
        self._lock = threading.Lock()
        self._reset()

    def _reset(self) -> None:
        self._reader: JournalReader | None = None
        self._published: int | None = None
        self._header: Header | None = None
        self._running: RunningK | None = None
        self._k: Measurement | None = None
        self._status = "waiting for the run to start"
        self._points: list[dict[str, Any]] = []
        self._channels: dict[str, str] = {}
        self._events: deque[Event] = deque(maxlen=12)

    def state(self) -> dict[str, Any]:
        with self._lock:
            problem = ""
            try:
                self._catch_up()
            except FileNotFoundError:  # the run ended this very moment; the next look finds its HDF5 file
                pass
            except (InputError, OSError) as error:
                problem = str(error)
            header, stopped = self._header, self._status == "running" and not is_being_written(self.path)
            return {
                "title": (header and header.title) or self.path.name,
                "simulated": bool(header and header.simulated),
                "status": "interrupted" if stopped else self._status,
                "problem": problem,
                "planned_points": header.planned_points if header else 0,
                "points": list(self._points),
                "k_per_m": self._k and str(self._k),
                "channels": list(self._channels.items()),
                "events": [event[:3] for event in reversed(self._events)],
            }

    def _catch_up(self) -> None:
        journal = journal_path(self.path)
        if journal.exists():
            if self._reader is None or not self._reader.is_current():
                self._reset()
                self._reader = JournalReader(journal)
            self._take(self._reader.records())
        elif self.path.exists() and self._published != (changed := self.path.stat().st_mtime_ns):
            run = read_run(self.path)
            self._reset()
            self._take([run.header, *run.iter_points(), *run.events])
            self._published = changed

    def _take(self, records: Iterable[Header | Point | Event]) -> None:
        before = len(self._points)
        for record in records:
            if isinstance(record, Header):
                self._header, self._running, self._status = record, RunningK(record), "running"
            elif isinstance(record, Point):
                self._add(record)
            elif record.kind == "status":
                self._status = record.message
            else:
                self._events.append(record)
        if self._running and len(self._points) > before:
            self._k = self._running.estimate()

    def _add(self, point: Point) -> None:
        assert self._header is not None
        assert self._running is not None
        self._running.add(point)
        for channel in self._header.channels:
            if samples := point.samples.get(channel.name):
                mean, error = mean_and_error(samples.value)
                text = str(Measurement(mean, error)) if math.isfinite(error) else f"{mean:.6g} (one sample)"
                flags = ", ".join(sorted(set(samples.flag) - {""}))
                self._channels[f"{channel.name} ({channel.unit})"] = f"{text if mean == mean else ''} {flags}".strip()
        if point.kind == "measure":
            q, u_q, gas_K = (x if math.isfinite(x) else None for x in reading(self._header, point))
            s_m = point.s_m if math.isfinite(point.s_m) else None
            self._points.append(
                {"s_m": s_m, "q": q, "u_q": u_q, "gas_K": gas_K, "time_s": point.time_s, "view": point.view}
            )


def live_server(path: Path, port: int = 0) -> ThreadingHTTPServer:
    """A server bound to 127.0.0.1 and not yet serving. Port 0 takes a free one."""
    follower = Follower(path)

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            # A page elsewhere could point its own name at 127.0.0.1 and read the run; its Host gives it away.
            if self.headers.get("Host", "").rsplit(":", 1)[0] not in _HOSTS:
                self.send_error(HTTPStatus.FORBIDDEN)
            elif self.path == "/":
                self._send(render("live.html"), "text/html; charset=utf-8")
            elif self.path == "/state.json":
                self._send(json.dumps(follower.state()).encode(), "application/json")
            else:
                self.send_error(HTTPStatus.NOT_FOUND)

        def _send(self, body: bytes, content_type: str) -> None:
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Cache-Control", "no-store")
            self.send_header("Content-Security-Policy", _POLICY)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: Any) -> None:
            """A line for every poll would bury the address that the operator needs."""

    try:
        return ThreadingHTTPServer((_HOSTS[0], port), Handler)
    except OSError as error:
        raise InputError(f"--port {port}: {error.strerror}; choose another, or leave it out") from None
