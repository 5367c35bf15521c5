"""The SQLite file that says which buffers exist, which products are under way, and which keys were used.

Its commits are the only points at which the store's state changes. A file that it does not name is waste.
"""

import itertools
import json
import sqlite3
import threading
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mulacc.durability import disk
from mulacc.durability.errors import NoSpace
from mulacc.errors import InvalidRequest
from mulacc.fields import parse_field
from mulacc.store.buffers import Buffer, Ranges
from mulacc.store.errors import DirectoryUnusable
from mulacc.store.privacy import FILE_MODE, make_private

FORMAT = 3

FILE = "catalogue.sqlite"
_MARK = ".gone"
_MOST_KNOWN = 256

# Given up when the disk is full, so that a rollback or a deletion can still be recorded.
SPARE_BYTES = 1 << 20

_SETTINGS = (
    "journal_mode = WAL",
    "synchronous = FULL",
    "fullfsync = ON",
    "wal_autocheckpoint = 100",
    f"journal_size_limit = {SPARE_BYTES}",
)
# The statements that raise each format to the next, from none.
_MIGRATIONS = (
    (
        "CREATE TABLE buffers (name TEXT PRIMARY KEY, field TEXT, shape TEXT, limbs INT, version INT,"
        " state TEXT, file TEXT UNIQUE)",
        "CREATE TABLE pending (journal TEXT PRIMARY KEY, regions TEXT, unjournalled TEXT)",
        "CREATE TABLE keys (key TEXT PRIMARY KEY, fingerprint BLOB, expires REAL, answer BLOB)",
        "CREATE INDEX keys_by_expiry ON keys (expires)",
    ),
    (
        "CREATE TABLE redo (file TEXT, ranges TEXT, elements BLOB, UNIQUE (file, ranges))",
        "ALTER TABLE keys ADD COLUMN tag TEXT",
    ),
    ("ALTER TABLE buffers ADD COLUMN narrow TEXT", "ALTER TABLE buffers ADD COLUMN entries INT"),
)
# Deletions that the disk had no space to record here. They are recorded with the next commit.
_GONE = "CREATE TEMP TABLE gone (file TEXT PRIMARY KEY)"
_LIVE = "CREATE TEMP VIEW live AS SELECT * FROM main.buffers WHERE file NOT IN gone"
_STAMP = f"PRAGMA user_version = {FORMAT}"

Statement = tuple[str, Sequence[object]]


@dataclass(frozen=True, slots=True)
class Key:
    """An idempotency key, and a digest of the request that came with it."""

    text: str
    fingerprint: str | bytes

    @property
    def lock(self) -> str:
        return f"the key {self.text!r}"

    def check(self, fingerprint: str | bytes) -> None:
        """Refuse it unless its earlier request, of that digest, was the same."""
        if fingerprint != self.fingerprint:
            raise InvalidRequest(f"the idempotency key {self.text[:80]!r} was used for a different request")


@dataclass(frozen=True, slots=True)
class Pending:
    """A product under way: the parts of files that its journal holds, and a buffer that it writes without."""

    journal: str
    regions: tuple[tuple[str, Ranges], ...]
    unjournalled: str | None


@dataclass(frozen=True, slots=True)
class Outcome:
    """A product's answer, and the tag of a stored result. `buffer` is its new state, unless `replayed`."""

    answer: bytes
    replayed: bool
    buffer: Buffer | None
    tag: str | None = None


class Repeated(Exception):
    """The key has made this change already. `buffer` is as that left it, and None after a deletion."""

    def __init__(self, outcome: Outcome) -> None:
        row = json.loads(outcome.answer)
        self.buffer = _buffer(row) if row else None


def receipt(buffer: Buffer | None) -> Outcome:
    """What is remembered of a change that answers with its buffer."""
    return Outcome(json.dumps(buffer and _row(buffer)).encode(), False, buffer)


def put(buffer: Buffer) -> Statement:
    """Add a buffer, or change it."""
    return "REPLACE INTO buffers VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", _row(buffer)


