"""Why a file cannot be used now."""

from mulacc.errors import MulaccError


class DirtyBuffer(MulaccError):
    """A call stopped midway in this buffer or file, and no journal is known to fit it."""

    code = "dirty_buffer"


class Busy(MulaccError):
    """Others held a buffer or a file for longer than the caller may wait."""

    code = "busy"


class NoSpace(MulaccError):
    """The disk is full, or the store's share of it."""

    code = "no_space"
