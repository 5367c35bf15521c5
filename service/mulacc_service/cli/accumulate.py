"""A product of files, here or on a service."""

import itertools
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mulacc import products
from mulacc.checks import shapes
from mulacc.checks.divisor import parse_divisor
from mulacc.errors import InvalidRequest, Overlap
from mulacc.fields import Field, parse_field
from mulacc.files import npy, parse_integer, write_array
from mulacc.metrics import Metrics
from mulacc.store import update_file
from mulacc_service.cli import files, terminal

Array = NDArray[Any]


@dataclass(frozen=True)
class Order:
    """What the command line asked for. `options` are the library's."""

    verb: str
    a: Path
    b: Path
    c: Path | None
    into: Path | None
    output: Path | None
    format: str | None
    header: bool | None
    index: bool | None
    bits: bool | None
    url: str | None
    quiet: bool
    descending: bool
    options: dict[str, Any]


def accumulate(order: Order, field_spec: str) -> None:
    field = parse_field(field_spec)
    _check(order)
    for name in ("alpha", "beta"):
        with files.naming(Path(f"--{name}")):
            order.options[name] = field.element(parse_integer(order.options[name]))
    with terminal.interruptible(), ExitStack() as stack:
        # Only a matrix product has a plan as good as any that leaves its inputs alone.
        borrows = not order.url and (order.verb == "polymul" or order.options["algorithm"] != "auto")
        a, b = (_load(path, order, field, stack, borrows) for path in (order.a, order.b))
        if order.into:
            metrics = _into_file(order.into, a, b, order, field)
        else:
            metrics = _to_output(a, b, order, field, stack)
    if not order.quiet:
        terminal.print_metrics(metrics)


def _check(order: Order) -> None:
    if [order.a, order.b, order.c].count(files.STANDARD_INPUT) > 1:
        raise InvalidRequest("only one operand can come from standard input")
    if order.output and not order.output.resolve().parent.is_dir():
        raise InvalidRequest(f"{order.output.parent} is not a directory")
    if order.into is None:
        return
    if order.c or order.output or order.format:
        raise InvalidRequest(
            "--into is both c and the output, so it does not go with --c, --output or --format"
        )
    if not order.into.is_file():
        raise InvalidRequest(f"there is no file {order.into} to accumulate into: --output makes a new one")
    with order.into.open("rb") as file, files.naming(order.into):
        if file.read(len(npy.MAGIC)) != npy.MAGIC:
            raise InvalidRequest("--into takes a .npy file: for any other, use --c FILE --output FILE")
        file.seek(0)
        npy.read_header(file)
    for path in (order.a, order.b):
        if path.exists() and path.samefile(order.into):
            raise Overlap(f"{path} cannot be both an input and the file to accumulate into")


def _load(path: Path, order: Order, field: Field, stack: ExitStack, writable: bool) -> Array:
    vector = order.verb == "polymul"
    return files.load(
        path,
        field,
        stack,
        writable=writable,
        header=order.header,
        index=order.index,
        bits=order.bits,
        vector=vector,
    )


def _into_file(path: Path, a: Array, b: Array, order: Order, field: Field) -> Metrics:
    files.recover(path)
    with update_file(path) as update:
        metrics = _multiply(update.array, a, b, order, field, update.begin)
        terminal.ignore_stops()
    return metrics


def _to_output(a: Array, b: Array, order: Order, field: Field, stack: ExitStack) -> Metrics:
    format = order.format or (order.output and files.format_of(order.output))
    shape = _result_shape(field.shape_of(a), field.shape_of(b), order, field)
    if order.c:
        c = _with_room(_load(order.c, order, field, stack, writable=True), shape, order, field)
    else:
        c = files.zeros(field, shape, field.limbs)
    format = format or ("csv" if len(field.shape_of(c)) <= 2 else "json")
    write_array(c, field, format)  # refuses now what it cannot write
    metrics = _multiply(c, a, b, order, field, lambda: 0)
    ending = [b"\n"] if format == "json" else []
    files.save(order.output, itertools.chain(write_array(c, field, format), ending), terminal.ignore_stops)
    return metrics


def _with_room(c: Array, result: tuple[int, ...], order: Order, field: Field) -> Array:
    """A c that was only read can grow: over Z in its limbs, and as a polynomial by high zeros."""
    shape = field.shape_of(c)
    if field.order is None:
        c = np.array(field.to_ints(c), dtype=object).reshape(shape)
    if order.verb == "matmul" or shape[-1] >= result[-1]:
        return c
    longer = files.zeros(field, (*shape[:-1], result[-1]), field.limbs)
    start = result[-1] - shape[-1] if order.descending else 0
    longer[(*map(slice, shape[:-1]), slice(start, start + shape[-1]))] = c
    return longer


def _result_shape(a: tuple[int, ...], b: tuple[int, ...], order: Order, field: Field) -> tuple[int, ...]:
    if order.verb == "matmul":
        return shapes.matmul_shape(a, b)
    modulo = order.options["modulo"]
    return shapes.polymul_shape(a, b, None if modulo is None else parse_divisor(modulo, field).degree)


def _multiply(c: Array, a: Array, b: Array, order: Order, field: Field, begin: Callable[[], int]) -> Metrics:
    """`begin` is called before `c` is first written, and gives the size of its journal."""
    if order.descending:
        c, a, b = (np.flip(array, len(field.shape_of(array)) - 1) for array in (c, a, b))
    with terminal.progress_bar() as report:
        if order.url:
            journal_bytes = begin()
            metrics = _send(order.url, order.verb, c, a, b, field=field, progress=report, **order.options)
        else:
            prepare = getattr(products, f"prepare_{order.verb}")
            product = prepare(c, a, b, field=field, **order.options)
            journal_bytes = begin()
            metrics = terminal.run_watched(product, report)
    metrics.memory.journal_bytes += journal_bytes
    return metrics


def _send(url: str, verb: str, c: Array, a: Array, b: Array, **options: Any) -> Metrics:
    from mulacc_service.client import Client, ServiceError

    try:
        with Client(url, retries=3) as client:
            return (client.matmul_acc if verb == "matmul" else client.polymul_acc)(c, a, b, **options)
    except ServiceError as error:
        advice = " (the command reads it from MULACC_API_KEY)" if error.code == "unauthorized" else ""
        sys.exit(f"mulacc: {error}{advice}")
