"""The table of verbs, and the public functions that stand for its rows."""

import inspect
import typing

import numpy as np
import pytest

import mulacc
from mulacc.verbs import VERBS
from mulacc.verbs.types import Options, Running


def keywords(function):
    """Its parameters, with those that its `**options` are typed as."""
    names = set(inspect.signature(function).parameters)
    for typed in typing.get_args(typing.get_type_hints(function).get("options")):
        names = names - {"options"} | typed.__annotations__.keys()
    return names


@pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)
def test_its_functions_take_what_the_verb_declares_and_nothing_else(verb):
    module = getattr(mulacc, verb.group) if verb.group else mulacc
    names = [verb.word().replace("-", "_"), *[f"prepare_{verb.name}"] * verb.written]
    assert set(names) <= set(module.__all__)
    shared = (Running if verb.makes else Options).__annotations__.keys()
    example = {"field": 17, **verb.example}
    if verb.written:
        own = {option.name: example[option.name] for option in verb.options if option.required}
        shape = verb(mulacc.parse_field(17), **own).result_shape(*(np.shape(example[x]) for x in verb.inputs))
        example["c"] = np.zeros(shape, int)
    for function in (getattr(module, name) for name in names):
        assert keywords(function) == {*verb.operands, *(option.name for option in verb.options), *shared}
        function(**example)
        with pytest.raises(TypeError, match="unexpected keyword argument 'private'"):
            function(**example, private=frozenset())
