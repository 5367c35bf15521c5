"""Products on a Dask cluster. Dask is imported only when one is asked for."""

from typing import Any

from mulacc.cluster.errors import BackendUnavailable
from mulacc.cluster.prepared import Cluster
from mulacc.operands.carried import find_field
from mulacc.operands.fixed import Fixed
from mulacc.running.verb import Verb

__all__ = ["BackendUnavailable", "Cluster", "lazy_product"]


def lazy_product(verb: type[Verb], arguments: dict[str, Any]) -> Any:
    """beta·c + alpha·a·b as a Dask array of c's shape and dtype, in regular chunks. Nothing is changed."""
    from mulacc.cluster.arrays import lazy_array

    given = {name: arguments[name] for name in verb.inputs if isinstance(arguments[name], Fixed)}
    if given:  # Workers get tiles of the values, and keep nothing.
        arguments = arguments | {"field": find_field(arguments["field"], given)}
        arguments |= {name: x.memo().values for name, x in given.items()}
    return lazy_array(verb, arguments)
