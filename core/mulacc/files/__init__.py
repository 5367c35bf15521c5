"""Arrays in files: one streaming reader for every format, and the writers."""

from mulacc.files.faults import MalformedFile
from mulacc.files.loading import load
from mulacc.files.numbers import parse_integer, parse_rational
from mulacc.files.reading import read_array, read_operand
from mulacc.files.text import decode_text
from mulacc.files.writing import MEDIA_TYPES, write_array

__all__ = [
    "MEDIA_TYPES",
    "MalformedFile",
    "decode_text",
    "load",
    "parse_integer",
    "parse_rational",
    "read_array",
    "read_operand",
    "write_array",
]
