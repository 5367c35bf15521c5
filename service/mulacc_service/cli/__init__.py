"""The `mulacc` command. Each subcommand imports what it needs when it runs, so that all start quickly."""

import sys
from typing import Annotated

import typer

import mulacc
from mulacc.errors import MulaccError, VerificationFailed
from mulacc.machine import active_isa
from mulacc.verbs import VERBS
from mulacc_service.cli.backup import backup
from mulacc_service.cli.compile import compile_files
from mulacc_service.cli.flags import command_for
from mulacc_service.cli.serve import serve
from mulacc_service.cli.steps import steps
from mulacc_service.cli.upload import upload

__all__ = ["main"]

# Tracebacks stay plain: the decorated ones can print local variables, which hold operands and the API key.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_groups = {name: typer.Typer(no_args_is_help=True) for name in {verb.group for verb in VERBS.values()} - {""}}
for _verb in VERBS.values():
    # A command has its route's path, and its last word alone will do too.
    app.command(_verb.word(), hidden=bool(_verb.group))(command_for(_verb))
    if _verb.group:
        _groups[_verb.group].command(_verb.word())(command_for(_verb))
for _name, _group in _groups.items():
    _words = ", ".join(verb.word() for verb in VERBS.values() if verb.group == _name)
    app.add_typer(_group, name=_name, help=f"The commands {_words}.")
app.command("compile")(compile_files)
app.command()(serve)
app.command()(backup)
app.command()(upload)
app.command()(steps)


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
