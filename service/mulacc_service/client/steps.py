"""Several verbs in one request."""

import dataclasses
import uuid
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mulacc import store
from mulacc.errors import InvalidRequest
from mulacc.fields import Field, parse_field
from mulacc.files import parse_integer
from mulacc.metrics import Metrics
from mulacc.operands.carried import agreed_field
from mulacc.running.verb import COUNTS
from mulacc_service.client.buffers import Buffers
from mulacc_service.client.connection import Connection
from mulacc_service.client.exchange import metrics_of, verb_named
from mulacc_service.client.layout import plain_inputs
from mulacc_service.client.staging import Staging, plain


@dataclasses.dataclass(frozen=True, slots=True)
class View(store.View):
    """Part of a buffer. In `Client.steps`, `advance` moves its ranges each round, as in `{"rows": 1}`."""

    advance: Mapping[str, int] | None = None


class StepsResult(NamedTuple):
    """For each step, its result in the last round or the `Buffer` that it wrote; and the metrics of all."""

    results: list[Any]
    metrics: Metrics


class PlainSteps:
    """A request to /steps as JSON has it. Its `value` is the answer, in the same form."""

    path = "/steps"

    def __init__(self, request: Mapping[str, Any], key: str | None = None) -> None:
        self.body: dict[str, Any] = plain(dict(request))
        steps = self.body.get("steps")
        writes = any(map(_writes, steps)) if isinstance(steps, list) else False
        self.headers = {"Idempotency-Key": key or uuid.uuid4().hex} if key or writes else {}
        self.metrics: Metrics | None = None
        self.value: Any = None

    def finish(self, answer: dict[str, Any]) -> None:
        self.value, self.metrics = answer, metrics_of(answer)

    def close(self) -> None:
        pass


class Steps(PlainSteps):
    """The same from Python's values. Its `value` is a `StepsResult`."""

    def __init__(
        self,
        connection: Connection,
        steps: Iterable[Mapping[str, Any]],
        *,
        repeat: int = 1,
        field: Any = None,
        idempotency_key: str | None = None,
    ) -> None:
        self._buffers, self._steps, fields = Buffers(connection), list[_Step](), dict[str, Field]()

        def field_of(name: str) -> Field:
            if name not in fields:
                fields[name] = parse_field(self._buffers.describe(name).field)
            return fields[name]

        try:
            for step in steps:
                self._steps.append(_Step(connection, dict(step), field, field_of))
                fields.update(dict.fromkeys(self._steps[-1].into, self._steps[-1].result_field))
        except BaseException:
            self.close()
            raise
        super().__init__({"steps": [step.body for step in self._steps], "repeat": repeat}, idempotency_key)

    def finish(self, answer: dict[str, Any]) -> None:
        describe, results = cache(self._buffers.describe), list[Any]()
        for step, own in zip(self._steps, answer["results"], strict=True):
            if "buffers" in own:
                results.append(tuple(describe(x["name"]) for x in own["buffers"]))
            else:
                results.append(describe(own["buffer"]["name"]) if "buffer" in own else step.result(own))
        self.metrics = metrics_of(answer)
        self.value = StepsResult(results, self.metrics)

    def close(self) -> None:
        for step in self._steps:
            step.close()


class _Step(Staging):
    """No array of the caller's changes, so `c` is a buffer or is left out."""

    def __init__(
        self, connection: Connection, keys: dict[str, Any], field: Any, field_of: Callable[[str], Field]
    ) -> None:
        self._verb = verb = verb_named(keys.pop("verb", None))
        if missing := [role for role in verb.inputs if role not in keys]:
            raise InvalidRequest(f"a step of {verb.word()} needs the operand {missing[0]}")
        options = verb.settled(keys)
        operands = {role: x for role in verb.operands if (x := options.pop(role, None)) is not None}
        self._field_of = field_of
        options["field"] = agreed_field(options.get("field"), operands) or field
        super().__init__(connection, verb.rank, operands, options)
        if not isinstance(self._given.get("c", View("")), store.View):
            raise InvalidRequest("in a step, c must be a buffer's name or a View, or be left out", "/c")
        given = {
            role: self._converted(role, x, options, verb.takes_compact) for role, x in self._given.items()
        }
        self._unsigned = plain_inputs(self._field, given, verb.rank)
        if self._limbs is False:
            self._unsigned = {role for role, x in given.items() if getattr(x, "dtype", None) == np.uint64}
        into = options.get("into") or ()
        self.into = [into] if isinstance(into, str) else into
        self.result_field = parse_field(COUNTS) if verb.counts else self._field
        self._write_request(given, options, None)
        self.body["verb"] = verb.path()[1:]

    def result(self, answer: dict[str, Any]) -> Any:
        verb, field = self._verb, self.result_field
        lists = [np.array(answer[key], dtype=object) for key in verb.makes or "c" if key in answer]
        if field.order is None:
            return np.frompyfunc(_integer, 1, 1)(lists[0])
        arrays = [field.from_ints(map(_integer, x.flat), x.shape) for x in lists]
        return self._encoded(verb, arrays)

    def _buffer_field(self, name: str) -> Field:
        return self._field_of(name)


def _integer(value: int | str) -> int:
    return parse_integer(value) if isinstance(value, str) else value


def _writes(step: object) -> bool:
    """Only then does it need a key, which a client that may only read cannot have."""
    return isinstance(step, dict) and bool(
        step.get("into") or step.get("overwrite") or type(step.get("c")) is dict
    )
