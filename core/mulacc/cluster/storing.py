"""A lazy product is not stored over a Zarr array that it reads.

Dask empties the array first if asked to overwrite it, and after losing a worker reads chunks a second time.
"""

import os
from pathlib import Path
from typing import Any

import dask.array as da
from dask.highlevelgraph import MaterializedLayer

from mulacc.errors import Overlap


class Product(da.Array):
    """A Dask array like any other, but for that refusal."""

    __slots__ = ()

    def to_zarr(self, url: Any, component: str | None = None, *args: Any, **kwargs: Any) -> Any:
        self._check_apart(_place(url) / (component or kwargs.get("name") or "").lstrip("/"))
        return da.to_zarr(self, url, component, *args, **kwargs)

    def store(self, target: Any, **kwargs: Any) -> Any:
        if hasattr(target, "store_path"):
            self._check_apart(_place(target))
        return da.store(self, target, **kwargs)

    def _check_apart(self, target: Path) -> None:
        layers = (layer for layer in self.dask.layers.values() if isinstance(layer, MaterializedLayer))
        for source in (value for layer in layers for value in layer.values()):
            if hasattr(source, "store_path") and _place(source).is_relative_to(target):
                raise Overlap(
                    f"the product reads {_place(source)}, which would change meanwhile: "
                    "store it in a new array, and then rename that"
                )


def _place(url: Any) -> Path:
    """One spelling for a path, a URL, a Zarr store or a Zarr array."""
    if hasattr(url, "store_path"):
        return _place(url.store) / str(url.path)
    if not isinstance(url, str | os.PathLike):
        url = getattr(url, "root", getattr(url, "path", url))
    return Path(str(url).rpartition("://")[2]).resolve()
