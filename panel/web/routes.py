"""The panel's addresses, and who may use each: any window may look and stop, and one may do the rest."""

import json
from collections.abc import Awaitable, Callable
from typing import Any

from pydantic import ValidationError, validate_call
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from ...physics.errors import FlameprobeError
from ...physics.formatting import json_safe
from ...runfile import limits
from ..files.actions import FileActions
from ..files.receiving import receive
from ..folder import Folder
from ..plan.actions import PlanActions
from ..rig.actions import RigActions
from ..rig.desk import Desk
from ..side_process import in_a_sentence
from .control import Control
from .page import panel_page, report_page

Endpoint = Callable[[Request], Awaitable[Response]]
_MOST_SLOW_REQUESTS = 3
"""A browser opens six connections to a server, for all its tabs together. One must always be free for STOP."""


class Routes:
    """Every action runs in a pool of threads, which leaves the server's own thread free for STOP."""

    def __init__(self, folder: Folder, desk: Desk, plans: PlanActions, rig: RigActions, files: FileActions) -> None:
        self._folder, self._desk, self._plans, self._rig, self._files = folder, desk, plans, rig, files
        self._control = Control()
        self._slow_requests = 0

    def app(self) -> Starlette:
        plans, rig, files = self._plans, self._rig, self._files
        edits = (plans.open, plans.new, plans.set, plans.add, plans.remove, plans.retype, plans.save, plans.revert)
        quick = (rig.monitor, rig.end_monitor, rig.run, rig.pause, rig.answer, rig.note, rig.move)
        slow = (rig.check, rig.forecast, rig.resume, files.reduce, files.compare, files.reduce_columns)
        looking = {
            "/": self._page,
            "/report": self._report,
            "/api/state": self._state,
            "/api/plan": _calling(plans.show),
            "/api/files": self._slowly(_calling(files.files)),
            "/api/preview": self._slowly(_calling(files.preview)),
        }
        controlling = {
            **{f"/api/plan/{_route_name(action)}": _calling(action) for action in edits},
            **{f"/api/{_route_name(action)}": _calling(action) for action in (*quick, rig.find_zero, rig.write_zero)},
            **{f"/api/{_route_name(action)}": self._slowly(_calling(action)) for action in slow},
            "/api/upload": self._slowly(self._upload),
        }
        routes = [
            Route("/api/stop", self._stop, methods=["POST"]),
            Route("/api/control", self._explained(self._take_control), methods=["POST"]),
            *(Route(path, self._explained(endpoint)) for path, endpoint in looking.items()),
            *(Route(path, self._explained(self._in_control(e)), methods=["POST"]) for path, e in controlling.items()),
        ]
        return Starlette(routes=routes)

    async def _stop(self, _: Request) -> Response:
        self._desk.stop()
        return JSONResponse(None)

    async def _take_control(self, request: Request) -> Response:
        on_purpose = (await _arguments(request)).get("from_another") is True
        return JSONResponse(self._control.take(_window(request), from_another=on_purpose))

    async def _page(self, _: Request) -> Response:
        return await run_in_threadpool(panel_page)

    async def _report(self, request: Request) -> Response:
        return await run_in_threadpool(report_page, self._folder.path(request.query_params.get("name", "")))

    async def _state(self, request: Request) -> Response:
        control = {"in_control": self._control.is_held_by(_window(request))}
        span = request.query_params.get("span", "")
        return await run_in_threadpool(lambda: _json(self._rig.state(span) | control))

    async def _upload(self, request: Request) -> Response:
        path = await receive(self._folder, request.query_params.get("name", ""), _size(request), request.stream())
        return JSONResponse({"name": self._folder.name_of(path)})

    def _in_control(self, endpoint: Endpoint) -> Endpoint:
        async def only_in_control(request: Request) -> Response:
            if not self._control.is_held_by(_window(request)):
                raise HTTPException(409, "This window does not have control. It may only look on, and stop.")
            return await endpoint(request)

        return only_in_control

    def _slowly(self, endpoint: Endpoint) -> Endpoint:
        async def counted(request: Request) -> Response:
            if self._slow_requests >= _MOST_SLOW_REQUESTS:
                raise HTTPException(429, "The panel is still working on earlier requests. Try again in a moment.")
            self._slow_requests += 1
            try:
                return await endpoint(request)
            finally:
                self._slow_requests -= 1

        return counted

    def _explained(self, endpoint: Endpoint) -> Endpoint:
        """A refusal goes to the page as plain text, in the words that the command line would print."""

        async def explaining(request: Request) -> Response:
            try:
                return await endpoint(request)
            except HTTPException:
                raise
            except (ValidationError, ClientDisconnect):
                return PlainTextResponse("The request is not one that the panel's page makes.", 400)
            except Exception as error:
                status = 400 if isinstance(error, FlameprobeError | OSError) else 500
                return PlainTextResponse(_encoded(self._folder.shortened(in_a_sentence(error))), status)

        return explaining


def _route_name(action: Callable[..., Any]) -> str:
    return action.__name__.replace("_", "-")


def _window(request: Request) -> str:
    return request.query_params.get("window", "")


def _calling(action: Callable[..., Any]) -> Endpoint:
    """The action's parameters are the request's, checked against its type annotations."""
    checked = validate_call(action)

    async def endpoint(request: Request) -> Response:
        arguments = await _arguments(request)
        return await run_in_threadpool(lambda: _json(checked(**arguments)))

    return endpoint


async def _arguments(request: Request) -> dict[str, Any]:
    if request.method != "POST":
        return {name: text for name, text in request.query_params.items() if name not in ("token", "window")}
    if _size(request) > limits.TEXT_BYTES:
        raise HTTPException(413, "That is too long.")
    try:
        arguments = json.loads(await request.body() or b"{}")
        json.dumps(arguments, ensure_ascii=False).encode()  # half a surrogate pair could be written to no file
    except (ValueError, RecursionError):
        arguments = None
    if not isinstance(arguments, dict):
        raise HTTPException(400, "The request's body must be a JSON object.")
    return arguments


def _size(request: Request) -> int:
    if "transfer-encoding" in request.headers:
        raise HTTPException(411, "The request must state its length.")
    return int(request.headers.get("content-length", 0))


def _json(answer: Any) -> Response:
    """A file's name may hold bytes that are no text, and a reading may be NaN."""
    try:
        text = json.dumps(answer, allow_nan=False)
    except ValueError:
        text = json.dumps(json_safe(answer))
    return Response(text, media_type="application/json")


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "replace")
