"""Signals before the server answers. As process 1, one without a handler would be ignored."""

import json
import os
import signal
import time

STOPS = (signal.SIGTERM, signal.SIGINT)


def stop_at_once() -> None:
    """Recovery may be cut short anywhere, so nothing needs to be waited for. The keys are read later."""

    def stop(number: int, _: object) -> None:
        message = f"stopping on {signal.Signals(number).name}; the next start finishes any recovery"
        line = {"time": round(time.time(), 3), "level": "info", "message": message}
        try:
            os.write(2, json.dumps(line).encode() + b"\n")
        finally:
            os._exit(0)

    for number in STOPS:
        signal.signal(number, stop)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
