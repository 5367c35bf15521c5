"""`mulacc serve`: one flag for each field of `Settings`, so that the two cannot drift apart."""

from inspect import Parameter, Signature
from typing import Annotated, Any, get_origin

import typer
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from mulacc.errors import InvalidRequest
from mulacc_service import signals
from mulacc_service.settings import Settings


def serve(**flags: Any) -> None:
    """Start the service. Every flag is also MULACC_<FLAG> in the environment."""
    signals.stop_at_once()
    given = {name: value for name, value in flags.items() if value not in (None, False, [])}
    try:
        settings = Settings(**given)
    except ValidationError as error:
        raise InvalidRequest(_complaint(error)) from None

    from mulacc_service import server

    server.serve(settings)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _complaint(error: ValidationError) -> str:
    """The first bad setting, without its value, which could be the key."""
    first = error.errors()[0]
    message = first["msg"].removeprefix("Value error, ")
    if not first["loc"]:
        return message
    name = str(first["loc"][0])
    return f"{_flag(name)} (or MULACC_{name.upper()}): {message}"


def _parameter(name: str, setting: FieldInfo) -> Parameter:
    """Flags stay text, and `Settings` parses them as it does the environment."""
    switch, repeated = setting.annotation is bool, get_origin(setting.annotation) is tuple
    hidden = switch or repeated or setting.default_factory or setting.default is None
    shown = False if hidden else str(setting.default)
    metavar = None if switch else "VALUE"
    option = typer.Option(_flag(name), help=setting.description, show_default=shown, metavar=metavar)
    value: Any = bool if switch else list[str] | None if repeated else str | None
    kind = Annotated[value, option]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=False if switch else None, annotation=kind)


_PARAMETERS = [_parameter(name, setting) for name, setting in Settings.model_fields.items()]
serve.__signature__ = Signature(_PARAMETERS)  # type: ignore[attr-defined]
serve.__annotations__ = {parameter.name: parameter.annotation for parameter in _PARAMETERS}
