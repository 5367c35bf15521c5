"""What the store refuses."""

from mulacc.errors import MulaccError


class NotFound(MulaccError):
    """No buffer has this name."""

    code = "not_found"


class VersionConflict(MulaccError):
    """A buffer is not at the version that the caller expects."""

    code = "version_conflict"


class PreconditionFailed(VersionConflict):
    """A `Condition` does not hold."""


class DirtyBuffer(MulaccError):
    """A product without a journal stopped midway in this buffer."""

    code = "dirty_buffer"


class Busy(MulaccError):
    """Others held a buffer for longer than the caller may wait."""

    code = "busy"


class NoSpace(MulaccError):
    """The disk is full, or the store's share of it."""

    code = "no_space"


class DirectoryUnusable(MulaccError):
    """The data directory has another owner, another format, or is damaged."""
