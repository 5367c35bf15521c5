"""Data directories of earlier formats. Those that the released versions wrote are in tests/compatibility."""

import sqlite3
from contextlib import closing

_UNDONE = {
    2: ["ALTER TABLE buffers DROP COLUMN narrow", "ALTER TABLE buffers DROP COLUMN entries"],
    1: ["DROP TABLE redo", "ALTER TABLE keys DROP COLUMN tag"],
}


def lower_format(root, format):
    with closing(sqlite3.connect(root / "catalogue.sqlite")) as connection:
        steps = [text for number, texts in _UNDONE.items() if number >= format for text in texts]
        connection.executescript(";".join([*steps, f"PRAGMA user_version = {format}"]))
