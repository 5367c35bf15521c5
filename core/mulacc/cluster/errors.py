"""How a cluster fails."""


class BackendUnavailable(RuntimeError):
    """The cluster cannot be reached, or cannot finish. Some tiles of `c` may already be updated."""

    code = "backend_unavailable"

    def __init__(self, detail: str) -> None:
        super().__init__(detail)
        self.detail = detail
