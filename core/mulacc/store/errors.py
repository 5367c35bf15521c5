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


class DirectoryUnusable(MulaccError):
    """The data directory has another owner, another format, or is damaged."""
