"""From the keys of a request to the library's options."""

from typing import Any

from mulacc.errors import InvalidRequest
from mulacc.fields import Field
from mulacc.operands.coefficients import prime_field
from mulacc.operands.limbs import check_limbs
from mulacc.operands.options import Unguarded
from mulacc.paper.catalogue import built_in
from mulacc.planner import WORKSPACE_PER_THREAD
from mulacc.running.verb import Option, Verb
from mulacc_service.refusals import check_limit, excerpt
from mulacc_service.runtime.formula_store import STORED_ID
from mulacc_service.runtime.service import Service
from mulacc_service.schemas.formulas import FormulaMatrices
from mulacc_service.schemas.products import Request
from mulacc_service.settings import Settings
from mulacc_service.wire.inline import PolynomialFile
from mulacc_service.wire.values import element, elements, integer


def read_verb(verb: type[Verb], request: Request, field: Field, service: Service) -> Verb:
    """The verb, with its own options."""
    keys = request.__dict__
    own = {
        option.name: _own(option, keys, field, service)
        for option in verb.options
        if option.required or keys[option.name] is not None
    }
    return verb(field, **own)


def _own(option: Option, keys: dict[str, Any], field: Field, service: Service) -> Any:
    value, pointer = keys[option.name], f"/{option.name}"
    match option.kind, value:
        case "elements", _:
            return elements(value, field, pointer)
        case "formula", str():
            return service.formulas.get(value, pointer)
        case "formula", _:
            return vars(FormulaMatrices.read(value, pointer))
        case "polynomial", list() | PolynomialFile():
            listed = elements(value, field, pointer) if isinstance(value, list) else value.read(field)
            return listed[:: -1 if keys.get("order") == "descending" else 1]
        case "integer", _:
            return integer(value, pointer)
        case ("count" | "flag", _) | (_, str()):
            return value
    detail = f'{option.name} must be text like "x^256+1", or coefficients, not {excerpt(value)}'
    raise InvalidRequest(detail, pointer)


def read_options(verb: Verb, request: Request, service: Service) -> dict[str, Any]:
    """Every option, within the server's limits."""
    field, settings, keys = verb.field, service.settings, request.__dict__
    threads = min(request.threads or settings.threads, settings.threads)
    check_limbs(request.limbs, field)
    if request.coefficients:
        prime_field(field)
    options = verb.arguments | {
        "field": field,
        "workspace_bytes": _workspace(request.workspace_bytes, threads, settings),
        "auto": service.workspaces.alone,
        "threads": threads,
        "threshold": keys.get("threshold"),
        "borrow": request.borrow,
        "verify": request.verify,
        "durability": Unguarded,  # the store has its own journal
        # Operands are in the field's storage. Over Z inline ones are Python integers, so any uint64 is limbs.
        "limbs": True if field.limbs or not field.order else None,
    }
    algorithm = keys.get("algorithm", "auto")
    if verb.scaled:
        options["algorithm"] = _algorithm(verb, algorithm, service)
        options |= {name: element(keys[name], field, f"/{name}") for name in ("alpha", "beta")}
    elif algorithm != "auto":
        raise InvalidRequest(f"{verb.path()} takes no algorithm but auto", "/algorithm")
    return options


def _algorithm(verb: Verb, name: str, service: Service) -> object:
    if STORED_ID.fullmatch(name):
        return service.formulas.get(name, "/algorithm")
    if name not in verb.algorithms and not built_in(name) and (hint := service.formulas.hint(name)):
        raise InvalidRequest(f"there is no algorithm {excerpt(name)}: {hint}", "/algorithm")
    return name


def _workspace(asked: Any, threads: int, settings: Settings) -> int | str | None:
    if asked is None:
        limit = settings.max_workspace_bytes
        return limit if limit < threads * WORKSPACE_PER_THREAD else None
    if asked == "auto":
        return "auto"
    if type(asked) is not int or asked < 0:
        detail = f'workspace_bytes should be an integer from 0 up, or "auto"; got {excerpt(asked)}'
        raise InvalidRequest(detail, "/workspace_bytes")
    check_limit(settings, "max_workspace_bytes", asked, "workspace_bytes is {}", "/workspace_bytes")
    return asked
