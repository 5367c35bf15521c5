import flint
import gmpy2
import numpy as np
import pytest
import sympy

import mulacc


def objects(kind, values):
    array = np.empty(len(values), object)
    array[:] = [kind(value) for value in values]
    return array


@pytest.mark.parametrize("kind", [gmpy2.mpz, flint.fmpz, sympy.Integer, np.int8])
@pytest.mark.parametrize(("field", "alpha"), [(17, 1), ("bn254", 1), ("Z", 1), ("Z", 2**600)])
def test_any_librarys_integers(kind, field, alpha):
    c, a, b = (objects(kind, values) for values in ([1, 1, 1], [1, 2], [3, 1]))
    mulacc.polymul_acc(c, a, b, field=field, alpha=alpha, verify=True)
    assert c.tolist() == [1 + alpha * x for x in (3, 7, 2)]
    assert type(a[0]) is type(kind(1))


@pytest.mark.parametrize("field", [17, "Z"])
@pytest.mark.parametrize("value", [1.0, True, np.True_, "1", None, sympy.Rational(1, 2), gmpy2.mpq(1, 2)])
def test_what_is_no_integer_is_called_so(field, value):
    c, a = np.zeros(2, object), np.array([1, value], object)
    with pytest.raises(mulacc.InvalidValue, match=r"a\[1\] is .*, which is no integer") as refusal:
        mulacc.polymul_acc(c, a, np.ones(1, int), field=field)
    assert refusal.value.pointer == "/a/1"
    assert not c.any()


def test_another_librarys_integer_out_of_range():
    with pytest.raises(mulacc.InvalidValue, match=r"a\[1\] is 17, but the elements of GF\(17\)"):
        mulacc.polymul_acc(np.zeros(2, int), objects(flint.fmpz, [1, 17]), np.ones(1, int), field=17)
