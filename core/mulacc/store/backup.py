"""A data directory as of one moment, as a stream in tar's format, and back.

A product that is under way does not delay it: its files go in as they are, with its journal, and whoever
opens the directory rolls it back.
"""

import re
import shutil
import tarfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import IO

from mulacc.durability import disk
from mulacc.durability.journal import PIECE_BYTES
from mulacc.errors import InvalidRequest, InvalidValue
from mulacc.store import catalogue
from mulacc.store.directory import BEGINNING, Directory
from mulacc.store.limits import Limits
from mulacc.store.privacy import FILE_MODE, FOLDER_MODE
from mulacc.store.space import Space

_MEMBER = re.compile(rf"(?:buffers|journals|formulas)/\w[\w.-]*|{re.escape(catalogue.FILE)}", re.ASCII)
_END = bytes(2 * tarfile.BLOCKSIZE)


class Backup:
    """`others` gives further files by their paths, and is called at the same moment. Close it when done."""

    def __init__(self, directory: Directory, others: Callable[[], Mapping[str, bytes]]) -> None:
        self._root, self._space = directory.root, directory.space
        self._pinned: set[str] = set()
        self.close = weakref.finalize(self, _unpin, self._space, self._pinned)
        unjournalled: set[str] = set()
        # Without a journal the old values are lost, so the backup must wait for the new ones.
        while more := self._take(directory, others, unjournalled):
            unjournalled |= more
        sizes = {file: (self._root / file).stat().st_size for file in self._pinned}
        # The small go first, so that few writers need a copy. Without the catalogue, a part never opens.
        self._sizes = dict(sorted(sizes.items(), key=lambda each: each[1]))
        self._sizes |= {file: len(content) for file, content in self._contents.items()}

    def _take(
        self, directory: Directory, others: Callable[[], Mapping[str, bytes]], held: set[str]
    ) -> set[str]:
        with ExitStack() as stack:
            stack.enter_context(directory.hold(shared=held))
            stack.enter_context(directory.hold(exclusive=[BEGINNING]))
            stack.enter_context(directory.catalogue.mutex)
            pending = directory.catalogue.pending().values()
            if more := {each.unjournalled for each in pending if each.unjournalled} - held:
                return more
            self._contents = {**others(), **directory.catalogue.image()}
            files = [buffer.file for buffer in directory.catalogue.page("", -1)]
            for file in files + [each.journal for each in pending if each.regions]:
                self._space.pin(file)
                self._pinned.add(file)
        return set()

    @property
    def size(self) -> int:
        """The length of the stream."""
        members = (len(_header(file, size)) + size + _padding(size) for file, size in self._sizes.items())
        return sum(members) + len(_END)

    def __iter__(self) -> Iterator[bytes]:
        for file, size in self._sizes.items():
            yield _header(file, size)
            if file in self._contents:
                yield self._contents[file]
            else:
                with (self._root / file).open("rb") as stream:
                    while piece := stream.read(PIECE_BYTES):
                        yield piece
                _unpin(self._space, self._pinned, file)
            yield bytes(_padding(size))
        yield _END


def _unpin(space: Space, pinned: set[str], *files: str) -> None:
    for file in files or [*pinned]:
        try:
            pinned.remove(file)
        except KeyError:  # Another thread has closed the backup.
            continue
        space.unpin(file)


def _header(file: str, size: int) -> bytes:
    member = tarfile.TarInfo(file)
    member.size, member.mode = size, FILE_MODE
    return member.tobuf(tarfile.PAX_FORMAT)


def _padding(size: int) -> int:
    return -size % tarfile.BLOCKSIZE


def check_empty(root: Path) -> None:
    """Refuse a place where a backup would meet other files."""
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise InvalidRequest(f"{root} exists and is no empty directory: a backup never replaces anything")


def unpack(stream: IO[bytes], root: Path) -> int:
    """Make a data directory of a backup, and give the number of its buffers. A failure leaves nothing."""
    check_empty(root)
    made = not root.exists()
    root.mkdir(FOLDER_MODE, parents=True, exist_ok=True)
    try:
        _extract(stream, root)
        with closing(Directory(root, Limits())) as directory:
            return directory.catalogue.count()
    except BaseException:
        for path in [root] if made else root.iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        raise


def _extract(stream: IO[bytes], root: Path) -> None:
    draft = root / "draft"
    try:
        with tarfile.open(fileobj=stream, mode="r|", bufsize=PIECE_BYTES) as archive:
            for member in archive:
                if not _MEMBER.fullmatch(member.name) or not (
                    content := member.isfile() and archive.extractfile(member)
                ):
                    raise InvalidValue(f"a backup has no place for {member.name[:80]!r}")
                path = draft if member.name == catalogue.FILE else root / member.name
                path.parent.mkdir(FOLDER_MODE, exist_ok=True)
                disk.allocate(path, member.size)
                with path.open("r+b") as file:
                    shutil.copyfileobj(content, file, PIECE_BYTES)
                disk.sync(path)
    except tarfile.TarError as error:
        raise InvalidValue(f"the backup is cut off or damaged: {error}") from None
    if not draft.exists():
        raise InvalidValue("the backup is cut off: it has no catalogue")
    for folder in filter(Path.is_dir, (*root.iterdir(), root, root.parent)):
        disk.sync(folder)
    draft.rename(root / catalogue.FILE)
