"""`python -m benchmarks [NAME …]` runs benchmarks, each of which rewrites its figures in the docs."""

import argparse
import os
import pkgutil

HEADLINE = ("comparison", "matrices")
OTHERS = (
    "polynomials",
    "headline",
    "batches",
    "large_matrices",
    "fields",
    "formulas",
    "service",
    "service_load",
    "buffers",
    "soak",
    "cluster",
    "cutoffs",
)
ELSEWHERE = {"headline": "mapped:polynomials", "large_matrices": "mapped:matrices"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"{', '.join(HEADLINE)} (the default), {', '.join(OTHERS)}"
    )
    names = parser.parse_args().names or HEADLINE
    if unknown := [name for name in names if name not in HEADLINE + OTHERS]:
        parser.error(f"there is no benchmark {unknown[0]!r}")

    # dgemm is the yardstick: one thread, on the kernel that OpenBLAS picks for itself.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for setting in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(setting, None)
    for name in names:
        pkgutil.resolve_name("benchmarks." + ELSEWHERE.get(name, f"{name}:main"))()


if __name__ == "__main__":
    main()