def drop(name: str) -> Statement:
    """Delete a buffer."""
    return "DELETE FROM buffers WHERE name = ?", (name,)


def soil(name: str) -> Statement:
    """Mark a buffer as dirty."""
    return "UPDATE buffers SET state = 'dirty', version = version + 1 WHERE name = ?", (name,)


def begin(pending: Pending) -> Statement:
    """From this on, a crash rolls the product back."""
    return "INSERT INTO pending VALUES (?, ?, ?)", (
        pending.journal,
        json.dumps(pending.regions),
        pending.unjournalled,
    )


def end(journal: str) -> Statement:
    """From this on, the buffers stay as they are."""
    return "DELETE FROM pending WHERE journal = ?", (journal,)


def remember(key: Key, outcome: Outcome, seconds: float) -> Statement:
    """Keep a key's answer for `seconds`."""
    row = key.text, key.fingerprint, time.time() + seconds, outcome.answer, outcome.tag
    return "REPLACE INTO keys VALUES (?, ?, ?, ?, ?)", row


def redo(file: str, ranges: Ranges, elements: bytes) -> Statement:
    """From this on, recovery writes these elements into the file, after those of earlier commits."""
    return "REPLACE INTO redo VALUES (?, ?, ?)", (file, json.dumps(ranges), elements)


def synced(file: str) -> Statement:
    """The file has all that `redo` recorded for it."""
    return "DELETE FROM redo WHERE file = ?", (file,)


