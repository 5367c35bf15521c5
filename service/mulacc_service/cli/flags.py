"""The flags of each verb's command, from what the verb declares."""

from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from mulacc.running import verb as declared
from mulacc.running.verb import Verb
from mulacc_service.cli.switches import SWITCHES
from mulacc_service.settings import read_size


def _flag(name: str, kind: Any, default: Any, *spellings: str, **more: Any) -> Parameter:
    annotation = Annotated[kind, Option(*spellings, **more)]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _switch(name: str, help: str = "") -> Parameter:
    spelling = name.replace("_", "-")
    return _flag(name, bool | None, None, f"--{spelling}/--no-{spelling}", help=help, hidden=not help)


def _one_of(*choices: str) -> Any:
    return StrEnum("Choice", {choice: choice for choice in choices})


def _workspace(text: str | None) -> int | str | None:
    if text is None or text == "auto":
        return text
    with suppress(ValueError):
        return int(read_size(text))
    raise BadParameter(f"{text!r} is neither a number of bytes, like 1000 or 64MiB, nor auto")


_FILES = [
    _flag("field", str, Parameter.empty, help="The field or ring: 17, 'GF(2^8)', Z/2^64, goldilocks, Z, …"),
    _flag("output", Path | None, None, "--output", "-o", help="Write the result to this file."),
    _flag(
        "format", _one_of("csv", "json", "npy") | None, None, help="By default --output's extension, or csv."
    ),
    *(_switch(name, f"{help} --{name}-a is for the file A alone.") for name, help in SWITCHES.items()),
    _switch("limbs", "Whether the last axis of uint64 .npy files is limbs. By default the shapes decide."),
    _flag("empty", bool, False, "--empty", help="Read a file with no values as an empty array."),
    _flag(
        "coefficients",
        bool,
        False,
        "--coefficients",
        help="In GF(p^k), files have a last axis of k coefficients.",
    ),
    _flag("reduce", bool, False, "--reduce", hidden=True),  # the library's option: files are always reduced
]
_ORDER = _flag(
    "order", _one_of("ascending", "descending"), "ascending", help="The order of coefficients in files."
)
_SCALED = [
    _flag("alpha", str, "1", help="The element that scales the product."),
    _flag("beta", str, "1", help="The element that scales c."),
    _flag("algorithm", str, "auto", help="A built-in algorithm, or with --url a formula's id."),
]
_RUNNING = [
    _flag(
        "workspace_bytes",
        str | None,
        None,
        callback=_workspace,
        metavar="BYTES|auto",
        help="The cap on scratch memory. 0 is none, and auto is as much as makes the product faster.",
    ),
    _flag("threads", int | None, None, min=1, help="Use at most this many threads."),
    _flag("verify", bool, False, "--verify", help="Check the result by a randomised test."),
    _flag("url", str | None, None, help="Run on this service; its key is read from MULACC_API_KEY."),
    _flag("into_buffer", list[str] | None, None, help="With --url: store a result as this buffer."),
    _flag("quiet", bool, False, "--quiet", "-q", help="Print no metrics."),
]
_FILE = "A .npy, .npz, .mat, JSON, CSV, Matrix Market, SMS or alist file, or a print; - is standard input."


_ACCUMULATING = [
    _flag("into", Path | None, None, help="Accumulate into this .npy file, in place, all or nothing."),
    _flag("c", Path | None, None, "--c", help="Start from this file, which stays as it is, not zeros."),
    _flag("threshold", int | None, None, min=1, help="The size at which recursion stops."),
]


def command_for(verb: type[Verb]) -> Callable[..., None]:
    """A function from whose signature Typer reads the verb's arguments and flags."""

    def command(**flags: Any) -> None:
        from mulacc_service.cli.command import run

        run(verb, _plain(flags))

    flags = [*_FILES, *_ACCUMULATING * verb.written, *map(_own, verb.options)]
    flags += [_switch(f"{name}_{role}") for name in SWITCHES for role in (*verb.inputs, *"c" * verb.written)]
    for name in verb.makes[1:]:
        flags.append(
            _flag(name, Path | None, None, help=f"Write the {name} here. --output is the {verb.makes[0]}.")
        )
    if verb.replaced:
        help = f"The .npy file {verb.replaced.upper()} becomes the result, all or nothing."
        flags.append(_flag("overwrite", bool, False, "--overwrite", help=help))
    flags += _turning(verb.rank, verb.inputs * (not verb.prefers_vectors)) + _SCALED * verb.scaled + _RUNNING
    file = Annotated[Path, Argument(help=_FILE)]
    parameters = [*(Parameter(name, Parameter.KEYWORD_ONLY, annotation=file) for name in verb.inputs), *flags]
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    lists = "A polynomial is a row or a column of coefficients, or text like 1+2x. " * (verb.rank == 1)
    lists += "An operand may also be one number. " * (verb.rank == 0)
    command.__doc__ = f"{verb.description}\n\n{lists}The result is printed, and metrics go to standard error."
    return command


def _plain(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: x.value if isinstance(x, StrEnum) else x for name, x in flags.items()}


def _turning(rank: int, inputs: tuple[str, ...]) -> list[Parameter]:
    if rank == 1:
        return [_ORDER]
    return [
        _flag(f"transpose_{name}", bool, False, f"--transpose-{name}", help=f"Take the transpose of {name}.")
        for name in inputs
    ]


def _own(option: declared.Option) -> Parameter:
    default = Parameter.empty if option.required else None
    match option.kind:
        case "choice":
            return _flag(option.name, _one_of(*option.choices), option.choices[0], help=option.help)
        case "count":
            return _flag(option.name, int | None, None, min=0, help=option.help)
        case "flag":
            return _flag(option.name, bool, False, f"--{option.name.replace('_', '-')}", help=option.help)
        case "formula":
            help = (
                "A built-in formula's name, or a file as for `compile`: repeat the flag for three SMS files."
            )
            return _flag(option.name, list[str] | None, default, help=help)
        case "elements":
            return _flag(option.name, str | None, default, help=f"{option.help} Part them by commas.")
    return _flag(option.name, str | None, default, help=option.help)
