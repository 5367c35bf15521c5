"""Kills the real server 1,000 times, and checks every buffer after each restart."""

import os
import secrets
import tempfile
from pathlib import Path

from benchmarks.harness import publish, table
from tests.support import soak
from tests.support.soak_clients import require

KILLS = 1000
EVENTS = (soak.KILLED, soak.MIXED, soak.IN_RECOVERY, soak.ANSWERED, soak.UNANSWERED, soak.DIRTY, soak.BACKUPS)


def main() -> None:
    """SOAK_SEED repeats a run's values and delays."""
    seed = int(os.environ.get("SOAK_SEED") or secrets.randbits(32))
    print(f"SOAK_SEED={seed}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        run = soak.Soak(Path(folder), seed)
        run.run(KILLS)
    rows = [(what, run.seen[what]) for what in EVENTS]
    mattered = run.seen[soak.MIXED] and run.seen[soak.IN_RECOVERY]
    require(mattered, f"the kills missed the moments that matter: {rows}")
    calls = [(x.what, x.changes, x.replayed if x.keyed else "no key") for x in run.writers]
    tables = (
        table(["event", "count"], rows),
        table(["call", "changes", "of which answered by a retry"], calls),
    )
    publish("soak", "\n\n".join([*tables, "Every check passed."]))
