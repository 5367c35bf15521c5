"""The published formulas beside the checkout, and a few made here."""

from fractions import Fraction
from functools import cache
from itertools import product
from pathlib import Path

import pytest

from mulacc.formulas.compiler import compile_formula

FOLDER = Path(__file__).resolve().parents[3].parent / "shared" / "formulas"
EXACT = {
    "2x2x2_7_Winograd": (2, 2, 2),
    "2x2x2_7_Strassen": (2, 2, 2),
    "3x3x3_23_58": (3, 3, 3),
    "4x4x4_49_156": (4, 4, 4),
    "4x4x4_48_rational": (4, 4, 4),
    "1o1o2_3_Karatsuba": (2, 2),
    "2o2o4_5_Toom3": (3, 3),
    "3o3o6_Toom4": (4, 4),
    "4o4o8_Montgomery-13": (5, 5),
    "2x2x3_m11_ZT.json": (2, 2, 3),
    "3x3x3_m23_Z.json": (3, 3, 3),
    "grey322-11-50": (3, 2, 2),
}


def files(name):
    if not FOLDER.is_dir():
        pytest.skip("the published formulas are not beside the checkout")
    paths = list(FOLDER.glob(f"*/{name}")) or [FOLDER / "plinopt" / f"{name}_{part}.sms" for part in "LRP"]
    return [path.read_text() for path in paths]


@cache
def compiled(name):
    return compile_formula(files=files(name))


def classical(m, k, n):
    """The matrices of the schoolbook formula."""
    terms = list(product(range(m), range(k), range(n)))
    alpha = [[int(v == i * k + h) for v in range(m * k)] for i, h, _ in terms]
    beta = [[int(v == h * n + j) for v in range(k * n)] for _, h, j in terms]
    return alpha, beta, [[int(v == i * n + j) for i, _, j in terms] for v in range(m * n)]


def replay(steps, values):
    """Runs a program in its JSON form on a dict of numbers."""
    for step in steps:
        dst, by = step["dst"], Fraction(step.get("by", 1))
        if step["op"] == "add":
            values[dst] += by * values[step["src"]]
        elif step["op"] == "scale":
            values[dst] *= by
        elif step["op"] == "swap":
            values[dst], values[step["src"]] = values[step["src"]], values[dst]
        else:
            values[dst] += by * values[step["left"]] * values[step["right"]]
