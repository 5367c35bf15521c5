import argparse
import resource
import sys
import time

from tests.fuzz.engine import inputs, verdict
from tests.fuzz.targets import TARGETS


def fuzz(name, seconds, seed):
    """Prints the first input for each kind of failure, and returns how many kinds there were."""
    target, end, failures = TARGETS[name], time.process_time() + seconds, set()
    tried = accepted = 0
    for data in inputs(target, seed):
        if time.process_time() > end:
            break
        outcome = verdict(target, data)
        tried, accepted = tried + 1, accepted + (outcome == "value")
        if outcome not in ("value", "refusal", *failures):
            failures.add(outcome)
            print(f"{name}, input {tried} of seed {seed}: {outcome}\n    {data[:400]!r} ({len(data)} bytes)")
    print(f"{name}: {tried} inputs, {accepted} read, {len(failures)} kinds of failure", flush=True)
    return len(failures)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz")
    parser.add_argument("--seconds", type=float, default=120, help="of CPU time, for each target")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"{', '.join(sorted(unknown))}: the targets are {', '.join(TARGETS)}")
    # A runaway allocation is then a MemoryError here, and not a burden on the machine.
    resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, resource.getrlimit(resource.RLIMIT_DATA)[1]))
    return sum(fuzz(name, options.seconds, options.seed) for name in options.targets or TARGETS) > 0


if __name__ == "__main__":
    sys.exit(main())
