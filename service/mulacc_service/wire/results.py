"""A product's answer as JSON text or as a .npy file, and how long that will be."""

import io
import json
import math
from collections.abc import Iterator, Mapping, Sequence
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

_NPY = b"npy "  # no JSON starts so


def text_size(shape: Shape, bits: int) -> int:
    """A bound on the JSON of an array whose elements have at most `bits` bits."""
    lists = math.prod(max(1, length) for length in shape[:-1])
    return lists * 3 + math.prod(shape) * (bits * 302 // 1000 + (2 if bits <= 53 else 5))


def array_size(shape: Shape, bits: int) -> int:
    """The same for its elements in binary, with a sign."""
    return math.prod(shape) * (
        1 << max((bits - 1).bit_length() - 3, 0) if bits < 64 else 8 * (bits // 64 + 1)
    )


def inline_result(
    name: str,
    values: Mapping[str, np.ndarray],
    field: Field,
    integers: str | None,
    coefficients: bool,
    metrics: Metrics,
    facts: Mapping[str, Any],
) -> bytes:
    """`name` is the request's field, and `field` that of the values, which may be counts."""
    text = io.BytesIO()  # It gives up its bytes without a copy.
    text.write(b'{"field":%s' % to_json(name))
    for key, array in values.items():
        text.write(b',"%s":' % key.encode())
        shown = (unpacked(array, field), prime_field(field)) if coefficients else (array, field)
        text.writelines(_values(*shown, integers))
    text.writelines(b',"%s":%s' % (key.encode(), to_json(fact)) for key, fact in facts.items())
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


def npy_result(array: np.ndarray, field: Field, coefficients: bool, metrics: Metrics) -> bytes:
    """A line with the metrics, and then the file. An idempotency key keeps both."""
    if coefficients:
        array, field = unpacked(array, field), prime_field(field)
    if field.order is None or not array.flags.c_contiguous:
        pieces: list[Any] = [*write_array(array, field, "npy")]
    else:
        pieces = [next(write_array(array, field, "npy")), array.reshape(-1)]
    return b"".join([_NPY, json.dumps(_metrics(metrics), separators=(",", ":")).encode(), b"\n", *pieces])


def npy_parts(answer: bytes) -> tuple[str, memoryview] | None:
    """The metrics and the file, if it is an answer of `npy_result`."""
    if not answer.startswith(_NPY):
        return None
    end = answer.index(b"\n")
    return answer[len(_NPY) : end].decode(), memoryview(answer)[end + 1 :]


def stored_result(
    field: Field, buffers: Sequence[Buffer], metrics: Metrics, facts: Mapping[str, Any]
) -> bytes:
    changed = [{"name": x.name, "version": x.version, "shape": x.shape} for x in buffers]
    members = {"buffers": changed} if changed[1:] else {"buffer": changed[0]}
    return to_json({"field": field.name, **members, **facts})[:-1] + _ending(metrics)


def steps_result(answers: Sequence[bytes], metrics: Metrics) -> bytes:
    return b'{"results":[%s]%s' % (b",".join(answers), _ending(metrics))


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
