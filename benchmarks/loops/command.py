"""Times the loops, and writes their tables."""

import argparse
import importlib
import pkgutil
from collections.abc import Iterator

from benchmarks import loops
from benchmarks.harness import Row, duration, in_turns, publish, table
from benchmarks.loops import Bound, Race

AREAS = [module.name for module in pkgutil.iter_modules(loops.__path__) if module.name != "command"]
# The README has the loops whose names hold one of these.
HEADLINE = (
    "back, 2^16, 60 bits",
    "relinearisation",
    "2^20, BabyBear",
    "bytes times 1 vector over",
    "packed vectors",
)


def _race(race: Race, yardstick: float | None) -> Row:
    ours, *others = in_turns([race.ours, *race.peers.values()])
    peers = dict(zip(race.peers, others, strict=True))
    if yardstick and race.yardsticks and race.rival not in peers:
        estimate = race.yardsticks * yardstick / ours
        print(f"{race.work}: about {estimate:.2f} beside {race.rival}, by the yardstick")
    ratios = ", ".join(f"{name} {seconds / ours:.3g}" for name, seconds in peers.items())
    return race.work, duration(ours), ratios or "not run", f"{race.rival} {race.target}"


def _bound(bound: Bound) -> Row:
    ours, baseline = in_turns([bound.ours, bound.baseline])
    return bound.work, duration(ours), bound.beside, f"{ours / baseline:.2f}", bound.at_most


def _chosen(areas: list[str], text: str) -> Iterator[Race | Bound]:
    for area in areas:
        module = importlib.import_module(f"{loops.__name__}.{area}")
        yield from (loop for loop in module.loops() if text in loop.work)


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks loops", description=__doc__)
    parser.add_argument("--only", action="append", choices=AREAS, help="an area; repeat it for several")
    parser.add_argument("--work", default="", help="time only the loops whose names hold this text")
    parser.add_argument(
        "--yardstick",
        type=lambda text: float(text) / 1e3,
        metavar="MS",
        help="FLINT's time here for a product of length 2^16 modulo 2^60 - 93: estimates the absent rivals",
    )
    parser.add_argument("--publish", action="store_true", help="rewrite the tables in the docs")
    options = parser.parse_args(arguments)
    if options.publish and (options.only or options.work):
        parser.error("--publish rewrites whole tables, so it takes neither --only nor --work")

    races: list[Row] = []
    bounds: list[Row] = []
    for loop in _chosen(options.only or AREAS, options.work):
        if isinstance(loop, Race):
            races.append(_race(loop, options.yardstick))
        else:
            bounds.append(_bound(loop))
    headline = [row[:3] for row in races if any(text in str(row[0]) for text in HEADLINE)]
    tables = {
        "loops-headline": table(("loop", "time", "ratio beside"), headline),
        "loops": table(("work", "time", "ratio beside", "target beside"), races),
        "loops-bounds": table(("work", "time", "beside", "times as long", "target, at most"), bounds),
    }
    for name, text in tables.items():
        if options.publish:
            publish(name, text)
        else:
            print(f"\n{text}")
