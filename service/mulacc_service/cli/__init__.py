"""The `mulacc` command. Each subcommand imports what it needs when it runs, so that all start quickly."""

import sys
from typing import Annotated

import typer

import mulacc
from mulacc.errors import MulaccError, VerificationFailed
from mulacc.machine import active_isa
from mulacc.verbs import OPERATIONS, VERBS
from mulacc_service.cli.backup import backup
from mulacc_service.cli.compile import compile_files
from mulacc_service.cli.products import command_for, command_for_operation
from mulacc_service.cli.serve import serve

__all__ = ["main"]

# Tracebacks stay plain: the decorated ones can print local variables, which hold operands and the API key.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _verb in VERBS.values():
    app.command(f"{_verb.name}-acc")(command_for(_verb))
_linalg = typer.Typer(
    no_args_is_help=True, help="Rank, determinant, echelon form, inverse, solutions, null space."
)
for _kind in OPERATIONS.values():
    # A command has its route's path, and its last word alone will do too.
    _is_linalg = _kind.path.startswith("/linalg/")
    for _group in (app, _linalg)[: 1 + _is_linalg]:
        _group.command(_kind.name, hidden=_is_linalg and _group is app)(command_for_operation(_kind))
app.add_typer(_linalg, name="linalg")
app.command("compile")(compile_files)
app.command()(serve)
app.command()(backup)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"mulacc {mulacc.__version__} ({active_isa()} kernels)")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_print_version,
            is_eager=True,
            help="Print the version, and the instruction set.",
        ),
    ] = False,
) -> None:
    """Exact accumulated products, c += a·b, of matrices and polynomials over finite fields."""


def main() -> None:
    """Run the command. A refusal is one line on standard error, and exit status 1."""
    try:
        app(prog_name="mulacc")
    except (MulaccError, VerificationFailed) as error:
        sys.exit(f"mulacc: {error}")
    except MemoryError:
        sys.exit("mulacc: out of memory")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"mulacc: {place}{error.strerror or error}")
