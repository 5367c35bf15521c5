"""The table of verbs, and the public functions that stand for its rows."""

import inspect
import typing

import pytest

import mulacc
from mulacc.verbs import VERBS
from mulacc.verbs.types import Options


@pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)
def test_signatures_show_what_the_verb_declares(verb):
    names = [f"{verb.name}_acc", f"prepare_{verb.name}"]
    running, preparing = (inspect.signature(getattr(mulacc, name)).parameters for name in names)
    assert set(names) <= set(mulacc.__all__)
    named = {*verb.operands, *(x.name for x in verb.options)}
    assert running.keys() in (named | Options.__annotations__.keys(), named | {"options"})
    assert [(x.name, x.kind, x.default) for x in running.values()] == [
        (x.name, x.kind, x.default) for x in preparing.values()
    ]
    assert typing.Any not in typing.get_type_hints(getattr(mulacc, names[0])).values()
