"""Any verb on files, here or on a service."""

import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, cast

from mulacc.durability.file_update import update_file
from mulacc.errors import InvalidRequest, Overlap
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array
from mulacc.files import parse_integer
from mulacc.metrics import Metrics
from mulacc.operands.coefficients import unpacked
from mulacc.operands.options import Unguarded
from mulacc.operands.sparse import Sparse
from mulacc.running import calls
from mulacc.running.stepping import PreparedSteps
from mulacc.running.verb import COUNTS, Option, Verb
from mulacc_service.cli import files, terminal
from mulacc_service.cli.compile import formula_option
from mulacc_service.cli.operands import Operands, shape_of
from mulacc_service.wire.operands import flipped


def run(verb: type[Verb], flags: dict[str, Any]) -> None:
    """Run the command whose arguments and flags these are."""
    with terminal.interruptible(), ExitStack() as stack:
        metrics = _Command(verb, flags, stack).run()
    if not flags["quiet"]:
        terminal.print_metrics(metrics)


class _Command:
    """The result goes into the file of one operand, `--into` or `--overwrite`, or to a buffer or outputs."""

    def __init__(self, verb: type[Verb], flags: dict[str, Any], stack: ExitStack) -> None:
        self._flags, field = flags, parse_field(flags["field"])
        paths: dict[str, Path] = {role: flags[role] for role in (*verb.inputs, "c") if flags.get(role)}
        self._outputs: list[Path | None] = [flags["output"], *map(flags.get, verb.makes[1:])]
        self._role = verb.replaced or "c"
        self._updated: Path | None = paths.pop(self._role) if flags.get("overwrite") else flags.get("into")
        self._check_files(paths, "--overwrite" if verb.makes else "--into")
        own = {o.name: _own(o, flags[o.name], field) for o in verb.options if flags[o.name] not in (None, [])}
        self._options = {name: flags[name] for name in ("workspace_bytes", "threads", "verify")}
        self._options |= {name: flags[name] for name in ("threshold", "algorithm") if name in flags}
        self._options |= {
            name: _element(name, flags[name], field) for name in ("alpha", "beta") if name in flags
        }
        self._options |= {"field": field, **own}
        self._verb = verb(field, **own)
        for name in reversed(verb.makes[len(self._verb.makes) :]):
            if self._outputs.pop():
                raise InvalidRequest(f"--{name} names a file for a result that these flags do not ask for")
        self._operands = Operands(self._verb, paths, flags, stack)

    def run(self) -> Metrics:
        if names := self._flags["into_buffer"]:
            return self._to_buffers(names)
        return self._in_file(self._updated) if self._updated else self._to_outputs()

    def _check_files(self, paths: dict[str, Path], flag: str) -> None:
        files.check_paths(paths.values(), *self._outputs)
        if len(named := [path.resolve() for path in self._outputs if path]) > len({*named}):
            raise InvalidRequest("two results would go to the same file")
        has_files = "c" in paths or any(self._outputs) or self._flags["format"] or self._updated
        if self._flags["into_buffer"] and (has_files or not self._flags["url"]):
            raise InvalidRequest("--into-buffer needs --url, and goes with no file for c or for a result")
        if not (updated := self._updated):
            return
        if "c" in paths or any(self._outputs) or self._flags["format"]:
            others = "--c, --output or --format" if flag == "--into" else "any other file or format"
            raise InvalidRequest(f"with {flag} the result goes to {updated}, so it does not go with {others}")
        if not updated.is_file():
            raise InvalidRequest(f"there is no file {updated} for {flag}: --output makes a new one")
        files.require_npy(
            updated,
            f"{flag} takes a .npy file: for any other, use {'--c FILE ' * (flag == '--into')}--output FILE",
        )
        for path in paths.values():
            if path.exists() and path.samefile(updated):
                raise Overlap(f"{path} cannot be both an input and the file of {flag}")

    def _in_file(self, path: Path) -> Metrics:
        """In place where the result has the file's shape. Otherwise a new file takes its name."""
        verb, role, unpacks = self._verb, self._role, self._operands.coefficients
        files.recover(path)
        with update_file(path) as update:
            target = files.packed_elements(role, update.array, verb.field) if unpacks else update.array
            arrays = self._operands.load({role: target})
            in_place = bool(verb.written) or verb.becomes(*self._input_shapes(arrays))
            metrics, results = self._compute(arrays, update.begin if in_place else None)
            if not in_place:
                self._save(self._operands.turned(role, self._oriented(verb.joined(results))), path, "npy")
            elif verb.makes and self._flags["url"]:
                self._oriented(arrays[role])[...] = verb.joined(results)
            if in_place and unpacks:
                unpacked(target, verb.field, update.array)
            terminal.ignore_stops()
        return metrics

    def _to_buffers(self, names: list[str]) -> Metrics:
        arrays = self._operands.load({}, makes_c=False)
        self._options["into"] = names
        return self._compute(arrays, None)[0]

    def _to_outputs(self) -> Metrics:
        """Each result goes to its file, or to standard output."""
        verb, arrays = self._verb, self._operands.load({})
        shape = (
            shape_of(arrays["c"], verb.field)
            if verb.written
            else verb.result_shape(*self._input_shapes(arrays))
        )
        axes = len(shape) + (self._operands.coefficients and not verb.counts)
        usual = "csv" if axes <= (1 if self._outputs[1:] else 2) else "json"
        formats = [self._flags["format"] or (files.format_of(x) if x else usual) for x in self._outputs]
        for format in formats:  # refuses now what it cannot write
            files.pieces_of(self._shown_field.zeros((0,) * axes), self._shown_field, format)
        metrics, results = self._compute(arrays, None)
        for result, path, format in zip(results, self._outputs, formats, strict=True):
            self._save(self._oriented(result), path, format)
        return metrics

    def _compute(
        self, arrays: dict[str, Any], begin: Callable[[], int] | None
    ) -> tuple[Metrics, Sequence[Array]]:
        """With `begin`, which gives the size of its journal, the updated file is written where it lies."""
        verb, field, options = self._verb, self._verb.field, dict(self._options)
        if field.order is None or field.limbs:
            options["limbs"] = not self._operands.plain_c
        arrays = {role: self._oriented(x) for role, x in arrays.items()}
        with terminal.progress_bar() as show:
            report = partial(show, "solving" if verb.makes else "multiplying")
            if url := self._flags["url"]:
                journal_bytes = begin() if begin else 0
                metrics, results = _send(url, verb, **arrays, **options, progress=report, transferring=show)
            else:
                # The user's other files are mapped read-only, so a writable input is this command's own copy.
                own = {x for x in verb.inputs if isinstance(arrays[x], Sparse) or arrays[x].flags.writeable}
                private = frozenset(own - {self._role} if self._updated else own)
                overwrite = private | {self._role} if begin else private
                ours = {"private": private, "overwrite": overwrite, "durability": Unguarded}
                prepared = calls.prepare(type(verb), arrays | options | ours)
                journal_bytes = begin() if begin else 0
                metrics = terminal.run_watched(prepared, report)
                results = cast(PreparedSteps, prepared).results if verb.makes else ()
        metrics.memory.journal_bytes += journal_bytes
        return metrics, [arrays["c"]] if "c" in arrays else results

    @property
    def _shown_field(self) -> Field:
        return parse_field(COUNTS) if self._verb.counts else self._operands.stored

    def _save(self, array: Array, path: Path | None, format: str) -> None:
        if self._operands.coefficients and not self._verb.counts:
            array = unpacked(array, self._verb.field)
        if format == "npy" and self._verb.makes and self._shown_field.limbs and array.ndim == 1:
            array = array[None]  # The limbs of one number would be read as so many numbers.
        files.save(path, files.pieces_of(array, self._shown_field, format), terminal.ignore_stops)

    def _input_shapes(self, arrays: dict[str, Any]) -> list[tuple[int, ...]]:
        return [shape_of(arrays[role], self._verb.field) for role in self._verb.inputs]

    def _oriented(self, array: Array) -> Array:
        """From the files' order of coefficients to the library's, or back."""
        if not self._operands.descending:
            return array
        return flipped(array, array.shape if self._operands.plain_c else self._verb.field.shape_of(array))


def _own(option: Option, value: Any, field: Field) -> Any:
    """A verb's own option, in a form that both the library and a request take."""
    match option.kind:
        case "elements":
            return [_element(option.name, text.strip(), field) for text in value.split(",")]
        case "integer":
            with files.naming(Path(f"--{option.name}")):
                return parse_integer(value)
        case "formula":
            return formula_option(value)
    return value


def _element(name: str, text: str, field: Field) -> int:
    with files.naming(Path(f"--{name}")):
        return field.element(parse_integer(text))


def _send(url: str, verb: Verb, **arguments: Any) -> tuple[Metrics, Sequence[Array]]:
    from mulacc_service.cli.remote import connected

    with connected(url) as client:  # A form is quicker than a job, but shows no progress.
        exchange = client.finished(verb.name, may_be_form=not sys.stderr.isatty(), **arguments)
    assert exchange.metrics
    return exchange.metrics, exchange.results
