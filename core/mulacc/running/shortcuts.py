"""Runs a verb. A small call that is like an earlier one skips the checks and the planner.

Two calls are alike when their options are equal and their arrays have the same types, shapes and strides.
What is left to check is where the arrays lie and what they hold, and that is done natively. A call that
fails there takes the long way, to its refusal. For a plain product, sizes that round alike are enough.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from mulacc._kernels.engine import Control, find_invalid, with_default_floats
from mulacc._kernels.shortcuts import Shortcut, Shortcuts, Unchanging
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.formulas.compiled import CompiledFormula
from mulacc.metrics import Metrics
from mulacc.operands.bits import Bits
from mulacc.operands.fixed import Fixed
from mulacc.operands.options import Choices
from mulacc.running.calls import check_arguments, prepare, prepare_checked
from mulacc.running.execution import PreparedKernel
from mulacc.running.prepared import Guarded, Prepared
from mulacc.running.stepping import PreparedSteps
from mulacc.running.verb import Verb
from mulacc.sharing import reading

# A call's options with their defaults, in the order in which they follow the verb's own.
OPTIONS: dict[str, Any] = {
    "field": None,
    "alpha": 1,
    "beta": 1,
    "algorithm": "auto",
    "workspace_bytes": None,
    "threshold": None,
    "threads": None,
    "borrow": None,
    "verify": False,
    "limbs": None,
    "reduce": False,
    "coefficients": False,
    "durability": "journal",
}

# What a key holds by value, and what it may hold by identity because it never changes.
_KEYABLE = (type(None), int, str, list, tuple, np.ndarray, np.integer, np.bool_, type, Field, CompiledFormula)
_MOST_REMEMBERED = 256

# Makes the lazy result of a call with a Dask operand. The cluster lies above the verbs, so `mulacc` sets it.
on_dask: Callable[[type[Verb], dict[str, Any]], Any]

_checked: dict[bytes, tuple[tuple[Verb, Choices, bool | None], object]] = {}


def _long_way(
    verb: type[Verb], operands: tuple[Any, ...], options: tuple[Any, ...], key: bytes | None
) -> Any:
    if key is None and Bits in map(type, operands) and (metrics := _by_memory(verb, operands, options)):
        return metrics
    if key is None or not (known := _checked.get(key)) or _holds_objects(operands):
        arguments = _by_name(verb, operands, options)
        if verb.axes and any(hasattr(operand, "__dask_graph__") for operand in operands):
            return on_dask(verb, arguments)  # noqa: F821
        checked = check_arguments(verb, arguments)
        if key is None or not (kept := keeping(operands, options)):
            return prepare_checked(*checked, operands).run()
        known = checked, kept
        # "auto" follows the free memory, and nothing here may outlive a `Fixed`.
        has_fixed = any(isinstance(x, Fixed) for x in arguments.values())
        if not has_fixed and not isinstance(arguments["workspace_bytes"], str):
            if len(_checked) >= _MOST_REMEMBERED:
                _checked.clear()
            _checked[key] = known
    prepared = prepare_checked(*known[0], operands)
    return shortcut_of(prepared, operands, known[1], accumulate) or prepared.run()


def _by_memory(verb: type[Verb], operands: tuple[Any, ...], options: tuple[Any, ...]) -> Metrics | None:
    """A shortcut takes the arrays of `Bits`. Its key has their columns, doubled, plus 1 for the big order."""
    arrays, forms = [], []
    for x in operands:
        if (is_packed := type(x) is Bits) and not x.packed.flags.aligned:
            return None
        arrays.append(x.packed if is_packed else x)
        forms.append(2 * x.columns + (x.bitorder == "big") if is_packed else -1)
    metrics: Metrics | None = _packed_shortcuts.call(verb, (*arrays,), (forms, *options))
    return metrics


def _packed_way(
    verb: type[Verb], arrays: tuple[Array, ...], options: tuple[Any, ...], key: bytes | None
) -> Metrics | Shortcut | None:
    if key is None or not (kept := keeping(arrays, options)):
        return None
    operands = [
        x if form < 0 else Bits(x, form // 2, bitorder="big" if form % 2 else "little")
        for x, form in zip(arrays, options[0], strict=True)
    ]
    prepared = prepare_checked(*check_arguments(verb, _by_name(verb, (*operands,), options[1:])), operands)
    return shortcut_of(prepared, arrays, kept) or prepared.run()


def keeping(operands: tuple[Array, ...], options: tuple[Any, ...]) -> tuple[Any, ...] | None:
    """What a key names by its address, which must live as long. None if the key does not decide the call."""
    # What an object array holds may bring the field.
    options = (*(x for x in options if not isinstance(x, Unchanging)),)  # A key has their serial numbers.
    if _holds_objects(operands) or not all(map(_is_keyable, options)):
        return None
    return (*map(type, operands), *[(type(x), x.dtype) if isinstance(x, np.ndarray) else x for x in options])


def shortcut_of(
    prepared: Guarded, operands: tuple[Array, ...], kept: object, call: Callable[..., Any] | None = None
) -> Shortcut | None:
    """If inputs must be reduced, it leaves their copies to `call`."""
    if isinstance(prepared, PreparedSteps):
        choices, arrays = prepared.choices, prepared.operands
        if found := with_default_floats(prepared.verb.as_accumulation, choices, arrays.shapes[0]):
            prepared = PreparedKernel(found[0], choices, arrays, found[1])
    if not isinstance(prepared, PreparedKernel) or prepared.operands.converted:
        return None
    # A shortcut takes a `Fixed`'s own values, and not another form of them.
    planned = {id(memo.values) for memo in prepared.operands.fixed.values()}
    if any(isinstance(x, Fixed) and id(x.values) not in planned for x in operands):
        return None
    # The operands' own dtypes are in its key, and the product may have views with others.
    shortcut, choices = prepared.shortcut((kept, [np.asarray(x).dtype for x in operands])), prepared.choices
    if shortcut and call and choices.reduce and not choices.overwrite and choices.stored.family == "word":
        shortcut.mend = partial(
            _on_reduced, call, choices.stored, len(operands) - len(prepared.operands.inputs)
        )
    return shortcut


def _on_reduced(
    call: Callable[..., Any],
    field: Field,
    written: int,
    verb: type[Verb],
    operands: tuple[Any, ...],
    options: Any,
) -> Any:
    """The call on reduced copies of the inputs that need them. None if there are none."""
    inputs = {id(x): x for x in operands[written:] if type(x) is np.ndarray and x.dtype.kind in "iu"}

    if written and any(np.may_share_memory(operands[0], x) for x in inputs.values()):
        return None  # The copies would hide what the long way may refuse.

    def reduced() -> dict[int, Array]:
        return {
            i: field.reduce(x)
            for i, x in inputs.items()
            if find_invalid(field.ring, x, False, 1, Control()) is not None
        }

    if not (copies := reading(verb.inputs[0], inputs.values(), reduced)):
        return None
    answer = call(verb, (*[copies.get(id(x), x) for x in operands],), options)
    if written:
        answer.memory.workspace_bytes += (size := sum([x.nbytes for x in copies.values()]))
        answer.plan += f", on {size} bytes of converted operands"
    return answer


def _holds_objects(operands: tuple[Array, ...]) -> bool:
    return any(np.asarray(x).dtype.hasobject for x in operands)


def in_order(function: str, options: Mapping[str, Any]) -> tuple[Any, ...]:
    """The keywords of the function of that name, as `accumulate` takes them."""
    _require_known(function, options)
    return (*{**OPTIONS, **options}.values(),)


def prepare_call(verb: type[Verb], options: Mapping[str, Any], **own: Any) -> Prepared:
    """What a public `prepare_*` gives. `own` are the verb's operands and its own options."""
    _require_known(f"prepare_{verb.name}", options)
    return prepare(verb, {**own, **options})


def _require_known(function: str, options: Mapping[str, Any]) -> None:
    if unknown := options.keys() - OPTIONS.keys():
        raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")


def _by_name(verb: type[Verb], operands: tuple[Any, ...], options: tuple[Any, ...]) -> dict[str, Any]:
    names = (*verb.operands, *[option.name for option in verb.options], *OPTIONS)
    return dict(zip(names, operands + options, strict=True))


def _is_keyable(option: Any) -> bool:
    return isinstance(option, _KEYABLE) and (
        type(option) in (list, tuple) or not isinstance(option, list | tuple)
    )


_shortcuts, _packed_shortcuts = Shortcuts(_long_way), Shortcuts(_packed_way)

# accumulate(verb, operands, options) gives the metrics, or for a Dask operand the lazy result.
accumulate = _shortcuts.call
