"""Products on a Dask cluster. See docs/cluster.md. Dask is imported only when one is asked for."""

from mulacc.cluster.errors import BackendUnavailable
from mulacc.cluster.prepared import Cluster

__all__ = ["BackendUnavailable", "Cluster"]
