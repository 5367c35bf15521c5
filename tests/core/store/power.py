"""A model of a disk that fails, and that loses at a power cut whatever was not synced."""

import errno
import itertools
import sqlite3
from contextlib import closing, contextmanager
from unittest import mock

from mulacc.durability import disk
from mulacc.store import NoSpace

CATALOGUE = "catalogue.sqlite"
FAULTS = ("once", "once, but it reached the disk", "from then on", "full")


class Disk:
    """Fails the `step`th change under `root`, and collects what a crash between any two would leave.

    An image is a frozen set of (path, content). SQLite's commit is one step, which it makes atomic.
    """

    def __init__(self, root, step=None, fault=None):
        self.root, self.step, self.fault = root, step, fault
        self.steps, self.images = [], set()
        self.content = self.cached()
        self.names = set(self.content)
        self.catalogue = None
        if (root / CATALOGUE).exists():
            with closing(sqlite3.connect(root / CATALOGUE)) as connection:
                self.catalogue = connection.serialize()

    @contextmanager
    def installed(self):
        calls = {
            name: self.watched(name, getattr(disk, name)) for name in ("allocate", "write", "remove", "link")
        }
        calls |= {"sync": self.watched("sync", self.sync), "commit": self.watched("commit", self.commit)}
        with mock.patch.multiple(disk, **calls):
            yield self

    def watched(self, name, call):
        def step(target, *arguments):
            self.images |= self.crash()
            self.steps.append(name)
            if self.step is None or len(self.steps) <= self.step:
                return call(target, *arguments)
            first = len(self.steps) == self.step + 1
            if self.fault == "full" and name in ("allocate", "write"):
                raise NoSpace("full")
            if self.fault == "once, but it reached the disk" and first:
                self.reach(name, call, target, arguments)
            if self.fault == "from then on" or (first and self.fault != "full"):
                raise OSError(errno.EIO, "injected")
            return call(target, *arguments)

        return step

    def reach(self, name, call, target, arguments):
        if name == "commit":  # SQLite goes on without it, but would find it in the log after a crash.
            self.catalogue = target.serialize()
        else:
            call(target, *arguments)

    def sync(self, path):
        now, name = self.cached(), path.relative_to(self.root)
        if path.is_dir():
            self.names = {n for n in self.names if n.parent != name} | {n for n in now if n.parent == name}
        else:
            self.content[name] = now[name]

    def commit(self, connection):
        connection.execute("COMMIT")
        self.catalogue = connection.serialize()

    def cached(self):
        paths = (path for path in self.root.rglob("*.*") if not path.name.startswith(CATALOGUE))
        return {path.relative_to(self.root): path.read_bytes() for path in paths}

    def crash(self):
        """Each file as it was last synced, as the kernel has it, or gone if its name was not synced."""
        now = self.cached()
        choices = []
        for name in self.names | set(now):
            states = {self.content.get(name, b""), now.get(name)}
            choices.append([(name, state) for state in states | (set() if name in self.names else {None})])
        choices.append([(CATALOGUE, self.catalogue)])
        return {
            frozenset(file for file in files if file[1] is not None) for files in itertools.product(*choices)
        }


def lay(image, root):
    """Write an image into a new directory."""
    for name, content in image:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    return root
