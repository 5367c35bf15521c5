"""Lazy products of Dask arrays."""

import functools
import itertools
import secrets
from typing import Any

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks, slices_from_chunks
from dask.highlevelgraph import HighLevelGraph

from mulacc.cluster.graph import Graph, Node, Step
from mulacc.cluster.planning import Request
from mulacc.cluster.storing import Product
from mulacc.cluster.tasks import Result, as_dtype, perform
from mulacc.errors import InvalidRequest
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.operands.arrays import check_operands
from mulacc.operands.inputs import plain_array
from mulacc.running.verb import Verb
from mulacc.sharing import place_of, snapshot


def lazy_array(verb: type[Verb], arguments: dict[str, Any]) -> Any:
    given = {role: arguments[role] for role in verb.operands}
    for role, operand in given.items():
        _check_kind(role, operand)
    request = Request.checked(verb, arguments)
    ring, c = request.choices.field, given["c"]
    check_operands(
        ring, verb.operands, (*[plain_array(role, _sample(ring, x)) for role, x in given.items()],)
    )
    chunks: dict[str, Any] = {
        role: x.chunksize[: len(request.shapes[role])] for role, x in given.items() if isinstance(x, da.Array)
    }
    graph = request.plan(1, chunks)
    tiled = {role: _tiled(graph, role, operand) for role, operand in given.items()}
    name = f"mulacc_{verb.name}-{secrets.token_hex(16)}"
    layer = HighLevelGraph.from_collections(name, _tasks(graph, tiled, name), list(tiled.values()))
    meta = np.empty((0,) * c.ndim, c.dtype)
    return Product(layer, name, tiled["c"].chunks, meta=meta)  # type: ignore[no-untyped-call]


def _check_kind(role: str, operand: Any) -> None:
    if not isinstance(operand, da.Array | np.ndarray):
        raise InvalidRequest(
            f"{role} must be a Dask or NumPy array, not {type(operand).__name__}", f"/{role}"
        )
    if np.isnan(operand.shape).any():
        raise InvalidRequest(f"{role} has an unknown shape: call its compute_chunk_sizes()", f"/{role}")


def _sample(ring: Field, operand: Any) -> Array:
    """An empty array that is stored as `operand` is."""
    return np.empty((0, *operand.shape[len(ring.shape_of(operand)) :]), operand.dtype)


def _tiled(graph: Graph, role: str, operand: Any) -> Any:
    steps = [graph.tiling.steps[label] for label in graph.tiling.labels[role]]
    chunks = (*steps, *[-1] * (operand.ndim - len(steps)))
    if isinstance(operand, da.Array):
        return operand.rechunk(chunks)
    # `da.from_array` copies the whole array. One in a file is read a tile at a time, when that is needed.
    array = np.asarray(operand)
    array = array if place_of(array).space else snapshot(role, array)
    name, chunks = f"mulacc_{role}-{secrets.token_hex(16)}", normalize_chunks(chunks, array.shape)
    indices = itertools.product(*(range(len(lengths)) for lengths in chunks))
    tiles = {
        (name, *index): array[(*slices, ...)]
        for index, slices in zip(indices, slices_from_chunks(chunks), strict=True)
    }
    return da.Array(tiles, name, chunks, meta=np.empty((0,) * array.ndim, array.dtype))


def _tasks(graph: Graph, tiled: dict[str, Any], name: str) -> dict[Any, Any]:
    steps_name = f"mulacc_step-{secrets.token_hex(16)}"
    numbers = {step: number for number, step in enumerate(graph.steps)}

    def key(node: Node, array_name: str = "") -> tuple[Any, ...]:
        if isinstance(node, Step):
            return steps_name, numbers[node]
        limb_axis = (0,) * (tiled[node.role].ndim - len(node.index))
        return array_name or tiled[node.role].name, *node.index, *limb_axis

    tasks = {
        key(step): (functools.partial(perform, step.task, step.carried), *map(key, step.inputs))
        for step in graph.steps
    }
    finish = functools.partial(_chunk, graph.ring, tiled["c"].dtype)
    return tasks | {key(tile, name): (finish, key(step)) for step, tile in graph.outputs.items()}


def _chunk(ring: Field, dtype: np.dtype[Any], result: Result) -> Array:
    return as_dtype(ring, result[0], dtype)
