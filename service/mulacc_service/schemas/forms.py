"""A verb's request as a multipart form."""

from collections.abc import Mapping
from typing import Any

from mulacc.running.verb import Verb
from mulacc_service.schemas.buffers import UploadQuery

FILE = {"type": "string", "format": "binary"}
SWITCHES = {name: UploadQuery.model_fields[name].description for name in ("header", "index", "bits", "empty")}
SWITCHES["vector"] = "Whether a table of one row or one column is a vector. By default, where one is wanted."

_DESCRIPTION = (
    "The keys of the JSON request, as form fields. A list or an object is written as JSON. "
    "An operand is a file in any format that uploads take, or else the JSON for it. "
    "A switch such as `header` is for all the files, and `header_a` for that of `a` alone."
)


def form_schema(verb: type[Verb], request: Mapping[str, Any]) -> dict[str, Any]:
    """Its JSON schema, from that of the verb's request."""
    fields = {name: _field(schema) for name, schema in request["properties"].items()}
    fields |= dict.fromkeys(verb.operands, FILE)
    fields |= {name: {"type": "boolean", "description": text} for name, text in SWITCHES.items()}
    return {
        "type": "object",
        "description": _DESCRIPTION,
        "properties": fields,
        "required": request.get("required", []),
    }


def any_form_schema(forms: list[dict[str, Any]]) -> dict[str, Any]:
    """With the keys of all the verbs. One whose type differs among them is text."""
    fields: dict[str, Any] = {}
    for name, schema in (item for form in forms for item in form["properties"].items()):
        kind = {key: schema[key] for key in ("type", "format", "$ref") if key in schema}
        fields[name] = (
            kind if fields.get(name, kind) == kind else FILE if FILE in (kind, fields[name]) else _TEXT
        )
    return {"type": "object", "description": _DESCRIPTION, "properties": fields}


_TEXT = {"type": "string"}


def _field(schema: Mapping[str, Any]) -> dict[str, Any]:
    """Without a default or a description: the JSON request has those."""
    if schema.get("type") in ("boolean", "integer"):
        return {"type": schema["type"]}
    return _TEXT
