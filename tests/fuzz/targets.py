"""Each parser, with samples to start from. An input's checksum picks the field and the switches."""

import gzip
import io
import json
import random
import zipfile
import zlib
from unittest.mock import patch

import numpy as np

from mulacc.fields import NAMES, parse_field, parse_polynomial
from mulacc.files import read_operand, target
from mulacc.formulas.compiler import read_formula
from mulacc_service.settings import Settings
from mulacc_service.wire import jsontext, values
from tests.core.files.test_npy import saved
from tests.core.files.test_text import SAME_MATRIX
from tests.core.formulas.test_readers import LAYOUTS, OWN, SCHEME, SMS, TEXT
from tests.fuzz.engine import Target
from tests.vectors.test_files import VECTORS

FIELDS = list(map(parse_field, ("Z", 2, 2, 3, 17, "Z/2^64", "GF(2^8)", "GF(7^3)", "bn254")))
SETTINGS = Settings()


def _chooser(data):
    return random.Random(zlib.crc32(data)).choice


def _json(data):
    choose = _chooser(data)
    with patch.object(jsontext, "WINDOW", choose((7, 50, jsontext.WINDOW))):
        document = jsontext.parse(data)
    if len(data) < 4000:
        assert _same(document, json.loads(data.decode("utf-8-sig")))
    operand = document.get("a") if isinstance(document, dict) else document
    values.to_array(operand, choose(FIELDS), "/a", SETTINGS)


def _same(ours, theirs):
    if isinstance(theirs, dict):
        return list(ours) == list(theirs) and _same(list(ours.values()), list(theirs.values()))
    if isinstance(theirs, list):
        return len(ours) == len(theirs) and all(map(_same, ours, theirs))
    return theirs == (float(ours.text) if isinstance(ours, jsontext.Inexact) else ours)


def _file(data):
    choose = _chooser(data)
    switches = {name: choose((None,) * 6 + (True, False)) for name in ("header", "index", "bits")}
    switches |= {name: choose((True, False)) for name in ("vector", "limbs", "empty", "descending")}
    limits = {"densest": choose((0, 1)), "max_elements": 1 << 20, "max_memory": 1 << 26}
    read_operand(io.BytesIO(data), target.Target(choose(FIELDS), **limits, **switches))


def _npy(data):
    """The header's length is put right, or few mutants would get past it."""
    end = data.find(b"\n", 10) + 1
    _file(data[:8] + (end - 10).to_bytes(2, "little") + data[10:] if 10 < end < 65_536 else data)


def _archive(data):
    """Half of the mutants are damaged before they are packed, and half after."""
    if data.startswith((b"PK", b"\x1f\x8b")):
        _file(data)
    else:
        _file(_chooser(data)((_zipped, gzip.compress))(data))


def _zipped(data):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.npy"), data, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def _text(data):
    return data.decode(errors="surrogateescape")


def _field(data):
    field = parse_field(_text(data))
    assert parse_field(field.name) == field


def _polynomial(data):
    field = _chooser(data)(FIELDS)
    assert all(field.element(value) == value != 0 for value in parse_polynomial(_text(data), field).values())


def _formula(data):
    read_formula(files=data.split(b"\f"))


def _target(parse, samples, words):
    samples = [sample.encode() if isinstance(sample, str) else sample for sample in samples]
    return Target(parse, samples, words.encode().split())


TARGETS = {
    "json": _target(
        _json,
        [
            '{"field": "GF(17)", "a": [[1, -2], [3.0, "0x4"]], "b": {"buffer": "b,]"}, "c": [], "z": null}',
            '[["12345678901234567890", 1e3], ["-7", 18446744073709551616]]',
            '{"a": [[[1], [2]], [[3], [4]]], "\\u00e9\\"": [true, 1.5, {}]}',
            "[1, 0, 1, 1]",
        ],
        'true null NaN "a": [] [[ ]] \\ud800 \\" "" "1"',
    ),
    "tables": _target(
        _file,
        [
            *SAME_MATRIX,
            *("110\n011\n101\n", "3 2\n1 2\n3 4\n5 6\n", "ff ab\n1 2\n", 'Title 1\n""\n3\n####\n5\n'),
            *("3  1 2 3", "0\n5\n6\n", "id,a\n0,1\n1,5\n", '"1,234,567";1.000\n'),
            *("4 2\n2 3\n1 2 1 1\n3 2\n1 0\n1 2\n1 0\n2 0\n1 2 3\n2 4 0\n", "2 3\n1 2\n3 4 5 6\n"),
            *("1 2 3\n1 0 0\n", "2*t^2 + 1", "[Mod(1, 17), Mod(2, 17)]~", "GF([[1, 2]], order=2^8)"),
            *(json.loads(line)["text"] for line in VECTORS.read_text().splitlines()),
            *("1 3 2 2\n12\n01\n", "4 2 3\n-1 0 1 2\n0 1 -1 2\n", "3 2 4\n1 2\n1 1 1\n2 1\n"),
            "2 2 M\n1 2 5\n0 0 0\n",
            "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n1 1\n3 2\n",
            "%%MatrixMarket matrix array real skew-symmetric\n2 2\n1E1\n",
        ],
        '#### "" ,, --- ``` M R array( np.int64( dtype= ... sep= symmetric pattern >>> abc a^2'
        " Mod( order= field= . real",
    ),
    "npy": _target(
        _npy,
        [
            saved(np.arange(np.prod(shape)).reshape(shape).astype(dtype, order=order))
            for shape in ((3,), (2, 4), (0, 2), (2, 1, 4))
            for dtype in ("u1", ">i2", "i8", "u8", "?", "f4")
            for order in "CF"
        ],
        "True False None () (0, ,0) 'O' '<u8' [('a','i4')] L 1j 9, 99999999999,",
    ),
    "archives": _target(
        _archive,
        [
            pack(content)
            for content in (saved(np.arange(6).reshape(2, 3)), b"1,2\n3,4\n")
            for pack in (bytes, _zipped, lambda data: gzip.compress(data, mtime=0))
        ],
        "PK .npy a/",
    ),
    "field": _target(
        _field,
        [
            *NAMES,
            *("17", "Z", "Z/2^64", "GF(2,3)", "GF(8, 11)", "GF(2**61 - 1)", "GF(7^3, x^3+6x^2+4)"),
            *("GF((2^31-1)^2, x^2+1)", "GF(2^128, x^128+x^7+x^2+x+1)", "Z/(3*5)Z", "GF(2⁸, 0x11B)"),
            *("Zmod(12)", "Integers(12)", "Z_12", "F_17", "FiniteField(17)", "GF(2^8,'a')", "1e9+7"),
        ],
        "x x^ GF( Z/ ** ^2 ^9 ^-",
    ),
    "polynomial": _target(
        _polynomial,
        ["x^256+1", "X**2^8 - 3*x + 2x - 1", "(2^5-1)x^{3} + 0xff", "1011", "x² − 1"],
        "x x^ ** ^2 ^9 ^-",
    ),
    "formula": _target(
        _formula,
        [
            *("\f".join(SMS), "".join(SMS), TEXT, json.dumps(SCHEME), json.dumps(OWN | {"field": 17})),
            *(layout(text) for layout in LAYOUTS for text in (TEXT, "".join(SMS))),
        ],
        'R 1/2 /0 x xi null true [] {} "n": "m": "z2": "field": "mu":',
    ),
}
