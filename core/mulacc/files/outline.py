"""A table that has been read, and the other things that its first row or column may have been."""

import re
from dataclasses import dataclass, field

from mulacc.errors import AmbiguousInput, InvalidValue
from mulacc.files.faults import at, say_which

_INDEX_NAME = re.compile(r"unnamed: 0|index|idx|id|i|row|no\.?|nr\.?|#|degree|power|exponent", re.IGNORECASE)
# FLINT prints a length, a length and a modulus, or two sides; then two spaces, and the entries.
_FLINT = re.compile(r"([0-9]{1,12})(?: ([0-9]{1,160}))?  -?[0-9]+(?: -?[0-9]+)*+ ?")


@dataclass
class Outline:
    height: int = 0
    width: int = 0
    starts: list[list[int]] = field(default_factory=list)  # up to three values of the first two rows
    lines: list[int] = field(default_factory=list)  # of those two rows
    counts: bool = True  # whether the first column goes up by one in each row
    gaps: int = 0  # rows that follow an empty one
    first_gap: int = 0  # the line of that empty row

    def check_column_numbers(self, order: int | None) -> None:
        """For a first row 0, 1, …, which is how pandas heads columns that have no names."""
        counts_on = self.starts[-1][:2] == [self.width, self.width + 1][: self.width]
        if self.height == 1 or counts_on or self.height == self.width == 2:
            return
        # One row in so many starts like that by chance.
        rarity = 2**64 if order is None else order ** min(self.width, 9)
        complaint = f"could be values, or column numbers as pandas writes them: {say_which('header')}"
        if self.width == 1:
            if rarity > 256 and self.height > 2 and self.starts[1] != [0]:
                raise AmbiguousInput(
                    f"line {self.lines[0]} was read as a value, but a first row 0 {complaint}"
                )
        elif rarity > 256:
            raise InvalidValue(at(self.lines[0], 1, f"the row 0, 1, … {complaint}"))
        elif rarity > 16 or self.width > 2:
            raise AmbiguousInput(f"line {self.lines[0]} was read as values, but the row 0, 1, … {complaint}")

    def doubt_size(self, first_text: str, *, named: bool) -> None:
        """`named` says that a header stands above, so that --header would not skip the first row."""
        if flint := self.height == 1 and _FLINT.fullmatch(first_text):
            size, other = int(flint[1]), int(flint[2] or 1)
            if self.width - 1 - bool(flint[2]) in (size, size * other) and self.width > 2:
                self._doubt("it may start with a size, as FLINT prints it", removable=False)
        elif self._starts_with_size():
            self._doubt("it may be the size of what follows", removable=not named)

    def _starts_with_size(self) -> bool:
        """One row below, or two in a column, would fit too many small tables, like `1 2` above `3 4`."""
        first, second, below = self.starts[0], self.starts[-1], self.height - 1
        if below < 2 or min(first) < 1:
            return False
        if self.width == 1:
            return below > 2 and (first[0] == below or (first[0] > 1 and first[0] * second[0] == below - 1))
        if self.width == 2:
            return first[0] * first[1] == 2 * below
        # The rows, columns and entries of a sparse matrix.
        return self.width == 3 and first[2] == below and all(0 <= second[i] <= first[i] > 1 for i in (0, 1))

    def _doubt(self, reason: str, *, removable: bool) -> None:
        advice = "if so, remove the size, and if not, pass --no-header (over HTTP, ?header=false)"
        raise AmbiguousInput(
            f"line {self.lines[0]} was read as values, but {reason}: "
            + (say_which("header") if removable else advice)
        )

    def doubt_row_numbers(self, name: str) -> None:
        """`name` heads the first column, or is empty."""
        start = self.starts[0][0]
        enough = 2 if _INDEX_NAME.fullmatch(name) else 3 + start
        if self.counts and self.width > 1 and start in (0, 1) and self.height >= enough:
            raise AmbiguousInput(
                f"the first column was read as values, but it counts {start}, {start + 1}, … "
                f"and may number the rows: {say_which('index')}"
            )

    def doubt_gaps(self) -> None:
        if self.width == 1 and 0 < self.gaps < self.height - 1:
            raise AmbiguousInput(
                f"line {self.first_gap} is empty and was skipped, but in a single column it may be a cell "
                "with no value: remove the line, or write its value"
            )
