"""A command's operands, from their files."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mulacc.errors import InvalidRequest, MulaccError
from mulacc.fields import Field
from mulacc.fields.limbs import Array, Shape
from mulacc.operands.coefficients import prime_field
from mulacc.operands.limbs import check_limbs
from mulacc.operands.sparse import Sparse
from mulacc.running.verb import Verb
from mulacc_service.cli import files
from mulacc_service.cli.switches import Switches
from mulacc_service.wire.operands import plain_words


class Operands:
    """The files at `paths`, opened. `load` gives their arrays, with coefficients in the files' own order."""

    def __init__(self, verb: Verb, paths: dict[str, Path], flags: dict[str, Any], stack: ExitStack) -> None:
        self._verb, self._flags, self._switches = verb, flags, Switches(flags, paths)
        self._variables: set[str] = set()  # the letter of polynomials in text, which must be one
        self.coefficients, self.descending = flags["coefficients"], flags.get("order") == "descending"
        self.stored = prime_field(verb.field) if self.coefficients else verb.field  # the files' numbers
        self._limbs = check_limbs(flags["limbs"], self.stored)
        self._sources = {
            role: files.Source(
                x,
                self.stored,
                stack,
                text=verb.takes_polynomial(role),
                number=not verb.rank,
                again=bool(self._switches.shared(role)),
            )
            for role, x in paths.items()
        }
        self._transposed = {role for role in verb.inputs if flags.get(f"transpose_{role}")}
        self.plain_c = False  # over Z, whether c is of uint64 values. All others are then no limbs either

    def load(self, updated: dict[str, Array], *, makes_c: bool = True) -> dict[str, Any]:
        """`updated` has the operand in the file that the result goes into, if there is one."""
        verb, field = self._verb, self._verb.field
        words = {role: x.words for role, x in self._sources.items() if x.words and not self.coefficients}
        arrays = {role: self._load(role, True) for role in self._sources if role not in words}
        arrays |= {role: self.turned(role, array) for role, array in updated.items()}
        if field.order is None:
            words |= {role: x.shape for role, x in updated.items() if field.has_limb_axis(x)}
        shapes = {role: shape_of(array, field) for role, array in arrays.items()} | words
        if verb.makes and verb.rank == 2 and "b" in arrays and _is_row_for(shapes, "a" in words):
            arrays["b"], shapes["b"] = arrays["b"][0], shapes["b"][1:]
        if self._transposed.isdisjoint(words):
            plain = plain_words(verb, shapes, words, self._limbs, not updated)
        elif self._limbs is None and field.order is None:
            raise InvalidRequest(
                "to transpose a uint64 file over Z, say what it holds: --limbs or --no-limbs"
            )
        else:
            plain = set(words) if self._limbs is False else set()
        arrays |= {role: self._load(role, role not in plain) for role in words if role not in arrays}
        self.plain_c = "c" in updated and "c" in plain
        if self.plain_c:
            arrays |= {role: _without_limbs(arrays[role], field) for role in verb.inputs}
        if verb.written and makes_c and not updated:
            shape = verb.grown({role: shape_of(array, field) for role, array in arrays.items()})
            arrays["c"] = self._accumulator(arrays.get("c"), shape)
        return arrays

    def turned(self, role: str, array: Array) -> Array:
        """Transposed, if a flag says so."""
        axes = len(self._verb.field.shape_of(array))
        return array.swapaxes(axes - 2, axes - 1) if role in self._transposed and axes > 1 else array

    def _load(self, role: str, limbs: bool) -> Any:
        # A named algorithm may have to borrow, and only `auto` makes a copy for itself.
        verb, named = self._verb, self._flags.get("algorithm", "auto") != "auto"
        source, switches = self._sources[role], self._switches
        is_eliminated_here = verb.takes_compact and role == "a" and not self._flags["url"]
        stays_sparse = role != "c" if verb.factors else is_eliminated_here
        load = partial(
            source.load,
            role == "c" or (named and not self._flags["url"]),
            limbs,
            vector=(verb.rank == 1 or verb.prefers_vectors) and not self.coefficients,
            sparse=stays_sparse and not self.coefficients and not named,
            descending=self.descending,
            empty=self._flags["empty"],
            variables=self._variables,
        )
        try:
            operand = load(**switches.of(role))
        except MulaccError as error:
            switches.advise(role, error)
            raise
        if switches.shared(role) and not source.is_npy:
            switches.check(role, operand.shape, lambda **others: load(**others).shape)
        if isinstance(operand, Sparse):
            return operand.transposed() if role in self._transposed else operand
        return self.turned(
            role, files.packed_elements(role, operand, verb.field) if self.coefficients else operand
        )

    def _accumulator(self, given: Array | None, shape: Shape) -> Array:
        """A c that was only read can grow: over Z in its limbs, and as a polynomial by high zeros."""
        field = self._verb.field
        if given is None:
            return files.zeros(field, shape, field.limbs)
        own = field.shape_of(given)
        given = _python_integers(given, field) if field.order is None else given
        if own == shape:
            return given
        longer = files.zeros(field, shape, field.limbs)
        start = shape[-1] - own[-1] if self.descending else 0
        longer[(*map(slice, own[:-1]), slice(start, start + own[-1]))] = given
        return longer


def _is_row_for(shapes: dict[str, Shape], a_may_have_limbs: bool) -> bool:
    """Whether a right-hand side b is one line of a table, which can only be meant as a vector."""
    a = shapes["a"][:-1] if a_may_have_limbs and shapes["a"][2:] else shapes["a"]
    return a[-2:-1] != (1,) and shapes["b"] == (1, *a[-2:-1])


def _python_integers(array: Array, field: Field) -> Array:
    return np.array(field.to_ints(array), dtype=object).reshape(field.shape_of(array))


def shape_of(operand: Array | Sparse, field: Field) -> Shape:
    return operand.shape if isinstance(operand, Sparse) else field.shape_of(operand)


def _without_limbs(array: Any, field: Field) -> Any:
    if isinstance(array, Sparse):
        return replace(array, values=_without_limbs(array.values, field))
    return array[..., 0].view(np.int64) if array.shape[-1] == 1 else _python_integers(array, field)
