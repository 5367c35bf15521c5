"""A product of files, here or on a service."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mulacc.durability.file_update import update_file
from mulacc.errors import InvalidRequest, Overlap
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array, Shape
from mulacc.files import parse_integer, write_array
from mulacc.metrics import Metrics
from mulacc.operands.coefficients import prime_field, unpacked
from mulacc.operands.limbs import check_limbs
from mulacc.operands.options import Unguarded
from mulacc.operands.sparse import Sparse
from mulacc.running import calls
from mulacc.running.verb import Option, Verb
from mulacc_service.cli import files, terminal
from mulacc_service.cli.compile import formula_option
from mulacc_service.wire.operands import flipped, inputs_of, plain_words


def accumulate(verb: type[Verb], flags: dict[str, Any]) -> None:
    """Run the command whose arguments and flags these are."""
    command = _Command.read(verb, flags)
    with terminal.interruptible(), ExitStack() as stack:
        metrics = command.into_file(stack) if command.into else command.to_output(stack)
    if not flags["quiet"]:
        terminal.print_metrics(metrics)


@dataclass(frozen=True)
class _Command:
    """What the command line asked for. `paths` has the inputs and any --c. `options` are the library's."""

    verb: Verb
    paths: dict[str, Path]
    into: Path | None
    output: Path | None
    format: str | None
    switches: dict[str, bool | None]
    limbs: bool | None
    descending: bool
    coefficients: bool
    transposed: set[str]
    url: str | None
    options: dict[str, Any]

    @classmethod
    def read(cls, verb: type[Verb], flags: dict[str, Any]) -> "_Command":
        field = parse_field(flags["field"])
        paths = {role: flags[role] for role in (*inputs_of(verb), "c") if flags[role]}
        _check_files(paths, flags["into"], flags["output"], flags["format"])
        own = {o.name: _own(o, flags[o.name], field) for o in verb.options if flags[o.name] not in (None, [])}
        options = {name: flags[name] for name in ("threshold", "workspace_bytes", "threads", "verify")}
        if verb.scaled:
            options["algorithm"] = flags["algorithm"]
            options |= {name: _element(name, flags[name], field) for name in ("alpha", "beta")}
        return cls(
            verb=verb(field, **own),
            paths=paths,
            into=flags["into"],
            output=flags["output"],
            format=flags["format"],
            switches=files.switches_in(flags),
            limbs=check_limbs(flags["limbs"], field),
            descending=flags.get("order") == "descending",
            coefficients=flags["coefficients"],
            transposed={role for role in paths if flags.get(f"transpose_{role}")},
            url=flags["url"],
            options={"field": field, **options, **own},
        )

    def into_file(self, stack: ExitStack) -> Metrics:
        assert self.into
        sources = self._open(stack)
        files.recover(self.into)
        with update_file(self.into) as update:
            c = (
                files.packed_elements("c", update.array, self.verb.field)
                if self.coefficients
                else update.array
            )
            arrays, plain_c = self._load(sources, c)
            metrics = self._multiply(arrays, update.begin, plain_c)
            if self.coefficients:
                unpacked(c, self.verb.field, update.array)
            terminal.ignore_stops()
        return metrics

    def to_output(self, stack: ExitStack) -> Metrics:
        field, format = self.verb.field, self.format or (self.output and files.format_of(self.output))
        arrays, _ = self._load(self._open(stack), None)
        shape = self.verb.grown({role: _shape(array, field) for role, array in arrays.items()})
        c = arrays["c"] = self._accumulator(arrays.get("c"), shape)
        format = format or ("csv" if len(shape) + self.coefficients <= 2 else "json")
        stored = self._stored
        shown = files.zeros(stored, (*shape, field.degree), stored.limbs) if self.coefficients else c
        write_array(shown, stored, format)  # refuses now what it cannot write
        metrics = self._multiply(arrays, lambda: 0, plain_c=False)
        if self.coefficients:
            unpacked(c, field, shown)
        files.save(self.output, files.pieces_of(shown, stored, format), terminal.ignore_stops)
        return metrics

    def _open(self, stack: ExitStack) -> dict[str, files.Source]:
        text = self.verb.rank == 1
        return {role: files.Source(path, self._stored, stack, text=text) for role, path in self.paths.items()}

    @property
    def _stored(self) -> Field:
        """The field of the numbers in the files."""
        return prime_field(self.verb.field) if self.coefficients else self.verb.field

    def _load(self, sources: dict[str, files.Source], into: Array | None) -> tuple[dict[str, Any], bool]:
        """The operands, and whether `into` is of uint64 values. Over Z the others are all in limbs."""
        verb, field = self.verb, self.verb.field
        # A named algorithm may have to borrow, and only `auto` makes a copy for itself.
        named = self.options.get("algorithm", "auto") != "auto"
        borrows = named and not self.url

        def load(role: str, limbs: bool) -> Any:
            operand = sources[role].load(
                borrows or role == "c",
                limbs,
                vector=(verb.rank == 1 or verb.prefers_vectors) and not self.coefficients,
                sparse=bool(verb.factors) and role != "c" and not self.coefficients and not named,
                descending=self.descending,
                **self.switches,
            )
            if isinstance(operand, Sparse):
                return operand.transposed() if role in self.transposed else operand
            operand = files.packed_elements(role, operand, field) if self.coefficients else operand
            axes = len(field.shape_of(operand))
            return operand.swapaxes(axes - 2, axes - 1) if role in self.transposed and axes > 1 else operand

        words = {role: x.words for role, x in sources.items() if x.words and not self.coefficients}
        arrays = {role: load(role, True) for role in sources if role not in words}
        if into is not None:
            arrays["c"] = into
            if field.order is None and field.has_limb_axis(into):
                words["c"] = into.shape
        shapes = {role: _shape(array, field) for role, array in arrays.items()} | words
        if self.transposed & words.keys() and self.limbs is None and field.order is None:
            raise InvalidRequest(
                "to transpose a uint64 file over Z, say what it holds: --limbs or --no-limbs"
            )
        plain = self._plain_words(shapes, words, into is None)
        arrays |= {role: load(role, role not in plain) for role in words if role not in arrays}
        return arrays, into is not None and "c" in plain

    def _plain_words(self, shapes: dict[str, Shape], words: dict[str, Shape], grows: bool) -> set[str]:
        if self.transposed.isdisjoint(words):
            return plain_words(self.verb, shapes, words, self.limbs, grows)
        return set(words) if self.limbs is False else set()

    def _accumulator(self, given: Array | None, shape: Shape) -> Array:
        """A c that was only read can grow: over Z in its limbs, and as a polynomial by high zeros."""
        field = self.verb.field
        if given is None:
            return files.zeros(field, shape, field.limbs)
        own = field.shape_of(given)
        given = _python_integers(given, field) if field.order is None else given
        if own == shape:
            return given
        longer = files.zeros(field, shape, field.limbs)
        start = shape[-1] - own[-1] if self.descending else 0
        longer[(*map(slice, own[:-1]), slice(start, start + own[-1]))] = given
        return longer

    def _multiply(self, arrays: dict[str, Any], begin: Callable[[], int], plain_c: bool) -> Metrics:
        """`begin` is called before `c` is first written, and gives the size of its journal."""
        verb, field, options = self.verb, self.verb.field, dict(self.options)
        if field.order is None or field.limbs:
            options["limbs"] = not plain_c
        inputs = inputs_of(type(verb))
        if plain_c:  # Beside such a c, no input can be limbs.
            arrays = arrays | {role: _without_limbs(arrays[role], field) for role in inputs}
        if self.descending:
            arrays = {
                role: flipped(x, x.shape if plain_c else field.shape_of(x)) for role, x in arrays.items()
            }
        with terminal.progress_bar() as show:
            report = partial(show, "multiplying")
            if self.url:
                journal_bytes = begin()
                metrics = _send(self.url, verb, arrays, progress=report, transferring=show, **options)
            else:
                # The user's files are mapped read-only, so a writable input is this command's own copy.
                own = (x for x in inputs if isinstance(arrays[x], Sparse) or arrays[x].flags.writeable)
                options |= {"private": frozenset(own), "durability": Unguarded}
                prepared = calls.prepare(type(verb), arrays | options)
                journal_bytes = begin()
                metrics = terminal.run_watched(prepared, report)
        metrics.memory.journal_bytes += journal_bytes
        return metrics


