"""The store's limits."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Limits:
    """Without `max_disk_bytes`, the store may use all of the free disk."""

    max_buffer_bytes: int = 64 << 30
    max_disk_bytes: int | None = None
    lock_wait_seconds: float = 300
    key_seconds: float = 24 * 3600

    def cite(self, limit: str) -> str:
        """A limit and its setting, as a refusal names them."""
        return f"{limit} = {getattr(self, limit)} (MULACC_{limit.upper()})"
