"""Roots of unity of any order, and the refusals of those that a ring lacks."""

import functools
from collections.abc import Iterator

from mulacc.errors import InvalidRequest, InvalidValue
from mulacc.fields.factors import group_primes, primes_of
from mulacc.fields.field import Field, abridged, is_unit

_LENGTHS_TRIED = 1 << 12  # for a refusal to name the next that would work


@functools.lru_cache(maxsize=256)
def transform_root(field: Field, n: int, negacyclic: bool, given: int | None, pointer: str) -> int:
    """The root for n values, whose order is n or, if `negacyclic`, 2n. `pointer` is to what decides n."""
    order, what = n << negacyclic, f"{'negacyclic ' * negacyclic}transform of length {n}"
    if not (_group(field) % order == 0 if field.is_field else is_unit(field, order)):
        detail = f"{field} has no root of unity of order {order}, and so no {what}"
        raise InvalidValue(f"{detail}: {_lengths(field, n, negacyclic)}", pointer)
    if given is not None:
        if _is_root(field, given, order):
            return given
        detail = f"a {what} needs a root of order {order}, but {_fault(field, given, order, negacyclic)}"
        raise InvalidValue(detail + _suggestion(field, order), "/root")
    if (root := _default(field, order)) is None:
        reason = "q − 1 could not be factored" if field.is_field else f"{field} is no field"
        detail = f"{reason}, so there is no default root: give a root of order {order}"
        raise InvalidRequest(detail + _suggestion(field, order), "/root")
    return root


@functools.lru_cache(maxsize=64)
def primitive_element(field: Field) -> int | None:
    """The least, unless the order of the field's group cannot be factored."""
    if (primes := group_primes(field.characteristic, field.degree)) is None:
        return None
    cofactors = [_group(field) // prime for prime in sorted(primes)]
    return next(x for x in _candidates(field) if all(field.power(x, e) != 1 for e in cofactors))


def _group(field: Field) -> int:
    assert field.order
    return field.order - 1


def _candidates(field: Field) -> Iterator[int]:
    """No element of the prime field generates an extension."""
    return iter(range(field.characteristic if field.degree > 1 else 1, _group(field) + 1))


def _default(field: Field, order: int) -> int | None:
    if order <= 2:
        return field.element((-1) ** (order - 1))
    generator = field.is_field and primitive_element(field)
    return field.power(generator, _group(field) // order) if generator else None


def _is_root(field: Field, x: int, order: int) -> bool:
    """Whether it has that order, and in Z/n also modulo each prime factor of n."""
    lower = (field.power(x, order // prime) for prime in primes_of(order) or ())
    return field.power(x, order) == 1 and all(is_unit(field, field.add(y, -1)) for y in lower)


def _fault(field: Field, x: int, order: int, negacyclic: bool) -> str:
    """What is wrong with a root."""
    name = f"root={abridged(x)}"
    if negacyclic and _is_root(field, x, order // 2):
        return f"{name} has order {order // 2}, as suits negacyclic=False"
    if not negacyclic and _is_root(field, x, 2 * order):
        return f"{name} has order {2 * order}, as suits negacyclic=True"
    if not field.is_field:
        return (
            f"{name} does not have that order modulo every prime factor of {abridged(field.characteristic)}"
        )
    if not x or (primes := group_primes(field.characteristic, field.degree)) is None:
        return f"{name} does not have that order in {field}"
    own = _group(field)
    for prime in primes:
        while own % prime == 0 and field.power(x, own // prime) == 1:
            own //= prime
    return f"{name} has order {abridged(own)} in {field}"


def _suggestion(field: Field, order: int) -> str:
    if not field.is_field:
        return ""
    if (root := _default(field, order)) is not None:
        return f": leave root out, for {abridged(root)}"
    powers = (field.power(x, _group(field) // order) for x in _candidates(field))
    return f": root={next(x for x in powers if _is_root(field, x, order))} would do"


def _lengths(field: Field, n: int, negacyclic: bool) -> str:
    """The lengths that would work."""
    if not field.is_field:
        return f"that order must be coprime to {abridged(field.characteristic)}"
    if negacyclic and field.characteristic == 2:
        return "in characteristic 2, x^n + 1 is x^n − 1, so leave negacyclic out"
    longest = _group(field) >> negacyclic
    text = f"the length must divide {'(q − 1)/2' if negacyclic else 'q − 1'} = {abridged(longest)}"
    if (twos := longest & -longest) > 2:
        text += f", as the powers of two up to {twos} do"
    if negacyclic and n % twos == 0 < twos - 1:
        return f"{text}; to stop early, as ML-KEM does, take axis 0 of the shape ({twos}, {n // twos})"
    padded = (*range(n, n + _LENGTHS_TRIED), 1 << n.bit_length())
    size = next((x for x in padded if longest % x == 0), None)
    return f"{text}; the next such length is {size}, to which ntt's `size` pads" if size else text
