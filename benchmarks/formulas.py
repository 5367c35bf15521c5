"""The compiler's counts beside PLinOpt's, and a·aᵀ beside a general product."""

import time
from functools import partial

import numpy as np

from benchmarks.harness import MIB, ROOT, best_seconds, duration, processor, publish, table
from mulacc.fields import parse_field
from mulacc.formulas.compiler import compile_formula
from mulacc.formulas.direct import translate
from mulacc.products import matmul_acc
from mulacc.symmetric import square_acc, syrk_acc

PUBLISHED = ROOT.parent / "shared" / "formulas" / "plinopt"
# PLinOpt's shortest in-place programs, in additions and scalings. Toom-3's is in double width.
PLINOPT = {
    "2x2x2_7_Winograd": (18, 0),
    "2x2x2_7_Strassen": (30, 0),
    "3x3x3_23_58": (132, 32),
    "4x4x4_49_156": (680, 32),
    "4x4x4_48_rational": (1509, 743),
    "2o2o4_5_Toom3": (56, 51),
}
SIZE = 2048
FIELDS = ("GF(251)", "GF(65521)", "GF(2^31-1)", "GF(2^60-93)")


def _counts_row(name: str) -> list[object]:
    start = time.process_time()
    formula = compile_formula(files=[(PUBLISHED / f"{name}_{part}.sms").read_text() for part in "LRP"])
    seconds = time.process_time() - start
    direct = translate(formula.formula, formula.recursive.double_width).counts[1:]
    ours, theirs = formula.recursive.counts[1:], PLINOPT[name]
    cells = (f"{additions} + {scalings}" for additions, scalings in (direct, theirs, ours))
    return [f"`{name}`", *cells, f"{1 - sum(ours) / sum(theirs):.0%}", f"{seconds:.1f} s"]


def _symmetric_row(spec: str) -> list[object]:
    field, rng = parse_field(spec), np.random.default_rng(0)
    a, b, c = (field.random(rng, (SIZE, SIZE)) for _ in range(3))
    general = partial(matmul_acc, c, a, b, field=field, threads=1)
    lower = partial(syrk_acc, c, a, triangle="lower", field=field, threads=1)
    calls = [
        general,
        lower,
        partial(lower, triangle="both"),
        partial(square_acc, c, a, field=field, threads=1),
    ]
    peaks = [call(verify=True).memory.workspace_bytes / MIB for call in calls[:2]]
    # In turns, so that a slow spell of the machine falls on them all.
    rounds = [[best_seconds(call, runs=1, budget=0.1) for call in calls] for _ in range(3)]
    whole, *others = map(min, zip(*rounds, strict=True))
    return [
        spec,
        duration(whole),
        *(f"{seconds / whole:.2f}" for seconds in others),
        "{:.1f}, {:.1f}".format(*peaks),
    ]


def main() -> None:
    footer = f"\n\n`python -m benchmarks formulas`, on one thread of an {processor()}."
    if PUBLISHED.is_dir():
        header = ["formula", "unoptimised", "PLinOpt", "mulacc", "shorter by", "time to compile"]
        publish("docs/formulas.md", "counts", table(header, map(_counts_row, PLINOPT)) + footer)
    header = ["field", "a·b", "a·aᵀ, one triangle", "a·aᵀ, both", "a·a", "MiB of workspace: a·b, triangle"]
    publish("docs/algorithms.md", "symmetric", table(header, map(_symmetric_row, FIELDS)) + footer)
