"""Named arrays on disk, and products on them that are all or nothing. See docs/internals/storage.md."""

from mulacc.durability.errors import Busy, DirtyBuffer, NoSpace
from mulacc.store.buffers import Buffer, Condition, View
from mulacc.store.catalogue import Key, Outcome, Repeated
from mulacc.store.errors import DirectoryUnusable, NotFound, PreconditionFailed, VersionConflict
from mulacc.store.group import Group, Locked
from mulacc.store.limits import Limits
from mulacc.store.operands import Mapped
from mulacc.store.sparse import SparseView
from mulacc.store.store import Store, Usage
from mulacc.store.transaction import Change, Plan, Succession, Work
from mulacc.store.transfers import Draft, Snapshot
from mulacc.store.update import Update

__all__ = [
    "Buffer",
    "Busy",
    "Change",
    "Condition",
    "DirectoryUnusable",
    "DirtyBuffer",
    "Draft",
    "Group",
    "Key",
    "Limits",
    "Locked",
    "Mapped",
    "NoSpace",
    "NotFound",
    "Outcome",
    "Plan",
    "PreconditionFailed",
    "Repeated",
    "Snapshot",
    "SparseView",
    "Store",
    "Succession",
    "Update",
    "Usage",
    "VersionConflict",
    "View",
    "Work",
]
