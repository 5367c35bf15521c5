"""Refusals that any layer of the service may raise, and how they show a value."""

import json

from mulacc.errors import MulaccError, TooLarge
from mulacc_service.settings import Settings, setting_name


class Malformed(MulaccError):
    """The request cannot be read at all."""

    code = "malformed_request"


def check_limit(
    settings: Settings, name: str, amount: float, what: str, pointer: str = "", advice: str = ""
) -> None:
    """Refuse an `amount` past the setting `name`. `what` has a `{}` for the amount."""
    limit = getattr(settings, name)
    if amount > limit:
        said = what.format(_figure(amount))
        raise TooLarge(f"{said}, past the limit of {_figure(limit)} ({setting_name(name)}){advice}", pointer)


def excerpt(value: object) -> str:
    """A value as a message shows it: in JSON's spelling, and short."""
    if isinstance(value, list | dict):
        return "an array" if isinstance(value, list) else "an object"
    if isinstance(value, int) and value.bit_length() > 256:
        return f"a number of {value.bit_length()} bits"
    value = value[:81] if isinstance(value, str) else value
    text = getattr(value, "text", None) or json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 80 else text[:77] + "..."


def _figure(amount: float) -> str:
    if amount >= 10**30:
        return "over 10^30"
    return str(round(amount)) if amount >= 100 else f"{amount:.3g}"
