"""What a product reports about itself."""

from dataclasses import dataclass


@dataclass(slots=True)
class Operations:
    """The paper's MUL, ADD and SCA, in elements, tallied from the steps that ran."""

    mul: int
    add: int
    sca: int
    classical_mul: int


@dataclass(slots=True)
class Memory:
    """Sizes in bytes. `workspace_bytes` is the measured peak of scratch memory, tables included.

    `scratch_file_bytes` is the size of the copies that were borrowed in place of inputs that lie in files.
    """

    operand_bytes: int
    workspace_bytes: int
    journal_bytes: int
    recursion_depth: int
    scratch_file_bytes: int = 0


@dataclass(slots=True)
class Metrics:
    """How one product ran. `workers` and `bytes_moved` are set for a product on a cluster.

    `advice` is a sentence when another `workspace_bytes` or `borrow` is estimated to be twice as fast.
    """

    algorithm: str
    plan: str
    threads: int
    seconds: float
    verified: bool
    operations: Operations
    memory: Memory
    workers: int | None = None
    bytes_moved: int | None = None
    advice: str | None = None