def _check_files(paths: dict[str, Path], into: Path | None, output: Path | None, format: str | None) -> None:
    files.check_paths(paths.values(), output)
    if into is None:
        return
    if "c" in paths or output or format:
        raise InvalidRequest(
            "--into is both c and the output, so it does not go with --c, --output or --format"
        )
    if not into.is_file():
        raise InvalidRequest(f"there is no file {into} to accumulate into: --output makes a new one")
    files.require_npy(into, "--into takes a .npy file: for any other, use --c FILE --output FILE")
    for path in paths.values():
        if path.exists() and path.samefile(into):
            raise Overlap(f"{path} cannot be both an input and the file to accumulate into")


def _own(option: Option, value: Any, field: Field) -> Any:
    """A verb's own option, in a form that both the library and a request take."""
    match option.kind:
        case "elements":
            return [_element(option.name, text.strip(), field) for text in value.split(",")]
        case "formula":
            return formula_option(value)
    return value


def _element(name: str, text: str, field: Field) -> int:
    with files.naming(Path(f"--{name}")):
        return field.element(parse_integer(text))


def _python_integers(array: Array, field: Field) -> Array:
    return np.array(field.to_ints(array), dtype=object).reshape(field.shape_of(array))


def _shape(operand: Array | Sparse, field: Field) -> Shape:
    return operand.shape if isinstance(operand, Sparse) else field.shape_of(operand)


def _without_limbs(array: Any, field: Field) -> Any:
    if isinstance(array, Sparse):
        return replace(array, values=_without_limbs(array.values, field))
    return array[..., 0].view(np.int64) if array.shape[-1] == 1 else _python_integers(array, field)


def _send(url: str, verb: Verb, arrays: dict[str, Array], **options: Any) -> Metrics:
    from mulacc_service.cli.remote import connected

    with connected(url) as client:
        return client.accumulate(verb.name, *(arrays[role] for role in verb.operands), **options)
