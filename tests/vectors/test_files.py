"""Small files as other programs write them, each with the values that its writer meant."""

import json
from pathlib import Path

import pytest

import mulacc

VECTORS = Path(__file__).with_name("files.jsonl")
CASES = [json.loads(line) for line in VECTORS.read_text().splitlines()]
# What a refusal must say, by the start of the case's `why`. Every other case is read.
CAUSES = {
    "a size line": "size",
    "a first row of hexadecimal": "hexadecimal",
    "rows of digits": "each digit",
    "thousands": "thousands",
    "a value missing": "missing",
    "pandas with header": "numbers of the rows",
    "pandas with index": "column numbers",
    "Octave's save of two": "second variable",
    "triplets": "sparse",
    "Matrix Market that declares": r"GF\(7\)",
    "a galois print": r"2\^8",
    "FLINT": "FLINT",
    "NumPy's poly1d": "poly1d",
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["why"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_as_meant_or_refused_with_the_cause(case, encoding, tmp_path):
    path = tmp_path / "file"
    path.write_text(case["text"], encoding, newline="\n" if encoding == "utf-8" else "\r\n")
    cause = next((cause for why, cause in CAUSES.items() if case["why"].startswith(why)), None)
    assert ("refuse" if cause else "read") in case["must"]
    if cause:
        with pytest.raises(mulacc.MulaccError, match=cause):
            mulacc.load(path, field=case["field"])
    else:
        assert mulacc.load(path, field=case["field"], sparse=False).tolist() == case["values"]
