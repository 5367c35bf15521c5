"""An operation whose results take the place of an input, as those on a buffer or a file do."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mulacc._kernels.engine import Control
from mulacc.checks.operands import check_operands
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operation import Operation, PreparedOperation


class PreparedReplacement(PreparedOperation):
    """Where the results have just the shape of the input `kind.replaced`, that input ends as them.

    Otherwise it is only read. A remainder comes before its quotient.
    """

    def __init__(self, kind: type[Operation], inputs: Mapping[str, Array], **options: Any) -> None:
        assert kind.replaced
        super().__init__(kind, inputs, {kind.replaced}, **options)
        self._target = inputs[kind.replaced]
        if self.operation.becomes:
            names = (*sorted(kind.inputs, key=lambda name: name != kind.replaced),)
            check_operands(self.choices.field, names, (*(np.asarray(inputs[name]) for name in names),))
        else:
            self.in_place.clear()

    @property
    def content(self) -> Array:
        """After `run`: the results, as one array."""
        if len(self.results) == 1:
            return self.results[0]
        return np.concatenate(self.results[::-1], axis=len(self.operation.batch))

    def run(self, control: Control | None = None) -> Metrics:
        metrics = super().run(control)
        # An input that had to be reduced was copied.
        if self.operation.becomes and not any(np.may_share_memory(self._target, x) for x in self.results):
            self._target[...] = self.content
        return metrics
