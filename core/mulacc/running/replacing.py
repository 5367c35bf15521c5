"""An operation whose results take the place of an input, as those on a buffer or a file do."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mulacc.fields.limbs import Array
from mulacc.running.operation import Operation, PreparedOperation


class PreparedReplacement(PreparedOperation):
    """Where the results have just the shape of the input `kind.replaced`, that input ends as them.

    Otherwise it is only read. A remainder comes before its quotient.
    """

    def __init__(self, kind: type[Operation], inputs: Mapping[str, Array], **options: Any) -> None:
        assert kind.replaced
        super().__init__(kind, inputs, {kind.replaced}, **options)
        if self.operation.becomes:
            self._aim_at(kind.replaced, inputs[kind.replaced], {kind.replaced})
        else:
            self.in_place.clear()

    @property
    def content(self) -> Array:
        """After `run`: the results, as one array."""
        if len(self.results) == 1:
            return self.results[0]
        return np.concatenate(self.results[::-1], axis=len(self.operation.batch))