class Catalogue:
    """One connection, which threads take in turn."""

    def __init__(self, directory: Path) -> None:
        self._root, self._spare = directory, directory / "spare"
        # What the disk had no space to record. It is shown as done, and goes into the next commit.
        self._gone: list[str] = []
        self._late: list[Statement] = []
        self._soiled: list[str] = []
        self._missing: set[str] = set()  # files, which may be put back before the next start
        self._known: dict[str, Buffer] = {}  # rows that were read or written since any other commit
        self.mutex = threading.RLock()
        self._in_doubt = False
        # SQLite gives a new log the mode of its database.
        with suppress(FileExistsError):
            (directory / FILE).touch(FILE_MODE, exist_ok=False)
        make_private(directory / f"{FILE}{suffix}" for suffix in ("", "-wal", "-shm", "-journal"))
        with self._using():
            self._connection = sqlite3.connect(
                directory / FILE, isolation_level=None, check_same_thread=False
            )
        try:
            self._set_up(directory)
        except BaseException:
            self.close()
            raise

    def _set_up(self, directory: Path) -> None:
        # This keeps the log's index in memory, where a full disk cannot fault it.
        self._rows("PRAGMA locking_mode = EXCLUSIVE")
        [(found,)] = self._rows("PRAGMA user_version")
        if found > FORMAT:
            raise DirectoryUnusable(
                f"{directory} has storage format {found}, and this mulacc reads up to {FORMAT}: upgrade it"
            )
        if not found and any(directory.glob("buffers/*.npy")):
            raise DirectoryUnusable(
                f"{directory} has files in buffers/, but no catalogue that describes them"
            )
        if not found:  # It writes, and an old directory must open on a full disk.
            self._rows("PRAGMA auto_vacuum = FULL")
        for setting in _SETTINGS:
            self._rows(f"PRAGMA {setting}")
        self._format = found
        if not found:
            self.catch_up()
        for text in ("PRAGMA temp_store = MEMORY", _GONE, _LIVE):
            self._rows(text)
        for mark in directory.glob(f"buffers/*{_MARK}"):
            self._hide(f"buffers/{mark.name.removesuffix(_MARK)}")

    def catch_up(self) -> None:
        """Commit what had to wait for space."""
        with self.mutex:
            if self._arrears():
                self.commit()

    def _arrears(self) -> list[Statement]:
        """A migration is part of one commit, so a kill leaves either format whole."""
        migration = [*itertools.chain(*_MIGRATIONS[self._format :]), _STAMP] if self._format < FORMAT else []
        deletions = [("DELETE FROM buffers WHERE file = ?", (file,)) for file in self._gone]
        return [*((text, ()) for text in migration), *self._late, *deletions]

    def close(self) -> None:
        """Fold the log into the main file."""
        with self.mutex:
            self._connection.close()

    def commit(self, *statements: Statement) -> None:
        """Apply all of the statements or none, durably."""
        with self.mutex:
            self._known.clear()
            statements = (*self._arrears(), *statements)
            try:
                self._apply(statements)
            except (NoSpace, OSError):
                # SQLite reports some full disks as plain I/O errors.
                if not self._spare.exists():
                    raise
                disk.remove(self._spare)
                self._apply(statements)
            self._format, self._late, self._soiled = FORMAT, [], []
            while self._gone:
                with suppress(OSError):
                    disk.remove(self._root / f"{self._gone.pop()}{_MARK}")

    def commit_rows(self, buffers: Sequence[Buffer], *statements: Statement) -> None:
        """Commit new versions and other rows, by one statement a table, since each call of SQLite costs."""
        merged = []
        for text, alike in itertools.groupby((*map(put, buffers), *statements), key=lambda each: each[0]):
            rows, (head, _, row) = [values for _, values in alike], text.partition(" VALUES ")
            merged.append(
                (f"{head} VALUES {', '.join([row] * len(rows))}", [x for each in rows for x in each])
            )
        with self.mutex:
            known = self._known | {buffer.name: buffer for buffer in buffers}
            self.commit(*merged)
            self._known = known

    def commit_recovery(self, soiled: Collection[str], *statements: Statement) -> None:
        """Record what recovery has done, and the buffers that it leaves dirty.

        If the disk refuses, that can wait: until the next commit no file changes, so it may be done again.
        """
        statements = (*statements, *map(soil, soiled))
        with self.mutex:
            try:
                self.commit(*statements)
            except (NoSpace, OSError):
                self._late += statements
                self._soiled += soiled

    def note_missing(self, file: str) -> None:
        """From now on its buffer has that state."""
        with self.mutex:
            self._missing.add(file)
            self._known.clear()

    def delete(self, buffer: Buffer, *statements: Statement) -> None:
        """On a disk too full for a commit, an empty file records the deletion alone, which takes no block."""
        try:
            self.commit(drop(buffer.name), *statements)
        except (NoSpace, OSError):
            mark = self._root / f"{buffer.file}{_MARK}"
            try:
                disk.allocate(mark, 0)
                disk.sync(mark.parent)
            except BaseException:
                with suppress(OSError):
                    disk.remove(mark)
                raise
            self._hide(buffer.file)

    def _hide(self, file: str) -> None:
        with self.mutex:
            self._rows("REPLACE INTO gone VALUES (?)", file)
            self._gone.append(file)
            self._known.clear()

    def is_gone(self, file: str) -> bool:
        """Whether its deletion is recorded by a mark alone."""
        return file in self._gone

    @property
    def marks(self) -> list[str]:
        """The empty files that belong to the catalogue as it is now."""
        return [f"{file}{_MARK}" for file in self._gone]

    def copy_to(self, path: Path) -> None:
        """Into an empty file, page by page. The copy is not synced."""
        with self._using(), closing(sqlite3.connect(path)) as target:
            target.execute("PRAGMA journal_mode = OFF")
            target.execute("PRAGMA synchronous = OFF")
            self._connection.backup(target)

    def settle(self) -> None:
        """Make sure that a crash cannot bring back a commit that failed.

        One that failed at its sync may be whole in the log all the same, until the next overwrites it.
        """
        with self.mutex:
            if self._in_doubt:
                self.commit((_STAMP, ()))

    def keep_spare(self) -> None:
        """Set the spare space aside, if it is not; NoSpace if the disk is too full for that."""
        with self.mutex:
            if self._spare.exists() and self._spare.stat().st_size == SPARE_BYTES:
                return
            try:
                disk.allocate(self._spare, SPARE_BYTES)
            except NoSpace:
                disk.remove(self._spare)
                raise

    def buffer(self, name: str) -> Buffer | None:
        """The buffer of this name."""
        with self.mutex:
            if name not in self._known:
                if len(self._known) >= _MOST_KNOWN:
                    self._known.clear()
                for row in self._rows("SELECT * FROM live WHERE name = ?", name):
                    self._known[name] = self._shown(row)
            return self._known.get(name)

    def page(self, after: str, limit: int, before: str = "~") -> list[Buffer]:
        """The first buffers whose names lie between the two. A negative `limit` is none."""
        query = "SELECT * FROM live WHERE name > ? AND name < ? ORDER BY name LIMIT ?"
        with self.mutex:
            return [*map(self._shown, self._rows(query, after, before, limit))]

    def owner(self, file: str) -> Buffer | None:
        """The buffer whose row names this file, even if a mark has deleted it."""
        rows = self._rows("SELECT * FROM main.buffers WHERE file = ?", file)
        return _buffer(rows[0]) if rows else None

    def _shown(self, row: Any) -> Buffer:
        buffer = _buffer(row)
        if times := self._soiled.count(buffer.name):
            buffer = replace(buffer, state="dirty", version=buffer.version + times)
        return replace(buffer, state="missing") if buffer.file in self._missing else buffer

    def count(self) -> int:
        """The number of buffers."""
        return int(self._rows("SELECT count(*) FROM live")[0][0])

    def names_file(self, file: str) -> bool:
        """Whether a buffer or a product under way needs this file."""
        query = "SELECT 1 FROM live WHERE file = ? UNION SELECT 1 FROM pending WHERE journal = ?"
        return bool(self._rows(query, file, file))

    def pending(self) -> dict[str, Pending]:
        """The products under way, by their journals."""
        return {
            journal: Pending(journal, tuple(json.loads(regions)), unjournalled)
            for journal, regions, unjournalled in self._rows("SELECT * FROM pending")
        }

    def redo(self) -> list[tuple[str, Ranges, bytes]]:
        """The small updates that their files may lack, oldest first."""
        rows = self._rows("SELECT * FROM redo ORDER BY rowid") if self._format > 1 else []
        return [(file, tuple(map(tuple, json.loads(ranges))), elements) for file, ranges, elements in rows]

    def recall(self, key: Key) -> Outcome | None:
        """The answer that was given to this key."""
        query = "SELECT * FROM keys WHERE key = ? AND expires > ?"
        for _, fingerprint, _, answer, *tag in self._rows(query, key.text, time.time()):
            key.check(fingerprint)
            return Outcome(bytes(answer), True, None, *tag)
        return None

    def knows(self, key: str) -> bool:
        """Whether any request has used this key."""
        return bool(self._rows("SELECT 1 FROM keys WHERE key = ? AND expires > ?", key, time.time()))

    def forget_expired(self) -> None:
        """Free the space of keys that have had their time, once the oldest is a minute past it."""
        now = time.time()
        if self._rows("SELECT 1 FROM keys WHERE expires < ? LIMIT 1", now - 60):
            self.commit(("DELETE FROM keys WHERE expires < ?", (now,)))

    def size(self) -> int:
        """The catalogue's own bytes."""
        return int(self._rows("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")[0][0])

    def _apply(self, statements: Sequence[Statement]) -> None:
        with self._using():
            self._connection.execute("BEGIN IMMEDIATE")
            try:
                for text, values in statements:
                    self._connection.execute(text, values)
                self._in_doubt = True
                disk.commit(self._connection)
                self._in_doubt = False
            finally:
                with suppress(sqlite3.Error):
                    self._connection.rollback()

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._using():
            return self._connection.execute(query, values).fetchall()

    @contextmanager
    def _using(self) -> Iterator[None]:
        try:
            with self.mutex:
                yield
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL:
                raise NoSpace("the disk has no space for the catalogue") from error
            raise OSError(f"the catalogue failed: {error}") from error


def _row(x: Buffer) -> Sequence[object]:
    return x.name, x.field.name, json.dumps(x.shape), x.limbs, x.version, x.state, x.file, x.narrow, x.entries


def _buffer(row: Any) -> Buffer:
    name, field, shape, *rest = row
    return Buffer(name, parse_field(field), tuple(json.loads(shape)), *rest)
