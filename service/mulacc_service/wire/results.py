"""A product's answer as JSON text, and how long that will be."""

import io
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic_core import to_json

from mulacc.fields import Field
from mulacc.fields.limbs import Shape
from mulacc.files import write_array
from mulacc.metrics import Metrics
from mulacc.operands.coefficients import prime_field, unpacked
from mulacc.store import Buffer
from mulacc_service.wire.values import PIECE


def text_size(shape: Shape, bits: int) -> int:
    """A bound on the JSON of an array whose elements have at most `bits` bits."""
    lists = math.prod(max(1, length) for length in shape[:-1])
    return lists * 3 + math.prod(shape) * (bits * 302 // 1000 + (2 if bits <= 53 else 5))


def inline_result(
    name: str,
    values: Mapping[str, np.ndarray],
    field: Field,
    integers: str | None,
    coefficients: bool,
    metrics: Metrics,
) -> bytes:
    """`name` is the request's field, and `field` that of the values, which may be counts."""
    text = io.BytesIO()  # It gives up its bytes without a copy.
    text.write(b'{"field":%s' % to_json(name))
    for key, array in values.items():
        text.write(b',"%s":' % key.encode())
        shown = (unpacked(array, field), prime_field(field)) if coefficients else (array, field)
        text.writelines(_values(*shown, integers))
    text.write(_ending(metrics))
    return text.getvalue()


def _values(array: np.ndarray, field: Field, integers: str | None) -> Iterator[bytes]:
    if array.size and array.ndim in (1, 2) and field.order and not field.limbs:
        return _words(array, integers == "strings" if integers else field.order > 2**53)
    return write_array(array, field, "json", integers=integers)


def _words(c: np.ndarray, quoted: bool) -> Iterator[bytes]:
    """A vector or a matrix of machine words, not empty. Pydantic prints them faster than Python does."""
    step = PIECE * len(c) // c.size
    for start in range(0, len(c), step or 1):
        yield b"," if start else b"["
        if not step:
            yield from _words(c[start], quoted)
        elif not quoted:
            yield to_json(c[start : start + step].tolist())[1:-1]
        else:
            text = to_json(c[start : start + step].tolist())[c.ndim : -c.ndim].replace(b",", b'","')
            yield b'"%s"' % text if c.ndim == 1 else b'["%s"]' % text.replace(b']","[', b'"],["')
    yield b"]"


def stored_result(buffer: Buffer, metrics: Metrics) -> bytes:
    changed = {"name": buffer.name, "version": buffer.version, "shape": buffer.shape}
    return to_json({"field": buffer.field.name, "buffer": changed})[:-1] + _ending(metrics)


def _ending(metrics: Metrics) -> bytes:
    return b',"metrics":%s}' % to_json(_metrics(metrics))


def _metrics(metrics: Metrics) -> dict[str, Any]:
    # Spelt out, since `dataclasses.asdict` takes longer than a small product.
    operations, memory = metrics.operations, metrics.memory
    members = {
        "algorithm": metrics.algorithm,
        "plan": metrics.plan,
        "threads": metrics.threads,
        "seconds": metrics.seconds,
        "verified": metrics.verified,
        "operations": {
            "mul": operations.mul,
            "add": operations.add,
            "sca": operations.sca,
            "classical_mul": operations.classical_mul,
        },
        "memory": {
            "operand_bytes": memory.operand_bytes,
            "workspace_bytes": memory.workspace_bytes,
            "journal_bytes": memory.journal_bytes,
            "recursion_depth": memory.recursion_depth,
            "scratch_file_bytes": memory.scratch_file_bytes,
        },
        "advice": metrics.advice,
    }
    if metrics.workers is not None:
        members |= {"workers": metrics.workers, "bytes_moved": metrics.bytes_moved}
    return members
