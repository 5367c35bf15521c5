"""Keeps other users out of what the store writes. The data directory itself may be the operator's."""

import logging
import stat
from collections.abc import Iterable
from pathlib import Path

FILE_MODE, FOLDER_MODE = 0o600, 0o700


def make_private(paths: Iterable[Path]) -> None:
    """Take away all access but the owner's from these files and folders, and from what the folders hold."""
    refused = []
    for path in paths:
        inside = [each for each in path.iterdir() if not each.is_symlink()] if path.is_dir() else []
        for each in path, *inside:
            try:
                if (mode := stat.S_IMODE(each.stat().st_mode)) & 0o077:
                    each.chmod(mode & ~0o077)
            except FileNotFoundError:
                continue
            except OSError as error:  # It is another user's, or its file system has no modes.
                refused.append(error)
    if refused:
        logging.getLogger("mulacc").warning("other users keep their access to stored data: %s", refused[0])
