"""JSON text to Python values: exact, strict, and in pieces.

`json.loads` keeps the interpreter's lock until it ends, which for a large body would stall every other
request. So a large text is cut between array items, and the same C scanner reads one window at a time.
"""

import codecs
import json
import re
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from mulacc.errors import InvalidValue, TooLarge
from mulacc.files.numbers import EXACT_IN_A_DOUBLE, long_integer, whole_float
from mulacc.verbs import VERBS
from mulacc_service.refusals import Malformed, excerpt
from mulacc_service.wire.runs import Runs

MAX_DEPTH = 32
MAX_CONTAINERS = 1 << 22
MAX_KEYS = 1000
WINDOW = 1 << 17
_SHORT = 1 << 12
OPERAND_KEYS = frozenset({"values", *(role for verb in VERBS.values() for role in verb.operands)})

_SPACE = re.compile(r"[ \t\n\r]*")
_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"')
_STEP = np.zeros(256, np.int8)
_STEP[list(b"[{")], _STEP[list(b"]}")] = 1, -1


@dataclass(frozen=True, slots=True)
class Inexact:
    """A JSON number that is a fraction, or a float of 2^53 or more. Whoever meets it refuses it."""

    text: str

    def __repr__(self) -> str:
        return self.text


def parse(body: bytes | bytearray) -> Any:
    """The value of a request body. It holds no float: see `Inexact`."""
    return _parse(decoded(body), packs=False)


def parse_request(body: bytearray, *path: str) -> Any:
    """As `parse`, in little memory: `body` is emptied, and a long array in an operand becomes `Runs`.

    `path` is where the text belongs in a request, if it is only a part of one.
    """
    text = decoded(body)
    body.clear()
    return _parse(text, *path, packs=True)


def decoded(body: bytes | bytearray) -> str:
    skipped = len(codecs.BOM_UTF8) * body.startswith(codecs.BOM_UTF8)
    try:
        with memoryview(body) as whole, whole[skipped:] as view:
            return str(view, "utf-8")
    except UnicodeDecodeError as error:
        at = skipped + error.start
    raise Malformed(f"the body is not UTF-8: byte {at} is 0x{body[at]:02x}")


def _parse(text: str, *path: str, packs: bool) -> Any:
    try:
        return _whole(text) if len(text) <= WINDOW else _Windows(text, path, packs).document()
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise Malformed(f"the body is not JSON: {error.msg.removesuffix(' at')} at {place}") from None


def no_integer(value: object, pointer: str) -> InvalidValue:
    """The refusal of a JSON value where an integer belongs."""
    advice = "write a JSON integer, or a decimal or 0x string"
    if isinstance(value, Inexact) and abs(float(value.text)) >= EXACT_IN_A_DOUBLE:
        advice = "a float of 2^53 or more may have lost digits, so write all of them, or a string"
    return InvalidValue(f"{pointer} is {excerpt(value)}, not an integer: {advice}", pointer)


def _float(text: str) -> int | Inexact:
    if text.endswith(".0") and len(text) <= 17:
        return int(text[:-2])
    value = whole_float(text)
    return Inexact(text) if value is None else value


def _constant(text: str) -> NoReturn:
    raise Malformed(f"the body is not JSON: {text} is not a JSON number")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > MAX_KEYS:
        raise Malformed(f"an object has more than {MAX_KEYS} keys")
    members = dict(pairs)
    if len(members) < len(pairs):
        keys = [key for key, _ in pairs]
        raise Malformed(f"the key {excerpt(max(keys, key=keys.count))} is given twice in one object")
    return members


_HOOKS: dict[str, Any] = {"parse_float": _float, "parse_constant": _constant, "object_pairs_hook": _object}
_FAST = json.JSONDecoder(**_HOOKS)
_LONG = json.JSONDecoder(parse_int=long_integer, **_HOOKS)


def _whole(text: str, depth: int = 0) -> Any:
    if depth + text.count("[") + text.count("{") > MAX_DEPTH:
        bare = _STRING.sub("", text) if "\\" in text else "".join(text.split('"')[::2])
        _check_depth(depth + int(_STEP[_codes(bare)].cumsum().max(initial=0)))
    try:
        return _FAST.decode(text)
    except ValueError as error:
        if type(error) is not ValueError:
            raise
        return _LONG.decode(text)  # a plain ValueError is the limit on digits


def _codes(text: str) -> np.ndarray:
    """One byte for each character, so that positions agree."""
    return np.frombuffer(text.encode("ascii", "replace"), np.uint8)


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise Malformed(f"the body nests arrays and objects more than {MAX_DEPTH} deep")


