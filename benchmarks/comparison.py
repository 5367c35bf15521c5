"""The headline tables and plots: mulacc beside dgemm, python-flint, FFLAS and NTL, on one thread."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.harness import MIB, ROOT, best_seconds, duration, publish, table
from benchmarks.trials import Case, Trial, trial
from mulacc import machine

MATRIX_FIELDS = ("GF(251)", "GF(65521)", "GF(2^31-1)", "GF(2^60-93)")
POLYNOMIAL_FIELDS = ("GF(998244353)", "GF(2^31-1)", "GF(2^60-93)", "goldilocks")
SIDE, LENGTH = 2048, 1 << 20
SIDES, LENGTHS = (256, 512, 1024, 2048), (1 << 14, 1 << 16, 1 << 18, 1 << 20, 1 << 22)
PANELS = (
    ("matrix", "GF(65521)", SIDES),
    ("matrix", "GF(2^60-93)", SIDES),
    ("polynomial", "GF(998244353)", LENGTHS),
    ("polynomial", "GF(2^60-93)", LENGTHS),
)
COLOURS = {"mulacc": "#c0392b", "wheel": "#2471a3", "NTL": "#7f8c8d", "FFLAS": "#1e8449"}
Row = tuple[str, ...]


def dgemm_seconds(n: int) -> float:
    x = np.random.default_rng(0).random((n, n))
    y = x.T.copy()
    return best_seconds(functools.partial(np.matmul, x, y))


def mebibytes(size: int) -> str:
    return f"{size / MIB:.{0 if size >= 10 * MIB else 1}f} MiB"


def mine(case: Case, **options: Any) -> Trial:
    result = trial(case, "mulacc", **options)
    assert result
    return result


def beside(ours: Trial, theirs: Trial | None) -> str:
    if theirs is None:
        return "–"
    ratio = theirs.seconds / ours.seconds
    return f"{duration(theirs.seconds)} (**{ratio:.1f}×**), {mebibytes(theirs.extra_bytes)}"


def own(ours: Trial) -> str:
    return f"{duration(ours.seconds)}, {mebibytes(ours.extra_bytes)}"


def matrices() -> Iterator[Row]:
    for field in MATRIX_FIELDS:
        case = Case("matrix", field, SIDE)
        ours, dgemm = mine(case), dgemm_seconds(SIDE)
        peers = (beside(ours, trial(case, peer)) for peer in ("FFLAS", "NTL", "wheel"))
        yield field, own(ours), f"{ours.seconds / dgemm:.2f}", *peers


def polynomials() -> Iterator[Row]:
    for field in POLYNOMIAL_FIELDS:
        case = Case("polynomial", field, LENGTH)
        ours = mine(case)
        yield field, own(ours), *(beside(ours, trial(case, peer)) for peer in ("NTL", "wheel"))


def held_to_avx2() -> Iterator[Row]:
    for field in MATRIX_FIELDS:
        case = Case("matrix", field, SIDE)
        ours = mine(case, avx2=True)
        yield field, own(ours), beside(ours, trial(case, "FFLAS", avx2=True, target="haswell"))


def memory() -> Iterator[Row]:
    largest = [Case("matrix", field, 4096) for field in ("GF(251)", "GF(2^60-93)")]
    largest += [Case("polynomial", field, 1 << 22) for field in ("GF(998244353)", "goldilocks")]
    for case in largest:
        yield f"{case.kind} of {case.n:,}", case.field, own(mine(case)), own(mine(case, workspace_bytes=0))


def plot(name: str, label: str, value: Callable[[Trial], float]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 3.2), layout="constrained")
    for axes, (kind, field, sizes) in zip(figure.subplots(1, len(PANELS)), PANELS, strict=True):
        for contender, colour in COLOURS.items():
            if points := [(n, value(x)) for n in sizes if (x := trial(Case(kind, field, n), contender))]:
                legend = "python-flint wheel" if contender == "wheel" else contender
                axes.plot(*zip(*points, strict=True), "o-", color=colour, label=legend, markersize=4)
        axes.set_xscale("log", base=2)
        axes.set(yscale="log", title=f"{kind}, {field}", xlabel="n" if kind == "matrix" else "length")
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8, loc="upper left")
    figure.supylabel(label, fontsize=10)
    figure.savefig(ROOT / "docs" / name, dpi=90)


def main() -> None:
    tables = {
        "matrices": table(
            ("n = 2048", "mulacc", "over dgemm's time", "FFLAS", "NTL", "python-flint wheel"), matrices()
        ),
        "polynomials": table(("length 2^20", "mulacc", "NTL", "python-flint wheel"), polynomials()),
    }
    for name, text in tables.items():
        publish(name, text)
    publish("memory", table(("product", "field", "default", "`workspace_bytes=0`"), memory()))
    if "avx2" in machine.instruction_sets():
        publish("avx2", table(("n = 2048", "mulacc", "FFLAS"), held_to_avx2()))
    plot("time.png", "seconds", lambda x: x.seconds)
    plot("memory.png", "MiB beyond the operands", lambda x: max(x.extra_bytes / MIB, 0.1))
