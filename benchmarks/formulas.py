"""The compiler's counts beside PLinOpt's, and a·aᵀ beside a general product."""

from benchmarks.harness import MIB, ROOT, Row, duration, in_turns, publish, table, verified
from benchmarks.matrices import FIELDS, SIDE, operands
from mulacc import compile_formula, matmul_acc, square_acc, syrk_acc
from mulacc.formulas.direct import translate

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


def _counts_row(name: str) -> Row:
    formula = compile_formula(files=[(PUBLISHED / f"{name}_{part}.sms").read_text() for part in "LRP"])
    direct = translate(formula.formula, formula.recursive.double_width).counts[1:]
    ours, theirs = formula.recursive.counts[1:], PLINOPT[name]
    cells = (f"{additions} + {scalings}" for additions, scalings in (direct, theirs, ours))
    return [f"`{name}`", *cells, f"{1 - sum(ours) / sum(theirs):.0%}"]


def _symmetric_row(ring: str, n: int = SIDE) -> Row:
    c, a, b = operands(ring, n, n, n)
    runs = [
        verified(matmul_acc, ring, (c, a, b)),
        verified(syrk_acc, ring, (c, a), triangle="lower"),
        verified(syrk_acc, ring, (c, a), triangle="both"),
        verified(square_acc, ring, (c, a)),
    ]
    whole, *others = in_turns([run.call for run in runs])
    peaks = ", ".join(f"{run.metrics.memory.workspace_bytes / MIB:.1f}" for run in runs[:2])
    return ring, duration(whole), *(f"{seconds / whole:.2f}" for seconds in others), peaks


def main() -> None:
    if PUBLISHED.is_dir():
        header = ["formula", "unoptimised", "PLinOpt", "mulacc", "shorter by"]
        publish("counts", table(header, map(_counts_row, PLINOPT)))
    header = ["field", "a·b", "a·aᵀ, one triangle", "a·aᵀ, both", "a·a", "MiB of workspace: a·b, triangle"]
    publish("symmetric", table(header, map(_symmetric_row, FIELDS)))
