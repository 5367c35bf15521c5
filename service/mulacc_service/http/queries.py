"""Query strings that do not say what their sender meant."""

import re
from urllib.parse import unquote

from starlette.requests import Request

from mulacc.doubts import doubt
from mulacc.errors import InvalidRequest
from mulacc_service.refusals import excerpt
from mulacc_service.schemas.common import REQUEST_KEYS

_LOST_PLUS = re.compile(r"[0-9a-z]\++[0-9a-z]", re.IGNORECASE)


def check_repeats(request: Request) -> None:
    """Refuse a parameter with two values, of which only the last would count."""
    query = request.query_params
    for name, value in query.multi_items():
        if value != query[name]:
            raise InvalidRequest(
                f"the parameter {excerpt(name)} is given twice: {excerpt(value)} and {excerpt(query[name])}"
            )


def check_no_options(request: Request, advice: str) -> None:
    """On a route without parameters, refuse those that look like options, and warn of any other."""
    for name in request.query_params if request.scope["query_string"] else ():
        if name in REQUEST_KEYS:
            raise InvalidRequest(f"{excerpt(name)} is not read from this route's query string: {advice}")
        doubt(f"the parameter {excerpt(name)} was ignored, since this route has none: remove it")


def doubt_plus(request: Request) -> None:
    """In a query string + is a space, and a field's spaces do not count, so Z/10+7 is Z/107."""
    for parameter in request.scope["query_string"].decode("latin-1").split("&"):
        name, _, value = parameter.partition("=")
        if name == "field" and _LOST_PLUS.search(" ".join(map(unquote, re.split("%2[bB]", value)))):
            doubt(
                f"the + in the field {excerpt(unquote(value))} was read as a space, as in any query string:"
                " write a plus as %2B, or a space as %20"
            )
