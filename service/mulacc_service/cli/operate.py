"""A division or an elimination of files, here or on a service."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mulacc.durability.file_update import update_file
from mulacc.errors import InvalidRequest, Overlap
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.coefficients import prime_field, unpacked
from mulacc.operands.limbs import ambiguous_limbs, check_limbs
from mulacc.operands.options import Unguarded
from mulacc.running.operation import COUNTS, Operation, PreparedOperation
from mulacc.running.replacing import PreparedReplacement
from mulacc_service.cli import files, terminal
from mulacc_service.wire.operands import flipped

# The command journals the file that it overwrites, and maps the others read-only.
_OURS: dict[str, Any] = {"borrow": True, "durability": Unguarded}


def operate(kind: type[Operation], flags: dict[str, Any]) -> None:
    """Run the command whose arguments and flags these are."""
    command = _Command(kind, flags)
    with terminal.interruptible(), ExitStack() as stack:
        metrics = command.in_file(stack) if flags.get("overwrite") else command.to_outputs(stack)
    if not flags["quiet"]:
        terminal.print_metrics(metrics)


class _Command:
    def __init__(self, kind: type[Operation], flags: dict[str, Any]) -> None:
        self._kind, self._flags, self._field = kind, flags, parse_field(flags["field"])
        self._stored = prime_field(self._field) if flags["coefficients"] else self._field
        self._paths: dict[str, Path] = {role: flags[role] for role in kind.inputs}
        self._outputs: list[Path | None] = [flags["output"], flags.get("remainder")][: len(kind.results)]
        self._options = {name: flags[name] for name in ("workspace_bytes", "threads", "verify")}
        self._options |= {option.name: flags[option.name] for option in kind.options}
        self._options["field"], self._descending = self._field, flags.get("order") == "descending"
        files.check_paths(self._paths.values(), *self._outputs)
        if len(named := [path.resolve() for path in self._outputs if path]) > len({*named}):
            raise InvalidRequest("--output and --remainder name the same file")

    def to_outputs(self, stack: ExitStack) -> Metrics:
        """Each result goes to its file, or to standard output."""
        kind, field, arrays = self._kind, self._field, self._load(stack)
        # The user's files are mapped read-only, so a writable input is this command's own copy.
        prepared = PreparedOperation(kind, arrays, {*kind.written}, **self._options, **_OURS)
        unpacks = self._flags["coefficients"] and kind.gives_elements
        stored = self._stored if kind.gives_elements else parse_field(COUNTS)
        shape = (*prepared.operation.result_shapes[0], *[field.degree] * unpacks)
        usual = "csv" if len(shape) <= 2 // len(kind.results) else "json"
        formats = [self._flags["format"] or (files.format_of(x) if x else usual) for x in self._outputs]
        for format in formats:  # refuses now what it cannot write
            files.pieces_of(stored.zeros((0,) * len(shape)), stored, format)
        metrics = self._run(prepared, arrays, lambda: 0)
        for result, path, format in zip(prepared.results, self._outputs, formats, strict=True):
            shown = self._oriented(result)
            pieces = files.pieces_of(unpacked(shown, field) if unpacks else shown, stored, format)
            files.save(path, pieces, terminal.ignore_stops)
        return metrics

    def in_file(self, stack: ExitStack) -> Metrics:
        """In place where the result has the file's shape. Otherwise a new file takes its name."""
        role, field = self._kind.replaced or "", self._field
        path = self._paths.pop(role)
        if any(self._outputs) or self._flags["format"]:
            raise InvalidRequest(
                f"with --overwrite the result goes to {path}, and to no other file or format"
            )
        files.require_npy(path, "--overwrite takes a .npy file: for any other, use --output FILE")
        if any(other.exists() and other.samefile(path) for other in self._paths.values()):
            raise Overlap(f"{path} cannot be both the other input and the file to overwrite")
        arrays = self._load(stack)
        files.recover(path)
        with update_file(path) as update:
            unpacks = self._flags["coefficients"]
            target = files.packed_elements("c", update.array, field) if unpacks else update.array
            arrays[role] = self._turned(role, target)
            prepared = PreparedReplacement(self._kind, arrays, **self._options, **_OURS)
            metrics = self._run(prepared, arrays, update.begin if prepared.operation.becomes else lambda: 0)
            if not prepared.operation.becomes:
                content = self._turned(role, prepared.content)
                pieces = files.pieces_of(
                    unpacked(content, field) if unpacks else content, self._stored, "npy"
                )
                files.save(path, pieces, terminal.ignore_stops)
            elif self._flags["url"]:
                arrays[role][...] = prepared.content
            if unpacks and prepared.operation.becomes:
                unpacked(target, field, update.array)
            terminal.ignore_stops()
        return metrics

    def _load(self, stack: ExitStack) -> dict[str, Array]:
        flags, field, text, arrays = self._flags, self._field, self._kind.rank == 1, {}
        sources = {role: files.Source(x, self._stored, stack, text=text) for role, x in self._paths.items()}
        limbs, switches = check_limbs(flags["limbs"], self._stored), files.switches_in(flags)
        words = {role: source.words for role, source in sources.items() if source.words}
        if limbs is None and words and all(len(shape) <= self._kind.rank for shape in words.values()):
            raise ambiguous_limbs(words)
        for role, source in sources.items():
            array = source.load(
                False,
                limbs is not False,
                vector=text and not flags["coefficients"],
                sparse=False,
                descending=self._descending,
                **switches,
            )
            assert isinstance(array, np.ndarray)
            array = files.packed_elements(role, array, field) if flags["coefficients"] else array
            arrays[role] = self._turned(role, array)
        if not text and len(arrays) == 2 and _is_row_for(field, *arrays.values()):
            arrays["b"] = arrays["b"][0]
        return arrays

    def _turned(self, role: str, array: Array) -> Array:
        """From the file's layout to the library's, or back."""
        axes = len(self._field.shape_of(array))
        transposed = self._flags.get(f"transpose_{role}") and axes > 1
        return array.swapaxes(axes - 2, axes - 1) if transposed else self._oriented(array)

    def _oriented(self, array: Array) -> Array:
        return flipped(array, self._field.shape_of(array)) if self._descending else array

    def _run(
        self, prepared: PreparedOperation, arrays: dict[str, Array], begin: Callable[[], int]
    ) -> Metrics:
        """`begin` is called before a file is first written, and gives the size of its journal."""
        journal_bytes = begin()
        with terminal.progress_bar() as show:
            report = partial(show, "eliminating" if self._kind.rank == 2 else "dividing")
            if url := self._flags["url"]:
                metrics = self._send(url, prepared, arrays, progress=report, transferring=show)
            else:
                metrics = terminal.run_watched(prepared, report)
        metrics.memory.journal_bytes += journal_bytes
        return metrics

    def _send(self, url: str, prepared: PreparedOperation, arrays: dict[str, Array], **more: Any) -> Metrics:
        from mulacc_service.cli.remote import connected

        more["limbs"] = bool(self._field.limbs)
        with connected(url) as client:
            operands = (arrays[role] for role in self._kind.inputs)
            value, metrics = client.operate(self._kind.name, *operands, metrics=True, **self._options, **more)
        ring = self._field if self._kind.gives_elements else parse_field(COUNTS)
        values = value if isinstance(value, tuple) else (value,)
        prepared.results = (*(_in_storage(x, ring) for x in values),)
        assert isinstance(metrics, Metrics)
        return metrics


def _in_storage(value: Any, field: Field) -> Array:
    array = np.array(value, object) if isinstance(value, int) else value
    return field.from_ints(array.flat, array.shape) if array.dtype.hasobject else array


def _is_row_for(field: Field, a: Array, b: Array) -> bool:
    """Whether b is one line of a table, which can only be meant as a vector."""
    rows = field.shape_of(a)[-2:-1]
    return rows != (1,) and field.shape_of(b) == (1, *rows)
