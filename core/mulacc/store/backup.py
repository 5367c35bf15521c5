"""A data directory as of one moment, as a stream in tar's format, and back.

A product that is under way does not delay it: its files go in as they are, with its journal, and whoever
opens the directory rolls it back.
"""

import hashlib
import os
import shutil
import tarfile
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import IO

from mulacc.durability import disk
from mulacc.durability.journal import PIECE_BYTES
from mulacc.errors import InvalidRequest, InvalidValue
from mulacc.store import catalogue, checksums
from mulacc.store.directory import BEGINNING, Directory
from mulacc.store.limits import Limits
from mulacc.store.privacy import FILE_MODE, FOLDER_MODE
from mulacc.store.space import Space, new_file

_END = bytes(2 * tarfile.BLOCKSIZE)

Others = Callable[[], Iterable[tuple[str, bytes]]]


class Backup:
    """`others` gives further files with their paths, and is called at the same moment. Close it when done.

    Those and the catalogue wait in one nameless file. The rest are pinned, and read where they lie.
    """

    def __init__(self, directory: Directory, others: Others) -> None:
        self._root, self._space = directory.root, directory.space
        self._pinned: set[str] = set()
        self._copied: dict[str, range] = {}
        with ExitStack() as stack:
            stack.callback(_unpin, self._space, self._pinned)
            unjournalled: set[str] = set()
            # Without a journal the old values are lost, so the backup must wait for the new ones.
            while more := self._take(directory, others, unjournalled, stack):
                unjournalled |= more
            sizes = {file: (self._root / file).stat().st_size for file in self._pinned}
            self.close = weakref.finalize(self, stack.pop_all().close)
        # The small go first, so that few writers need a copy.
        self._sizes = dict(sorted(sizes.items(), key=lambda each: each[1]))
        self._sizes |= {file: len(place) for file, place in self._copied.items()}

    def _take(self, directory: Directory, others: Others, held: set[str], stack: ExitStack) -> set[str]:
        with directory.hold(shared=held), directory.hold(exclusive=[BEGINNING]), directory.catalogue.mutex:
            pending = directory.catalogue.pending().values()
            if more := {each.unjournalled for each in pending if each.unjournalled} - held:
                return more
            self._copies = stack.enter_context(_copy_of_catalogue(directory))
            self._copied[catalogue.FILE] = range(self._copies.seek(0, os.SEEK_END))
            for file, content in others():
                start = self._copies.tell()
                self._copied[file] = range(start, start + self._copies.write(content))
            self._copied |= dict.fromkeys(directory.catalogue.marks, range(0))
            files = [x.file for x in directory.catalogue.page("", -1) if directory.check_file(x)]
            for file in files + [x.journal for x in pending if (self._root / x.journal).exists()]:
                self._space.pin(file)
                self._pinned.add(file)
        return set()

    @property
    def size(self) -> int:
        """The length of the stream."""
        sizes = self._sizes | {checksums.FILE: len(checksums.listing(dict.fromkeys(self._sizes, "0" * 64)))}
        return sum(len(_header(file, x)) + x + _padding(x) for file, x in sizes.items()) + len(_END)

    def __iter__(self) -> Iterator[bytes]:
        """The catalogue comes last, since without it a part never opens."""
        sums: dict[str, str] = {}
        for file, size in self._sizes.items():
            pieces = _summing(self._pieces(file), file, sums)
            yield from (b"" for _ in pieces) if file == catalogue.FILE else _member(file, size, pieces)
        listing = checksums.listing(sums)
        yield from _member(checksums.FILE, len(listing), [listing])
        yield from _member(catalogue.FILE, self._sizes[catalogue.FILE], self._pieces(catalogue.FILE))
        yield _END

    def _pieces(self, file: str) -> Iterator[bytes]:
        if (place := self._copied.get(file)) is not None:
            self._copies.seek(place.start)
            yield from (self._copies.read(min(PIECE_BYTES, place.stop - at)) for at in place[::PIECE_BYTES])
            return
        with (self._root / file).open("rb") as stream:
            yield from _pieces_of(stream)
        _unpin(self._space, self._pinned, file)


def _copy_of_catalogue(directory: Directory) -> IO[bytes]:
    """Beside it, or if that disk is nearly full, in the temporary directory."""
    path = directory.root / new_file("journals", "catalogue", "sqlite")
    if shutil.disk_usage(directory.root).free < 2 * directory.catalogue.size() + catalogue.SPARE_BYTES:
        path = Path(tempfile.gettempdir(), path.name)
    path.touch(FILE_MODE, exist_ok=False)
    try:
        directory.catalogue.copy_to(path)
        return path.open("r+b")
    finally:
        path.unlink()


def _unpin(space: Space, pinned: set[str], *files: str) -> None:
    for file in files or [*pinned]:
        try:
            pinned.remove(file)
        except KeyError:  # Another thread has closed the backup.
            continue
        space.unpin(file)


def _pieces_of(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(stream.read, PIECE_BYTES), b"")


def _summing(pieces: Iterable[bytes], file: str, sums: dict[str, str]) -> Iterator[bytes]:
    """The same pieces. After the last, `sums` has the file's."""
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
        yield piece
    sums[file] = digest.hexdigest()


def _member(file: str, size: int, pieces: Iterable[bytes]) -> Iterator[bytes]:
    yield _header(file, size)
    yield from pieces
    yield bytes(_padding(size))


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
        sums = _extract(stream, root)
        with closing(Directory(root, Limits())) as directory:
            count, changed = directory.catalogue.count(), {catalogue.FILE, *directory.recovered}
        sums = {file: digest for file, digest in sums.items() if (root / file).exists()}
        sums |= {file: checksums.sum_of(root / file) for file in changed & sums.keys()}
        _save(root / checksums.FILE, len(listing := checksums.listing(sums)), [listing])
        disk.sync(root)
        return count
    except BaseException:
        for path in [root] if made else root.iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        raise


def _extract(stream: IO[bytes], root: Path) -> dict[str, str]:
    """Gives the files' sums."""
    draft, sums = root / "draft", dict[str, str]()
    try:
        with tarfile.open(fileobj=stream, mode="r|", bufsize=PIECE_BYTES) as archive:
            for member in archive:
                known = checksums.MEMBER.fullmatch(name := member.name) or name == checksums.FILE
                if not known or not (content := member.isfile() and archive.extractfile(member)):
                    raise InvalidValue(f"a backup has no place for {name[:80]!r}")
                path = draft if name == catalogue.FILE else root / name
                path.parent.mkdir(FOLDER_MODE, exist_ok=True)
                _save(path, member.size, _summing(_pieces_of(content), name, sums))
    except tarfile.TarError as error:
        raise InvalidValue(f"the backup is cut off or damaged: {error}") from None
    if not draft.exists():
        raise InvalidValue("the backup is cut off: it has no catalogue")
    if sums.pop(checksums.FILE, None):  # Version 0.1.0 sent none.
        if wrong := sums.items() ^ checksums.read(root / checksums.FILE).items():
            raise InvalidValue(f"the backup is damaged: {min(wrong)[0]} fails its checksum")
        disk.remove(root / checksums.FILE)
    for folder in filter(Path.is_dir, (*root.iterdir(), root, root.parent)):
        disk.sync(folder)
    draft.rename(root / catalogue.FILE)
    return sums


def _save(path: Path, size: int, pieces: Iterable[bytes]) -> None:
    disk.allocate(path, size)
    with path.open("r+b") as file:
        file.writelines(pieces)
    disk.sync(path)
