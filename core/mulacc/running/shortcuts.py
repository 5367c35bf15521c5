"""Runs a verb. A small call that is like an earlier one skips the checks and the planner.

Two calls are alike when their options are equal and their arrays have the same types, shapes and strides.
What is left to check is where the arrays lie and what they hold, and that is done natively. A call that
fails there takes the long way, to its refusal. For a plain product, sizes that round alike are enough.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mulacc._kernels.engine import with_default_floats
from mulacc._kernels.shortcuts import Shortcut, Shortcuts, Unchanging
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.formulas.compiled import CompiledFormula
from mulacc.operands.fixed import Fixed
from mulacc.operands.options import Choices
from mulacc.running.calls import check_arguments, prepare_checked
from mulacc.running.execution import PreparedKernel
from mulacc.running.prepared import Guarded
from mulacc.running.stepping import PreparedSteps
from mulacc.running.verb import Verb

# The order of a call's options, after the verb's own.
OPTIONS = (
    "field",
    "alpha",
    "beta",
    "algorithm",
    "workspace_bytes",
    "threshold",
    "threads",
    "borrow",
    "verify",
    "limbs",
    "reduce",
    "coefficients",
    "durability",
)
_DEFAULTS: dict[str, Any] = dict.fromkeys(OPTIONS) | {
    "alpha": 1,
    "beta": 1,
    "algorithm": "auto",
    "durability": "journal",
}
_DEFAULTS |= dict.fromkeys(("verify", "reduce", "coefficients"), False)

# What a key holds by value, and what it may hold by identity because it never changes.
_KEYABLE = (type(None), int, str, list, tuple, np.ndarray, np.integer, np.bool_, type, Field, CompiledFormula)
_MOST_REMEMBERED = 256

# Makes the lazy result of a call with a Dask operand. The cluster lies above the verbs, so `mulacc` sets it.
on_dask: Callable[[type[Verb], dict[str, Any]], Any]

_checked: dict[bytes, tuple[tuple[Verb, Choices, bool | None], object]] = {}


def _long_way(
    verb: type[Verb], operands: tuple[Any, ...], options: tuple[Any, ...], key: bytes | None
) -> Any:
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
    return shortcut_of(prepared, operands, known[1]) or prepared.run()


def keeping(operands: tuple[Array, ...], options: tuple[Any, ...]) -> tuple[Any, ...] | None:
    """What a key names by its address, which must live as long. None if the key does not decide the call."""
    # What an object array holds may bring the field.
    options = (*(x for x in options if not isinstance(x, Unchanging)),)  # A key has their serial numbers.
    if _holds_objects(operands) or not all(map(_is_keyable, options)):
        return None
    return (*map(type, operands), *[(type(x), x.dtype) if isinstance(x, np.ndarray) else x for x in options])


def shortcut_of(prepared: Guarded, operands: tuple[Array, ...], kept: object) -> Shortcut | None:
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
    return prepared.shortcut((kept, [np.asarray(x).dtype for x in operands]))


def _holds_objects(operands: tuple[Array, ...]) -> bool:
    return any(np.asarray(x).dtype.hasobject for x in operands)


def with_defaults(**options: Any) -> dict[str, Any]:
    """All of `OPTIONS`, in their order."""
    if unknown := options.keys() - _DEFAULTS.keys():
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    return _DEFAULTS | options


def in_order(**options: Any) -> tuple[Any, ...]:
    """Options as `accumulate` takes them."""
    return (*with_defaults(**options).values(),)


def _by_name(verb: type[Verb], operands: tuple[Any, ...], options: tuple[Any, ...]) -> dict[str, Any]:
    names = (*verb.operands, *[option.name for option in verb.options], *OPTIONS)
    return dict(zip(names, operands + options, strict=True))


def _is_keyable(option: Any) -> bool:
    return isinstance(option, _KEYABLE) and (
        type(option) in (list, tuple) or not isinstance(option, list | tuple)
    )


_shortcuts = Shortcuts(_long_way)

# accumulate(verb, operands, options) gives the metrics, or for a Dask operand the lazy result.
accumulate = _shortcuts.call
