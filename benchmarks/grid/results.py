"""What a run of the grid found, and its JSON file."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter

from benchmarks.grid.cells import Cell
from benchmarks.grid.targets import YARDSTICKS


@dataclass
class Measurement:
    """The best time, the first call's, and the rise of peak memory in it, less a result that it makes."""

    seconds: float
    first_seconds: float
    extra_bytes: int | None = None


@dataclass
class Result:
    """One cell. Without `ours` it has `failure`, or else mulacc refused the call, and `plan` says why."""

    cell: Cell
    targets: dict[str, float]
    plan: str = ""
    ours: Measurement | None = None
    rivals: dict[str, Measurement] = dataclasses.field(default_factory=dict)
    failure: str | None = None

    @property
    def fastest(self) -> str:
        """The name of the fastest rival, if there is one."""
        return min(self.rivals, key=lambda name: self.rivals[name].seconds, default="")

    def ratio(self) -> float | None:
        """The fastest rival's time over ours. Above 1, we win."""
        theirs = self.rivals.get(self.fastest)
        return theirs.seconds / self.ours.seconds if theirs and self.ours else None

    @property
    def has_peer(self) -> bool:
        return bool(self.rivals) and self.fastest not in YARDSTICKS

    @property
    def target(self) -> float | None:
        """The highest that it has. It holds beside the fastest rival, whichever rival it was set for."""
        return max(self.targets.values(), default=None)

    @property
    def misses(self) -> bool | None:
        """None if it has no target, or might miss it only beside a rival that did not run."""
        if not (self.target and (ratio := self.ratio())):
            return None
        return ratio < self.target or (False if self.targets.keys() <= self.rivals.keys() else None)


@dataclass
class Run:
    """`peers` says which build each is, or why it is absent. `options` were added to mulacc's calls."""

    hardware: str
    library: str
    clock: str
    options: dict[str, object]
    peers: dict[str, str]
    results: list[Result]

    def save(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(TypeAdapter(Run).dump_json(self, indent=1))

    @staticmethod
    def load(path: Path) -> "Run":
        return TypeAdapter(Run).validate_json(path.read_bytes())
