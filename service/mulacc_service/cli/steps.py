"""`mulacc steps`: several verbs on a server's buffers, all or nothing."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def steps(
    file: Annotated[Path, Argument(help="The JSON request of POST /steps; - is standard input.")],
    url: Annotated[
        str, Option(help="The service; its key is read from MULACC_API_KEY.")
    ] = "http://127.0.0.1:8000",
    repeat: Annotated[int | None, Option(min=1, help="The number of rounds, in place of the file's.")] = None,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print no metrics.")] = False,
) -> None:
    """Run several verbs on a server's buffers, repeated, in one commit.

    The last round's results are printed as JSON, and metrics go to standard error.
    """
    from mulacc.errors import InvalidRequest
    from mulacc_service.cli import files, terminal
    from mulacc_service.cli.remote import connected
    from mulacc_service.client.steps import PlainSteps
    from mulacc_service.wire import jsontext

    with files.naming(file):
        request = jsontext.parse(
            sys.stdin.buffer.read() if file == files.STANDARD_INPUT else file.read_bytes()
        )
        if not isinstance(request, dict):
            raise InvalidRequest('the request must be an object, like {"steps": [{"verb": "matmul-acc", …}]}')
    sent = PlainSteps(request | ({"repeat": repeat} if repeat else {}))
    with terminal.interruptible(), terminal.progress_bar() as show, connected(url) as client:
        # A key that may only read can start no job.
        client.complete(sent, (lambda done: show("running", done)) if sent.headers else None)
    print(json.dumps(sent.value["results"], ensure_ascii=False))
    if sent.metrics and not quiet:
        terminal.print_metrics(sent.metrics)
