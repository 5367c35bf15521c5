"""Checks the selected set's products of matrices of spectra, with signed bytes, against Python's integers."""

from collections.abc import Iterable

import numpy as np

from mulacc import machine
from mulacc._kernels import domains, engine
from mulacc.fields import Field
from mulacc.planner.known_answers.sample import WORKSPACE, elements
from mulacc.planner.plan import methods_of
from mulacc.planner.polynomial.convolvers import own_roots


def spectra_fault(fields: Iterable[Field]) -> str | None:
    """The fields have roots. The polynomials are constants, in matrices that take every size of tile."""
    for field in fields:
        convolver = own_roots(methods_of(field, machine.active_isa()).costs)
        assert convolver
        domain = domains.ValueDomain(convolver.native, 32, 0, 3)
        kernel = domains.Sums(domain, domains.Source(None, True), domains.Source(None, False), None, 0)
        a, b = elements(field, (5, 3, 1, 1), 0).astype(np.int8), elements(field, (3, 5, 1), 1)
        c, whole = field.zeros((5, 1, 5, 1)), engine.Part.whole
        engine.accumulate(kernel, c, a, b, 1, False, 1, 1, whole, 1, WORKSPACE, 1, engine.Control())
        if (c != (a.astype(object) * b.astype(object)).sum(1, keepdims=True) % field.order).any():
            return f"a product of matrices of spectra over {field} was wrong"
    return None
