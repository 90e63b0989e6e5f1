"""The live page: a read-only view of a run on loopback, fed from its journal."""

import json
import threading
from collections.abc import Iterable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import chain
from pathlib import Path
from typing import Any

from ..physics.errors import InputError
from ..runfile.journal import JournalReader, journal_path
from ..runfile.reader import is_being_written, read_run, run_path_of
from ..runfile.records import Event, Header, Point
from .live_view import LiveView
from .page import render

_HOSTS = ("127.0.0.1", "localhost")
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:"
_RETRACED_RECORDS = 100
"""A page opened late works out how k went for this many records, which takes about a second."""


class Follower:
    """What a run has recorded so far. It reads only new journal lines, and the HDF5 file only once the run ends."""

    def __init__(self, path: Path) -> None:
        self.path = run_path_of(path)
        self._lock = threading.Lock()
        self._reset()

    def _reset(self) -> None:
        self._reader: JournalReader | None = None
        self._published: int | None = None
        self._view = LiveView()
        self._status = "waiting for the run to start"

    def state(self, *, whole: bool = True) -> dict[str, Any]:
        """The page's JSON. Without `whole`, the strip charts show only the last few minutes."""
        with self._lock:
            problem = ""
            try:
                self._catch_up()
            except FileNotFoundError:  # the run ended this very moment; the next look finds its HDF5 file
                pass
            except (InputError, OSError) as error:
                problem = str(error)
            stopped = self._status == "running" and not is_being_written(self.path)
            state = self._view.state(whole=whole)
            return state | {
                "title": state["title"] or self.path.name,
                "status": "interrupted" if stopped else self._status,
                "problem": problem,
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
            self._take(chain([run.header], run.iter_points(), run.events))
            self._published = changed

    def _take(self, records: Iterable[Header | Point | Event]) -> None:
        for number, record in enumerate(records):
            if isinstance(record, Header):
                self._view, self._status = LiveView(record), "running"
            elif isinstance(record, Point):
                self._view.add_samples(record)
                self._view.add_point(record)
                if number < _RETRACED_RECORDS:
                    self._view.estimate_k()
            elif record.kind == "status":
                self._status = record.message
            else:
                self._view.add_event(record)
        self._view.estimate_k()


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
            elif self.path in ("/state.json", "/state.json?recent"):
                state = follower.state(whole=self.path == "/state.json")
                self._send(json.dumps(state).encode(), "application/json")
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
