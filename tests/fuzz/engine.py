"""Mutates a target's samples, and judges what its parser does with them."""

import random
import resource
import signal
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from mulacc.errors import MulaccError

MOST_SECONDS = 5  # of CPU time, for one input
MOST_GROWTH = 256 << 20  # of the peak of resident bytes, for one input
LONGEST = 400_000

_NUMBERS = [0, 1, -1, 2, 3, 255, 256, 513, 2**16, 2**31, 2**32, 2**53, 2**63, 2**64, 10**30, 10**400]
_COMMON = [
    *(str(number).encode() for number in _NUMBERS),
    *(sign.encode() for sign in "\n\r\t ,;|\"'#%[](){}+-*/^._=:\\\0\xa0\ufeff−²٣½ß"),
    *b"0x 0b 1e9999 1e-9999 .0 E+ nan inf \xff \xff\xfe \xed\xa0\x80".split(),
]


class Target(NamedTuple):
    parse: Callable[[bytes], object]
    samples: list[bytes]
    words: list[bytes]  # of its syntax


class Hang(BaseException):
    """No `except Exception` in a parser can swallow it."""


def inputs(target, seed):
    """The samples, and then their mutants without end."""
    rng, words = random.Random(seed), _COMMON + target.words * 2
    yield from target.samples
    while True:
        data = rng.choice(target.samples)
        for _ in range(rng.choice((1, 1, 1, 2, 3, 6))):
            data = _mutant(data, rng, words, target.samples)[:LONGEST]
        yield data


def _mutant(data, rng, words, samples):
    start = rng.randint(0, len(data))
    end = min(len(data), start + rng.choice((0, 0, 1, 1, 2, 5, 20)))
    kind = rng.random()
    if kind < 0.55:
        middle = rng.choice(words)
    elif kind < 0.7:
        middle = b""
    elif kind < 0.75:
        middle = rng.randbytes(1)
    elif kind < 0.8:
        return data[:start] if rng.random() < 0.5 else data[start:]
    elif kind < 0.9:
        middle = rng.choice(samples)[rng.randrange(20) :][: rng.randrange(40)]
    else:  # long repeats find what is quadratic or recursive
        (times,) = rng.choices((2, 40, 5000, 70_000), (70, 25, 4, 1))
        middle = (data[start:end] or rng.choice(words)) * times
    return data[:start] + middle + data[end:]


def _peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _hang(*_):
    raise Hang


def verdict(target, data, seconds=MOST_SECONDS):
    """One of "value" and "refusal", or else what went wrong and where."""
    handler, peak = signal.signal(signal.SIGPROF, _hang), _peak()
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        target.parse(data)
        outcome = "value"
    except MulaccError as refusal:
        outcome = "refusal" if 0 < len(refusal.detail) < 2000 else "a refusal that is empty or endless"
    except (Exception, Hang) as error:
        frames = traceback.extract_tb(error.__traceback__)
        frame = next((frame for frame in reversed(frames) if "mulacc" in frame.filename), frames[-1])
        outcome = f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
    return "a huge allocation" if _peak() - peak > MOST_GROWTH else outcome
