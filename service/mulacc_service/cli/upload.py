"""`mulacc upload`: a file becomes a buffer of a running server."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mulacc_service.cli.switches import SWITCHES


def upload(
    file: Annotated[Path, Argument(help="A file in any format that mulacc reads; - is standard input.")],
    name: Annotated[str, Argument(help="The buffer to create or replace.")],
    field: Annotated[str | None, Option(help="The field or ring; by default that of the buffer.")] = None,
    dtype: Annotated[str | None, Option(help="Store it so, such as uint8 or int8: an input only.")] = None,
    sparse: Annotated[bool, Option("--sparse", help="Store a matrix as its entries: an input only.")] = False,
    vector: Annotated[bool, Option("--vector", help="One row or one column is a polynomial.")] = False,
    coefficients: Annotated[
        bool, Option("--coefficients", help="In GF(p^k), a last axis has k of them.")
    ] = False,
    empty: Annotated[bool, Option("--empty", help="Read a file with no values as an empty array.")] = False,
    header: Annotated[bool | None, Option(help=SWITCHES["header"])] = None,
    index: Annotated[bool | None, Option(help=SWITCHES["index"])] = None,
    bits: Annotated[bool | None, Option(help=SWITCHES["bits"])] = None,
    limbs: Annotated[
        bool | None, Option(help="Whether the last axis of a uint64 .npy file is limbs.")
    ] = None,
    url: Annotated[
        str, Option(help="The service; its key is read from MULACC_API_KEY.")
    ] = "http://127.0.0.1:8000",
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print nothing on success.")] = False,
) -> None:
    """Store a file as a buffer of a running server."""
    from mulacc_service.cli import files, terminal
    from mulacc_service.cli.remote import connected

    with terminal.interruptible(), terminal.progress_bar() as show, connected(url) as client:
        buffer = client.buffers.upload_file(
            name,
            "/dev/stdin" if file == files.STANDARD_INPUT else file,
            field=field,
            dtype=dtype,
            progress=lambda done: show("sending", done),
            sparse=sparse,
            vector=vector,
            coefficients=coefficients,
            empty=empty,
            header=header,
            index=index,
            bits=bits,
            limbs=limbs,
        )
    if not quiet:
        print(f"stored {name}, of shape {list(buffer.shape)}, in {buffer.bytes} bytes", file=sys.stderr)
