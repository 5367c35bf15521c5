"""Logs as one JSON object a line, on standard error. They hold no operand and no key."""

import contextlib
import json
import logging
import sys
import time
import traceback
from contextvars import ContextVar

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
_requests = logging.getLogger("mulacc.requests")


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": round(record.created, 3),
            "level": record.levelname.lower(),
            "message": record.getMessage().strip(),
        }
        if request_id.get():
            line["request_id"] = request_id.get()
        if record.exc_info and (error := record.exc_info[1]):
            # An exception's own text may quote an operand, unless the system wrote it.
            line["error"] = repr(error) if isinstance(error, OSError) else type(error).__name__
            frames = traceback.extract_tb(error.__traceback__)
            line["traceback"] = [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames]
        return json.dumps(line)


def configure(level: str) -> None:
    """Send this package's and uvicorn's records to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    for name in ("mulacc", "uvicorn"):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(level.upper())


def request(method: str, route: str, status: int, seconds: float) -> None:
    """The line for one request. It is written directly: a log record costs as much as a small product."""
    if _requests.isEnabledFor(logging.INFO):
        with contextlib.suppress(OSError):
            sys.stderr.write(
                f'{{"time": {time.time():.3f}, "level": "info", "message": "request", '
                f'"request_id": "{request_id.get()}", "method": "{method}", "route": "{route}", '
                f'"status": {status}, "seconds": {seconds:.6f}}}\n'
            )
