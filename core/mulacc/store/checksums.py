"""The list of SHA-256 sums that a backup has until it is first opened, as `sha256sum` writes it."""

import hashlib
import logging
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mulacc.durability import disk
from mulacc.store import catalogue
from mulacc.store.errors import DirectoryUnusable

FILE = "SHA256SUMS"
MEMBER = re.compile(rf"(?:buffers|journals|formulas)/\w[\w.-]*|{re.escape(catalogue.FILE)}", re.ASCII)
_LINE = re.compile(rf"([0-9a-f]{{64}})  ({MEMBER.pattern})", re.ASCII)


def listing(sums: Mapping[str, str]) -> bytes:
    return "".join(f"{digest}  {file}\n" for file, digest in sums.items()).encode()


def read(path: Path) -> dict[str, str]:
    """The sums by file. They are none if the list itself is damaged."""
    lines = [*map(_LINE.fullmatch, path.read_text("latin-1").removesuffix("\n").split("\n"))]
    return {line[2]: line[1] for line in lines if line} if all(lines) else {}


def sum_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_once(root: Path) -> None:
    """If this is a backup, set its damaged files aside, and delete the list. A kill only repeats that."""
    if not (root / FILE).exists():
        return
    sums, path = read(root / FILE), root / catalogue.FILE
    files = (str(x.relative_to(root)) for x in root.glob("*/*") if x.suffix != ".damaged")
    wrong = [file for file in files if MEMBER.fullmatch(file) and file not in sums]
    if not path.exists() or sums.pop(catalogue.FILE, None) != sum_of(path):
        wrong.insert(0, catalogue.FILE)
    if wrong:
        raise DirectoryUnusable(
            f"the backup in {root} is damaged: {wrong[0]} does not have its checksum in {FILE}."
            f" Use another backup, or delete {FILE} to open this one unchecked"
        )
    for file, digest in sums.items():
        with suppress(FileNotFoundError):
            if sum_of(path := root / file) != digest:
                path.rename(root / f"{file}.damaged")
                disk.sync(path.parent)
                logging.getLogger("mulacc").error("%s fails its checksum, and is now %s.damaged", file, file)
    disk.remove(root / FILE)
    disk.sync(root)
