"""Refuses a query string that does not say what its sender meant, before the route does anything."""

import re
from urllib.parse import unquote

from fastapi.routing import APIRoute
from starlette.datastructures import QueryParams
from starlette.routing import Match
from starlette.types import Scope

from mulacc.errors import AmbiguousInput, InvalidRequest
from mulacc_service.refusals import excerpt
from mulacc_service.schemas.common import REQUEST_KEYS

_LOST_PLUS = re.compile(r"\w\++\w")


def check_query(scope: Scope) -> None:
    """The pages for browsers and their files take any, since links gain parameters on their way."""
    route = next((x for x in scope["app"].routes if x.matches(scope)[0] == Match.FULL), None)
    if not isinstance(route, APIRoute) or route.path in ("/", "/docs"):
        return
    scope["route"], query, known = route, QueryParams(scope["query_string"]), _parameters(route)
    for name, value in query.multi_items():
        if name not in known:
            raise InvalidRequest(
                f"unknown parameter {excerpt(name)}: {_advice(name, known, scope['method'])}"
            )
        if value != query[name]:  # Only the last would count.
            raise InvalidRequest(
                f"the parameter {excerpt(name)} is given twice: {excerpt(value)} and {excerpt(query[name])}"
            )
    _check_plus(scope["query_string"].decode("latin-1"))


def _parameters(route: APIRoute) -> list[str]:
    """A route declares each on its own, or a model that holds them."""
    declared = route.dependant.query_params
    return [name for x in declared for name in getattr(x.field_info.annotation, "model_fields", [x.alias])]


def _advice(name: str, known: list[str], method: str) -> str:
    if known:
        return f"this route takes {', '.join(known)}"
    if name in REQUEST_KEYS and method in ("POST", "PUT"):
        return "this route takes none in its query string, so put it in the JSON body"
    whole = ", and it acts on the whole of what its path names" * (method == "DELETE")
    return f"this route takes none{whole}"


def _check_plus(query: str) -> None:
    """In a query string + is a space, and a field's spaces do not count, so Z/10+7 would be Z/107."""
    for parameter in query.split("&"):
        name, _, value = parameter.partition("=")
        if unquote(name) == "field" and _LOST_PLUS.search(" ".join(map(unquote, re.split("%2[bB]", value)))):
            raise AmbiguousInput(
                f"the + in the field {excerpt(unquote(value))} may be a plus or, as in any query string, "
                "a space: write a plus as %2B, or a space as %20",
                "/field",
            )
