"""The names of the algorithms."""

import difflib

from mulacc.errors import AlgorithmNotApplicable, InvalidRequest
from mulacc.planner.plan import refusal

MATRIX_ALGORITHMS = ("auto", "classical", "strassen-winograd")
_TRANSFORMS = ("fft", "tft", "multi-prime-fft", "block-fft", "additive-fft")
POLYNOMIAL_ALGORITHMS = ("auto", "classical", "karatsuba", "toom-3", "toom-4", *_TRANSFORMS)


def unknown_algorithm(name: str, known: tuple[str, ...]) -> AlgorithmNotApplicable | InvalidRequest:
    """The refusal of a name that is not among `known`, which is one of the two tuples above."""
    if name in MATRIX_ALGORITHMS + POLYNOMIAL_ALGORITHMS:
        kind = "matrices" if name in MATRIX_ALGORITHMS else "polynomials"
        return refusal(f"{name} multiplies {kind}; here use {', '.join(known)}")
    nearest = difflib.get_close_matches(name[:80].lower(), known, 1, 0.7)
    nearest = nearest or [x for x in known if len(name) > 3 and name.lower() in x.split("-")]
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"use {', '.join(known)} or a formula"
    return InvalidRequest(f"there is no algorithm {name[:80]!r}: {hint}", "/algorithm")
