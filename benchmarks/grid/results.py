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

    def ratio(self, rival: str | None = None) -> float | None:
        """That rival's time over ours, or the fastest one's. Above 1, we win."""
        theirs = self.rivals.get(rival or self.fastest)
        return theirs.seconds / self.ours.seconds if theirs and self.ours else None

    @property
    def has_peer(self) -> bool:
        return bool(self.rivals) and self.fastest not in YARDSTICKS

    def meets(self, rival: str) -> bool | None:
        """None where that rival did not run."""
        ratio = self.ratio(rival)
        return None if ratio is None else ratio >= self.targets[rival]

    @property
    def missed(self) -> list[str]:
        return [rival for rival in self.targets if self.meets(rival) is False]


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
