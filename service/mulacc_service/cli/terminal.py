"""What a person sees of a product while it runs and when it ends, and how they stop it."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager

from mulacc.metrics import Metrics
from mulacc.running.prepared import Control, Prepared

_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_QUIET_SECONDS = 0.5  # shorter work gets no bar

Report = Callable[[float], None]
Show = Callable[[str, float], None]


@contextmanager
def interruptible() -> Iterator[None]:
    """The first stop signal raises KeyboardInterrupt. Later ones are ignored, so that the rollback ends."""

    def interrupt(*_: object) -> None:
        ignore_stops()
        raise KeyboardInterrupt

    before = {stop: signal.getsignal(stop) for stop in _STOPS}
    for stop in _STOPS:
        if stop != signal.SIGHUP or before[stop] != signal.SIG_IGN:  # as nohup asks
            signal.signal(stop, interrupt)
    try:
        yield
    except KeyboardInterrupt:
        print("mulacc: interrupted; no file has changed", file=sys.stderr)
        raise
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)


def ignore_stops() -> None:
    """From here the work is committed, and the exit status must say so."""
    for stop in _STOPS:
        signal.signal(stop, signal.SIG_IGN)


@contextmanager
def progress_bar() -> Iterator[Show]:
    """A function that is told what goes on, and the part done. On a terminal, a bar shows long work."""
    start = time.monotonic()
    bars: list[Show] = []
    with ExitStack() as stack:

        def show(what: str, done: float) -> None:
            if not bars and time.monotonic() - start > _QUIET_SECONDS and sys.stderr.isatty():
                bars.append(_start_bar(stack, what))
            for update in bars:
                update(what, done)

        yield show


def _start_bar(stack: ExitStack, first: str) -> Show:
    from rich.console import Console
    from rich.progress import Progress

    bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
    task = bar.add_task(first, total=1)
    return lambda what, done: bar.update(task, description=what, completed=done)


def run_watched(prepared: Prepared, report: Report) -> Metrics:
    """Run on another thread, so that this one can draw and take signals. It has stopped when this returns."""
    control = Control()
    with ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(prepared.run, control)
            while wait([running], timeout=0.1).not_done:
                report(control.progress)
        except BaseException:
            control.cancel()
            raise
    return running.result()


def print_metrics(metrics: Metrics) -> None:
    count, memory = metrics.operations, metrics.memory
    lines = {
        "algorithm": f"{metrics.algorithm} ({metrics.plan})",
        "operations": f"{count.mul} mul, {count.add} add, {count.sca} sca; "
        f"classical: {count.classical_mul} mul",
        "memory": f"{memory.operand_bytes} operand bytes, {memory.workspace_bytes} workspace bytes, "
        f"{memory.journal_bytes} journal bytes"
        + f", {memory.scratch_file_bytes} scratch file bytes"
        * bool(memory.scratch_file_bytes),
        "seconds": f"{metrics.seconds:.3g} on {metrics.threads} thread{'s' * (metrics.threads != 1)}"
        + ", verified" * metrics.verified,
    }
    if metrics.advice:
        lines["advice"] = metrics.advice.replace('workspace_bytes="auto"', "--workspace-bytes auto")
    for name, text in lines.items():
        print(f"{name:<11}{text}", file=sys.stderr)
