"""`python -m benchmarks [SUBJECT …] [OPTION …]`. The default is the grid."""

import itertools
import os
import pkgutil
import sys

SUBJECTS = {
    "grid": "grid.command:main",
    "loops": "loops.command:main",
    "borrowing": "borrowing:main",
    "matrices": "matrices:main",
    "polynomials": "polynomials:main",
    "large_matrices": "mapped:matrices",
    "headline": "mapped:polynomials",
    "write_back": "mapped:write_back",
    "sparse": "sparse:main",
    "spectra": "spectra:main",
    "verification": "verification:main",
    "builds": "builds:main",
    "formulas": "formulas:main",
    "service": "service:main",
    "service_load": "service_load:main",
    "buffers": "buffers:main",
    "soak": "soak:main",
    "cluster": "cluster:main",
    "cutoffs": "cutoffs:main",
    "plans": "plans:main",
}
PARTS_OF_THE_GRID = {"comparison": [], "batches": ["--group", "batches"], "fields": ["--group", "rings"]}


def main(arguments: list[str]) -> None:
    names = list(itertools.takewhile(lambda word: not word.startswith("-"), arguments))
    options, known = arguments[len(names) :], ", ".join(SUBJECTS | PARTS_OF_THE_GRID)
    for name in names:
        if name not in SUBJECTS | PARTS_OF_THE_GRID:
            sys.exit(f"There is no benchmark {name!r}. The subjects are {known}.")
        if options and name not in ("grid", "loops", "plans", *PARTS_OF_THE_GRID):
            sys.exit(
                f"Only the grid, loops and plans take options, and {name} was given {' '.join(options)}."
            )

    # The libraries read these as they load. OpenBLAS picks its own kernel, unless mulacc is held to AVX2.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
    os.environ.pop("OPENBLAS_CORETYPE", None)
    if os.environ.get("MULACC_ISA") == "avx2":
        os.environ["OPENBLAS_CORETYPE"] = "Haswell"

    for name in names or ["grid"]:
        target = SUBJECTS.get(name, SUBJECTS["grid"])
        run = pkgutil.resolve_name(f"benchmarks.{target}")
        if target == SUBJECTS["grid"]:
            run([*PARTS_OF_THE_GRID.get(name, []), *options], epilog=f"The subjects are {known}.")
        elif name in ("loops", "plans"):
            run(options)
        else:
            run()


if __name__ == "__main__":
    main(sys.argv[1:])
