"""The ASGI application. `mulacc_service.app:app` takes its settings from the environment."""

import copy
import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import BaseRoute, Route
from starlette.staticfiles import StaticFiles

from mulacc import __version__
from mulacc_service.http import openapi
from mulacc_service.http.gateway import Gateway
from mulacc_service.refusals import excerpt
from mulacc_service.routes import (
    backup,
    buffers,
    downloads,
    fields,
    formulas,
    jobs,
    products,
    reading,
    status,
    steps,
)
from mulacc_service.runtime.problems import Problem
from mulacc_service.runtime.service import Service
from mulacc_service.schemas.common import broken_rule
from mulacc_service.settings import Settings

_DESCRIPTION = """Exact accumulated products, c ← beta·c + alpha·a·b, of polynomials and matrices over finite
fields and rings. Operands are sent inline, or stored as buffers and accumulated into where they lie.
Every failure is a problem document (RFC 9457)."""
_ROUTERS = [
    module.router
    for module in (products, steps, reading, buffers, downloads, jobs, fields, formulas, backup, status)
] + [downloads.probes]
_EXPOSED = [
    "Accept-Ranges",
    "Content-Range",
    "ETag",
    "Idempotent-Replayed",
    "Location",
    "Mulacc-Metrics",
    "Preference-Applied",
    "Retry-After",
    "X-Request-ID",
]


def create_app(settings: Settings) -> FastAPI:
    """An application that opens its data directory when it starts."""
    service = Service(settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        service.open()
        yield
        await service.close()

    app = FastAPIOffline(
        title="mulacc",
        version=__version__,
        description=_DESCRIPTION,
        routes=_with_heads([route for router in _ROUTERS for route in router.routes]),
        lifespan=lifespan,
        redirect_slashes=False,
        redoc_url=None,
        telemetry={"tracing": False, "metrics": False, "logs": False},
        static_url="/docs/assets",
        swagger_ui_parameters={"validatorUrl": None},
        exception_handlers={HTTPException: _no_route, RequestValidationError: _bad_parameter},
    )
    app.mount("/static", StaticFiles(directory=status.STATIC))
    # A read-only key may POST to these routes, and to no others.
    direct = [*products.router.routes, *products.npy_routes, *steps.router.routes, *reading.router.routes]
    app.add_middleware(Gateway, settings=settings, monitor=service.monitor, keys=service.keys, direct=direct)
    if settings.cors_origin:  # Outside the gateway: a preflight has no key, and a page must see refusals too.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origin,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=_EXPOSED,
        )
    app.state.service = service
    app.openapi = partial(openapi.document, app)  # type: ignore[method-assign]
    return app


def _with_heads(routes: list[BaseRoute]) -> list[BaseRoute]:
    """Whatever takes GET takes HEAD. A route that declares its own comes first."""
    heads = [copy.copy(route) for route in routes if isinstance(route, APIRoute) and route.methods == {"GET"}]
    for head in heads:
        head.methods, head.include_in_schema = {"HEAD"}, False
    return [*routes, *heads]


async def _no_route(request: Request, error: HTTPException) -> Response:
    path = request.scope["path"].removeprefix(request.scope.get("root_path", ""))
    if error.status_code != 405:
        trimmed = path.rstrip("/")
        slashed = trimmed != path and _methods(request, trimmed)
        advice = f"leave out the last slash: {excerpt(trimmed)}" if slashed else "/docs lists the routes"
        return Problem(404, "not_found", f"there is nothing at {excerpt(path)}; {advice}").response()
    allowed = _methods(request, path) or "GET, HEAD"
    detail = f"{excerpt(path)} takes {allowed}, not {request.method}"
    return Problem(405, "method_not_allowed", detail, headers={"Allow": allowed}).response()


def _methods(request: Request, path: str) -> str:
    routes = (x for x in request.app.routes if isinstance(x, Route) and x.path_regex.match(path))
    return ", ".join(sorted({method for route in routes for method in route.methods or ()}))


async def _bad_parameter(request: Request, failure: RequestValidationError) -> Response:
    error = failure.errors()[0]
    name = error["loc"][1]
    detail = broken_rule(f"the parameter {name}", error)
    if error["type"] == "extra_forbidden":
        detail = f"unknown parameter {excerpt(name)}; /docs lists those of this route"
    return Problem(422, "invalid_request", detail).response()


@cache
def __getattr__(name: str) -> FastAPI:
    """`app` is made on first use, so that importing this module reads no setting."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return create_app(Settings())


if __name__ == "__main__":
    print(json.dumps(create_app(Settings()).openapi(), indent=2, ensure_ascii=False))
