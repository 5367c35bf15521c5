"""`mulacc compile`: from a published bilinear formula to an in-place program."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mulacc.errors import MulaccError


def compile_files(
    files: Annotated[
        list[Path], Argument(help="One JSON or text file, or three SMS files in the order L, R, P.")
    ],
    field: Annotated[str | None, Option(help="The field, for a formula that holds only there.")] = None,
    kind: Annotated[str | None, Option(help="A claim to check: matrix, polynomial or bilinear.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print what POST /formulas would answer.")] = False,
) -> None:
    """Print the in-place program of a bilinear formula, and its counts."""
    from mulacc.formulas.compiler import compile_formula

    try:
        formula = compile_formula(files=[path.read_bytes() for path in files], field=field, kind=kind)
    except MulaccError as error:
        names = {f"/files/{index}": f"{path}: " for index, path in enumerate(files)}
        raise type(error)(names.get(error.pointer, "") + error.detail, error.pointer) from None
    print(json.dumps(formula.describe()) if as_json else formula.report())