def _end_of_items(window: str) -> int:
    """Where the last whole item ends, in a window that starts at an array's item; at most 0 for none."""
    if not any(sign in window for sign in "[]{}"):
        return window.rfind(",")
    codes = _codes(window)
    depths = _STEP[codes].cumsum(dtype=np.int32)
    if (depths < 0).any():
        return int((depths < 0).argmax())
    commas = np.flatnonzero((depths == 0) & (codes == ord(",")))
    return int(commas[-1]) if commas.size else 0


def _refuse_inexact(items: list[Any], first: int, path: list[str | int]) -> None:
    """Each fraction is a Python object, so a long operand is refused at its first, not read to the end."""
    if {Inexact, list}.isdisjoint(map(type, items)):
        return
    for index, item in enumerate(items, first):
        if type(item) is Inexact:
            raise no_integer(item, "".join(f"/{step}" for step in (*path, index)))
        if type(item) is list:
            _refuse_inexact(item, 0, [*path, index])


class _Windows:
    """A recursive descent that hands runs of array items to the C scanner."""

    def __init__(self, text: str, path: tuple[str, ...], packs: bool) -> None:
        self.text = text
        self.packs = packs
        self.at = 0
        self.containers = 0
        self.searches = 0
        self.path: list[str | int] = [*path]

    def document(self) -> Any:
        value = self._value(0)
        if self._peek():
            self._fail("Extra data")
        return value

    def _peek(self) -> str:
        space = _SPACE.match(self.text, self.at)
        self.at = space.end() if space else self.at
        return self.text[self.at : self.at + 1]

    def _take(self, signs: str) -> str:
        sign = self._peek()
        if not sign or sign not in signs:
            self._fail("Expecting " + " or ".join(map(repr, signs)))
        self.at += 1
        return sign

    def _fail(self, message: str) -> NoReturn:
        raise json.JSONDecodeError(message, self.text, self.at)

    def _count(self, containers: int) -> None:
        self.containers += containers
        if self.containers > MAX_CONTAINERS:
            raise TooLarge(f"the body has more arrays than the fixed limit of {MAX_CONTAINERS}; use a buffer")

    def _value(self, depth: int) -> Any:
        sign = self._peek()
        if sign not in ("[", "{"):
            value, self.at = _LONG.raw_decode(self.text, self.at)
            return value
        _check_depth(depth + 1)
        self._count(1)
        self.at += 1
        return self._array(depth + 1) if sign == "[" else self._members(depth + 1)

    def _child(self, place: str | int, depth: int) -> Any:
        self.path.append(place)
        value = self._value(depth)
        self.path.pop()
        return value

    def _may_hold_floats(self, start: int) -> bool:
        return any(self.text.find(sign, start, self.at) >= 0 for sign in ".eE")

    def _members(self, depth: int) -> dict[str, Any]:
        pairs: list[tuple[str, Any]] = []
        while len(pairs) <= MAX_KEYS and (pairs or self._peek() != "}"):
            if self._peek() != '"':
                self._fail("Expecting property name enclosed in double quotes")
            key = self._value(depth)
            self._take(":")
            pairs.append((key, self._child(key, depth)))
            if self._peek() != ",":
                self._take("}")
                break
            self.at += 1
        self.at += not pairs
        return _object(pairs)

    def _array(self, depth: int) -> list[Any] | Runs:
        if self._peek() == "]":
            self.at += 1
            return []
        items: list[Any] | Runs = []
        opening, keys = self.at, self.path[2:] if self.path[:1] == ["steps"] else self.path
        in_operand = bool(keys) and keys[0] in OPERAND_KEYS
        while True:
            start = self.at
            run = self._run(depth) or [self._child(len(items), depth)]
            if in_operand and self._may_hold_floats(start):
                _refuse_inexact(run, len(items), self.path)
            # A short array stays a list, since it may be a range or a shape.
            if type(items) is list and in_operand and self.packs and self.at - opening > _SHORT:
                items, run = Runs(), [*items, *run]
            items.extend(run)
            if self._take(",]") == "]":
                return items

    def _run(self, depth: int) -> list[Any]:
        """The items that end within the next window, if they parse; else they are read singly."""
        # Strings with commas or brackets spoil the cuts. Searches are rationed, so the work stays linear.
        if self.searches > 64 + 16 * (self.at // WINDOW):
            return []
        self.searches += 1
        window = self.text[self.at : self.at + WINDOW]
        run = window[: max(0, _end_of_items(window))]
        try:
            items: list[Any] = _whole(f"[{run}]", depth - 1)
        except json.JSONDecodeError:
            return []
        if items:
            self._count(run.count("[") + run.count("{"))
            self.at += len(run)
        return items
