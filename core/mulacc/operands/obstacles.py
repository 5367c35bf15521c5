"""What stands in the way of borrowing a call's inputs. Where nothing does, the obstacle is None."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Obstacle:
    """No input may be borrowed, unless the two are `one_array`: that may be, by a kernel that expects it.

    `reason` is only for refusals. Obstacles that differ in nothing else are equal, and so share their plans.
    """

    reason: str = field(compare=False)
    one_array: bool = False


NO_BORROWING = Obstacle("borrow is false")
SAME_ARRAY = Obstacle("a and b share memory, as one array", one_array=True)
