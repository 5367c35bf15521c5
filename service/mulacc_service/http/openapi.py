"""The OpenAPI document. `python -m mulacc_service.app > openapi.json` writes the committed copy."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from mulacc.running.verb import Verb
from mulacc_service.runtime import problems
from mulacc_service.schemas.common import Problem
from mulacc_service.schemas.forms import any_form_schema, form_schema

_REFERENCE = "#/components/schemas/{model}"
_MEANINGS = {
    400: "The request cannot be read: `malformed_request`.",
    401: "The API key is missing or wrong: `unauthorized`.",
    403: "`forbidden` (the key is read-only), `origin_not_allowed` or `host_not_allowed`.",
    404: "No such buffer, formula or job: `not_found`.",
    406: "The answer has no format that `Accept` allows: `not_acceptable`.",
    409: "`version_conflict` or `dirty_buffer`.",
    412: "`If-Match` or `If-None-Match` does not hold: `version_conflict`.",
    413: "A limit is passed: `too_large`.",
    416: "`Range` starts past the end: `invalid_request`.",
    422: "The request is refused; `code`, `detail` and `pointer` say why and where.",
    429: "`busy`: try again after `Retry-After` seconds.",
    500: "`verification_failed`, or a fault of the server.",
    503: "`busy` (out of memory, or stopping) or `backend_unavailable`: try again after `Retry-After`.",
    507: "The disk or its quota is full: `no_space`.",
}
_models: list[type[BaseModel]] = [Problem]
_forms: dict[str, type[Verb]] = {}  # by the name of the verb's request
_FORM = "multipart/form-data"
ANY_FORM = {
    "requestBody": {
        "required": True,
        "content": {_FORM: {"schema": {"$ref": _REFERENCE.format(model="AnyForm")}}},
    }
}


def reference(model: type[BaseModel]) -> dict[str, str]:
    """A reference to a model that no route's signature shows to FastAPI."""
    if model not in _models:
        _models.append(model)
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def json_request(model: type[BaseModel]) -> dict[str, Any]:
    """Declares the body of a route that reads it itself, because FastAPI's parser would round numbers."""
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": reference(model)}}}}


def verb_request(verb: type[Verb], model: type[BaseModel]) -> dict[str, Any]:
    """The same for a verb's route, which takes a form too."""
    declared, _forms[model.__name__] = json_request(model), verb
    form = {"$ref": _REFERENCE.format(model=_form_name(model.__name__))}
    declared["requestBody"]["content"][_FORM] = {"schema": form}
    return declared


def _form_name(request: str) -> str:
    return request.removesuffix("Request") + "Form"


def header(name: str, description: str) -> dict[str, Any]:
    """Declares an optional request header."""
    return {"name": name, "in": "header", "description": description, "schema": {"type": "string"}}


def failures(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Declares the problems that a route can answer with."""
    if 401 in statuses:  # The host's name is checked where there is no key.
        statuses += (403,)
    if 429 in statuses:  # Any work may find the server out of memory.
        statuses += (503,)
    content = {problems.MEDIA_TYPE: {"schema": reference(Problem)}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in sorted(statuses)}


def document(app: FastAPI) -> dict[str, Any]:
    """The description of `app`, made once."""
    if app.openapi_schema is None:
        schema = get_openapi(
            title=app.title, version=app.version, description=app.description, routes=app.routes
        )
        _, extra = models_json_schema([(model, "validation") for model in _models], ref_template=_REFERENCE)
        schemas = {**extra["$defs"], **schema.get("components", {}).get("schemas", {})}
        forms = {_form_name(name): form_schema(verb, _tidy(schemas[name])) for name, verb in _forms.items()}
        schemas |= forms | {"AnyForm": any_form_schema([*forms.values()])}
        schema["components"] = {
            "schemas": _tidy(dict(sorted(schemas.items()))),
            "securitySchemes": {"bearer": {"type": "http", "scheme": "bearer"}},
        }
        schema["security"] = [{}, {"bearer": []}]  # A key is needed only where the server has one.
        for operation in (each for methods in schema["paths"].values() for each in methods.values()):
            # Any route refuses an unknown parameter.
            operation["responses"] = dict(
                sorted({"422": failures(422)[422], **operation["responses"]}.items())
            )
        schema["paths"] = _tidy(schema["paths"])
        app.openapi_schema = schema
    return app.openapi_schema


def _tidy(node: Any) -> Any:
    """Without the titles that repeat a name, and the nulls that mean an absence: clients are cleaner so."""
    if isinstance(node, list):
        return [_tidy(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {key: _tidy(value) for key, value in node.items() if key != "title" or not isinstance(value, str)}
    for name, schema in node.get("properties", {}).items():
        if name not in node.get("required", ()):
            _drop_null(schema)
    if node.get("in") == "query":
        _drop_null(node["schema"])
    return node


def _drop_null(schema: dict[str, Any]) -> None:
    if schema.get("default") is None:
        schema.pop("default", None)
    choices = [choice for choice in schema.pop("anyOf", ()) if choice != {"type": "null"}]
    if choices:
        schema.update(choices[0] if len(choices) == 1 else {"anyOf": choices})
