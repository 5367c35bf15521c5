"""What happens around every request: its id, who gets in, problems, the log line and the counters."""

import itertools
import re
import secrets
import time
from collections.abc import Iterable

from starlette.requests import ClientDisconnect, Request
from starlette.routing import BaseRoute, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mulacc_service.http import logs
from mulacc_service.http.hosts import hosts_of
from mulacc_service.http.origins import check_origin
from mulacc_service.http.queries import check_query
from mulacc_service.runtime.keys import Keys
from mulacc_service.runtime.monitoring import Monitor
from mulacc_service.runtime.problems import Problem, problem_of, read_only
from mulacc_service.settings import Settings

_OPEN_PATHS = frozenset({"/", "/healthz", "/readyz", "/docs", "/openapi.json"})
_OPEN_FOLDERS = ("/static/", "/docs/")
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"})
_REQUEST_ID = re.compile(rb"[A-Za-z0-9._-]{1,64}")
_HUNG_UP = 499


class Gateway:
    """Plain ASGI, in one layer, because each layer costs every small request."""

    def __init__(
        self, app: ASGIApp, settings: Settings, monitor: Monitor, keys: Keys, direct: Iterable[BaseRoute]
    ) -> None:
        """Endpoints of the `direct` routes take only a POST's request, and are called without FastAPI."""
        self._direct = {
            route.path: route for route in direct if isinstance(route, Route) and not route.param_convertors
        }
        self._app, self._settings = app, settings
        self._monitor = monitor
        self._keys = keys if settings.has_keys else None
        self._hosts = hosts_of(settings)
        prefix = secrets.token_hex(4).encode()
        self._ids = (b"%s-%x" % (prefix, number) for number in itertools.count(1))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status = time.perf_counter(), _HUNG_UP
        headers = dict(scope["headers"])
        given = headers.get(b"x-request-id")
        request_id = given if given and _REQUEST_ID.fullmatch(given) else next(self._ids)
        logs.request_id.set(request_id.decode())

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", request_id)]
            await send(message)

        try:
            if b"origin" in headers:
                check_origin(headers, self._settings)
            if self._keys:
                self._authorize(scope, headers.get(b"authorization", b""), self._keys)
            if self._hosts:
                await self._hosts.check(scope, headers.get(b"host", b""))
            if scope["query_string"]:
                check_query(scope)
            answer = self._app
            if scope["method"] == "POST" and (route := self._direct.get(scope["path"])):
                scope["route"] = route
                answer = await route.endpoint(Request(scope, receive))
            await answer(scope, receive, send_with_id)
        except ClientDisconnect:
            pass
        except Exception as error:
            if status != _HUNG_UP:  # The answer has begun, so all that is left is to cut it short.
                raise
            await problem_of(error).response()(scope, receive, send_with_id)
        finally:
            self._record(scope, status, time.perf_counter() - started)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # Only the route's template is kept: a client chooses the path, and could put anything there.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in _METHODS else "OTHER"
        self._monitor.request(method, route, status, seconds)
        logs.request(method, route, status, seconds)

    def _authorize(self, scope: Scope, authorization: bytes, keys: Keys) -> None:
        """Whether a product changes anything shows only in its body, so its route is told of the key."""
        path = scope["path"].removeprefix(scope.get("root_path", ""))
        if path in _OPEN_PATHS or path.startswith(_OPEN_FOLDERS):
            return
        scheme, _, given = authorization.partition(b" ")
        right = keys.right_of(given.strip())
        if not right or scheme.lower() != b"bearer":
            cause = "the key is wrong" if scheme.lower() == b"bearer" else "this server needs a key"
            detail = f"{cause}: send the header Authorization: Bearer KEY"
            raise Problem(401, "unauthorized", detail, headers={"WWW-Authenticate": "Bearer"})
        if right == "read" and scope["method"] not in ("GET", "HEAD"):
            if path not in self._direct:
                raise read_only("change what the server holds")
            scope["read_only"] = True
