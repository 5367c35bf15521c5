import io
import json
import re

import numpy as np
import pytest

from mulacc.errors import InvalidFormula, TooLarge
from mulacc.fields import parse_field
from mulacc.files import read_array
from mulacc.formulas.compiler import read_formula
from tests.core.formulas.published import classical

ALPHA, BETA, MU = (np.array(rows) for rows in classical(2, 1, 3))
ALPHA, MU = -ALPHA, -MU
CLEAN = read_formula(ALPHA, BETA, MU)


def sms(matrix):
    entries = [f"{i + 1} {j + 1} {v}" for (i, j), v in np.ndenumerate(matrix) if v]
    return "\n".join(["# a comment", f"{len(matrix)} {matrix.shape[1]} R", *entries, "0 0 0", ""])


SMS = [sms(matrix) for matrix in (ALPHA, BETA, MU)]
TEXT = "#\n".join("".join(" ".join(map(str, row)) + "\n" for row in m) for m in (ALPHA.T, BETA.T, MU))
W = MU.reshape(2, 3, -1).transpose(2, 1, 0).reshape(6, 6)
SCHEME = {"n": [2, 1, 3], "m": 6, "z2": False, "u": ALPHA.tolist(), "v": BETA.tolist(), "w": W.tolist()}
OWN = {"alpha": ALPHA.tolist(), "beta": BETA.tolist(), "mu": MU.tolist()}

ENCODINGS = [
    lambda text: text,
    lambda text: "\ufeff" + text,
    lambda text: text.encode("utf-16"),
    lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    lambda text: text.replace("-", "−"),
    lambda text: "\n" + text.replace("\n", " \n\n"),
    lambda text: re.sub(r"\b1\b", "1.0e+00", text),
]
LAYOUTS = [
    lambda text: text.replace(" ", "\t"),
    lambda text: text.replace(" ", ", "),
    lambda text: text.replace(" ", ";").replace("\n", ";\n;;;\n"),
    lambda text: "Our scheme of rank 6\n" + text.rstrip(),
    lambda text: text.replace(" R\n", " M # rational\nrow column value\n"),
]


@pytest.mark.parametrize("saved", ENCODINGS)
@pytest.mark.parametrize("texts", [SMS, ["".join(SMS)], [TEXT], [json.dumps(SCHEME)], [json.dumps(OWN)]])
def test_every_format_in_every_encoding_gives_the_clean_formula(texts, saved):
    assert read_formula(files=list(map(saved, texts))) == CLEAN


@pytest.mark.parametrize("saved", LAYOUTS)
@pytest.mark.parametrize("texts", [SMS, [TEXT]])
def test_tables_may_be_laid_out_as_spreadsheets_save_them(texts, saved):
    assert read_formula(files=list(map(saved, texts))) == CLEAN


def test_z2_restricts_the_field():
    text = json.dumps(SCHEME | {"z2": True})
    assert read_formula(files=[text]).field.name == "GF(2)"
    with pytest.raises(InvalidFormula, match=r"only over GF\(2\)"):
        read_formula(files=[text], field=3)


@pytest.mark.parametrize(
    ("texts", "complaint"),
    [
        ([""], "holds no formula"),
        (SMS[:1], "3 SMS matrices"),
        (SMS[:2], "one file's text, or three"),
        ([*SMS[:2], SMS[2].replace("0 0 0", "")], "cut off"),
        ([*SMS[:2], SMS[2] + "1 1 1"], "follow the closing"),
        ([*SMS[:2], SMS[2].replace("2 2 -1", "1 1 -1")], "line 4: .* twice"),
        ([*SMS[:2], SMS[2].replace("2 2 -1", "7 2 -1")], "line 4, column 1: .* outside"),
        ([*SMS[:2], SMS[2].replace("2 2 -1", "2,,-1")], "line 4, column 3: a value is missing"),
        ([*SMS[:2], SMS[2].replace("2 2 -1", "2 2 1.23457E+11")], "line 4, column 5: .* lost digits"),
        ([SMS[1].replace("6 3 R", "7 3 R"), *SMS[1:]], "L, R, P"),
        ([TEXT.replace("-1", "l", 1)], "line 1, column 1"),
        ([TEXT.replace("-1", "-x2", 1)], "approximate"),
        ([TEXT[:-4]], "it has 5 values, but line 1 has 6"),
        ([TEXT.replace("#\n", "", 1)], "it has 2"),
        ([TEXT + "#\n" + TEXT], "fourth matrix"),
        ([json.dumps(SCHEME)[:-9]], "line 1, column"),
        ([json.dumps(SCHEME | {"n": [3, 1, 2]})], "u is 6×2"),
        ([json.dumps({"u": 1})], '"n" is missing'),
        (['{"u":' + "[" * 10**5], "nested"),
    ],
)
def test_a_faulty_file_is_refused_with_the_place(texts, complaint):
    with pytest.raises(InvalidFormula, match=complaint) as refusal:
        read_formula(files=texts)
    assert refusal.value.pointer.startswith("/files")


def test_a_huge_header_is_refused_before_anything_is_built():
    with pytest.raises(TooLarge, match="limit of 1024"):
        read_formula(files=["1000000000 1000000000 R\n0 0 0"] * 3)


@pytest.mark.parametrize("kind", "MRIPZQr")
@pytest.mark.parametrize("saved", LAYOUTS)
def test_an_sms_file_is_the_same_as_a_formula_and_as_an_operand(kind, saved):
    texts = [saved(text).replace("R", kind) for text in SMS]
    assert read_formula(files=texts) == CLEAN
    z = parse_field("Z")
    assert z.to_ints(read_array(io.BytesIO(texts[0].encode()), z)) == ALPHA.tolist()
