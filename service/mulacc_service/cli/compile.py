"""`mulacc compile`: from a published bilinear formula to an in-place program."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mulacc.errors import InvalidFormula, MulaccError
from mulacc.formulas.compiler import optimise, read_formula
from mulacc.formulas.formula import Formula
from mulacc.paper.catalogue import BUILT_IN


def compile_files(
    files: Annotated[
        list[Path], Argument(help="One JSON or text file, or three SMS files in the order L, R, P.")
    ],
    field: Annotated[str | None, Option(help="The field, for a formula that holds only there.")] = None,
    kind: Annotated[str | None, Option(help="A claim to check: matrix, polynomial or bilinear.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print what POST /formulas would answer.")] = False,
) -> None:
    """Print the in-place program of a bilinear formula, and its counts."""
    formula = optimise(_read(files, field=field, kind=kind))
    print(json.dumps(formula.describe()) if as_json else formula.report())


def formula_option(values: list[str]) -> str | dict[str, list[list[str]]]:
    """The name of a built-in formula, or the three matrices of the one in these files."""
    paths = list(map(Path, values))
    if len(values) == 1 and values[0] in BUILT_IN:
        return values[0]
    if len(values) == 1 and not paths[0].exists():
        raise InvalidFormula(f"{values[0]} is neither a file nor a built-in formula ({', '.join(BUILT_IN)})")
    formula = _read(paths)
    return {key: [list(map(str, row)) for row in getattr(formula, key)] for key in ("alpha", "beta", "mu")}


def _read(files: list[Path], **options: Any) -> Formula:
    try:
        return read_formula(files=[path.read_bytes() for path in files], **options)
    except MulaccError as error:
        names = {f"/files/{index}": f"{path}: " for index, path in enumerate(files)}
        raise type(error)(names.get(error.pointer, "") + error.detail, error.pointer) from None
