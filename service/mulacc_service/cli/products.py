"""The flags of `mulacc matmul-acc` and `mulacc polymul-acc`."""

from enum import StrEnum
from inspect import signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


class Format(StrEnum):
    csv = "csv"
    json = "json"
    npy = "npy"


class Coefficients(StrEnum):
    ascending = "ascending"
    descending = "descending"


def matmul_acc(
    a: Annotated[
        Path, Argument(help="A .npy, JSON, CSV, TSV, Matrix Market or SMS file; - is standard input.")
    ],
    b: Annotated[Path, Argument(help="The right operand, likewise.")],
    field: Annotated[str, Option(help="The field or ring: 17, 'GF(2^8)', Z/2^64, goldilocks, Z, …")],
    into: Annotated[
        Path | None, Option(help="Accumulate into this .npy file, in place, all or nothing.")
    ] = None,
    c: Annotated[
        Path | None, Option("--c", help="Start from this file, which stays as it is, not zeros.")
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="Write the result to this file.")] = None,
    format: Annotated[Format | None, Option(help="By default that of --output's extension, or csv.")] = None,
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether tables start with labels or a size.")
    ] = None,
    index: Annotated[
        bool | None, Option("--index/--no-index", help="Whether the first column of tables numbers the rows.")
    ] = None,
    bits: Annotated[
        bool | None, Option("--bits/--no-bits", help="Whether each digit in tables is a value, as in 1011.")
    ] = None,
    alpha: Annotated[str, Option(help="The element that scales the product.")] = "1",
    beta: Annotated[str, Option(help="The element that scales c.")] = "1",
    algorithm: Annotated[str, Option(help="A built-in algorithm, or with --url a formula's id.")] = "auto",
    threshold: Annotated[int | None, Option(min=1, help="The size at which recursion stops.")] = None,
    workspace_bytes: Annotated[
        int | None, Option(min=0, help="The cap on scratch memory; 0 is none.")
    ] = None,
    threads: Annotated[int | None, Option(min=1, help="Use at most this many threads.")] = None,
    verify: Annotated[bool, Option("--verify", help="Check the result by a randomised test.")] = False,
    url: Annotated[
        str | None, Option(help="Run on this service; its key is read from MULACC_API_KEY.")
    ] = None,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print no metrics.")] = False,
) -> None:
    """c ← beta·c + alpha·a·b for matrices. The result is printed, and metrics go to standard error."""
    _run("matmul", **locals())


def polymul_acc(
    *,
    modulo: Annotated[str | None, Option(help="Reduce by this monic polynomial, such as x^256+1.")] = None,
    order: Annotated[
        Coefficients, Option(help="The order of coefficients in files.")
    ] = Coefficients.ascending,
    **shared: Any,
) -> None:
    """c ← beta·c + alpha·a·b for polynomials, each a row or a column of coefficients."""
    _run("polymul", descending=order is Coefficients.descending, modulo=modulo, **shared)


def _run(verb: str, field: str, descending: bool = False, **flags: Any) -> None:
    from mulacc_service.cli.accumulate import Order, accumulate

    own = {
        name: flags.pop(name)
        for name in ("a", "b", "c", "into", "output", "format", "header", "index", "bits", "url", "quiet")
    }
    accumulate(Order(verb, descending=descending, options=flags, **own), field)


# Typer reads the flags from the signature, and those of polymul-acc are matmul-acc's and two more.
_FLAGS = [*signature(matmul_acc).parameters.values(), *list(signature(polymul_acc).parameters.values())[:-1]]
polymul_acc.__signature__ = signature(matmul_acc).replace(parameters=_FLAGS)  # type: ignore[attr-defined]
polymul_acc.__annotations__ = {flag.name: flag.annotation for flag in _FLAGS}
