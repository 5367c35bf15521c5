"""What a text shows as it goes past, for the checks that come once it has been read."""

import re
from collections.abc import Iterable, Iterator

from mulacc.errors import InvalidValue
from mulacc.files import rows
from mulacc.files.faults import at, quoted
from mulacc.files.text import Piece

_TOP = 1 << 14  # characters
# A row that starts with a spreadsheet's too-narrow cell. A longer run of hashes is a rule.
_HASHES = re.compile(r"\s*+#{2,30}+(?:[\s,;|]++(?:#++|[+-]?[0-9]++))*+[\s,;|]*+")


class Watch:
    """Keeps the top of a text, and the comments that could be rows."""

    def __init__(self) -> None:
        self._top: list[Piece] = []
        self._hashes: dict[int, Piece] = {}  # the first with each number of cells

    def over(self, source: Iterable[Piece]) -> Iterator[Piece]:
        has_content, wanted = rows.ContentFilter(), _TOP
        block: dict[int, Piece] = {}  # of the comment lines in hand
        banner = False  # whether they have words, which the hashes only frame
        for piece in source:
            if piece.text.lstrip().startswith("#"):
                if _HASHES.fullmatch(piece.text):
                    block.setdefault(len(rows.words(piece.text)), piece)
                banner = banner or any(map(str.isalpha, piece.text))
            elif block or banner:
                self._hashes = self._hashes if banner else block | self._hashes
                block, banner = {}, False
            if wanted > 0 and has_content(piece):
                self._top.append(piece._replace(text=piece.text[:_TOP]))
                wanted -= len(piece.text) + 1
            yield piece
        self._hashes = self._hashes if banner else block | self._hashes

    def top(self, first_line: int) -> list[Piece]:
        """The first lines with content, from that one on."""
        return [piece for piece in self._top if piece.line >= first_line]

    def check_comments(self, width: int) -> None:
        """Refuse a line that was passed over as a comment, if it fits a table of this width."""
        if piece := self._hashes.get(width):
            complaint = (
                f"{quoted(rows.words(piece.text)[0])} may be a spreadsheet's cell, too narrow for its "
                "value: widen the column and save again, or if the line is a comment, remove it"
            )
            raise InvalidValue(at(piece.line, 1, complaint))
