"""`mulacc backup`: a copy of a running server's data directory."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def backup(
    directory: Annotated[Path, Argument(help="A new or empty directory.")],
    url: Annotated[
        str, Option(help="The service; its key is read from MULACC_API_KEY.")
    ] = "http://127.0.0.1:8000",
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print nothing on success.")] = False,
) -> None:
    """Copy a running server's buffers, formulas and idempotency keys, as of one moment.

    To restore them, run `mulacc serve --data-dir DIRECTORY`.
    """
    from mulacc_service.cli import terminal
    from mulacc_service.cli.remote import connected

    with terminal.interruptible(), terminal.progress_bar() as show, connected(url) as client:
        count = client.backup(directory, lambda done: show("backing up", done))
    if not quiet:
        print(f"backed up {count} buffer{'s' * (count != 1)} to {directory}", file=sys.stderr)
