"""Sends the chunks of an ensemble to a Dask cluster."""

import pickle
import threading
from collections.abc import Generator, Mapping
from functools import lru_cache

from nsfdcli import __version__
from nsfdcli.models.evaluate import Array
from nsfdcli.spec.errors import ComputationError, Place, SpecError
from nsfdcli.studies.ensemble import Ensemble, Recipe

_BUILDING = threading.Lock()


@lru_cache(maxsize=4)
def _ensemble(recipe: bytes) -> Ensemble:
    return Ensemble(pickle.loads(recipe))


def _work(version: str, recipe: bytes, table: Array) -> Array:
    if version != __version__:
        raise ComputationError(f"a worker has nsfd {__version__}, and this is {version}")
    with _BUILDING:
        ensemble = _ensemble(recipe)
    return ensemble(table)


def on_cluster(
    address: str, recipe: Recipe, chunks: Mapping[int, Array]
) -> Generator[tuple[int, Array], None, None]:
    """Each chunk as it is done. Dask gives the chunks of a worker that dies to the others."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        remedy = "Install it with: pip install 'nsfdcli[dask]'"
        raise SpecError(
            (), "a cluster needs the extra 'dask'", remedy, Place("--scheduler")
        ) from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = f"no Dask scheduler answers ({error})"
        raise SpecError((), cause, "Check the address.", Place(f"--scheduler {address}")) from None
    with client:
        packed = pickle.dumps(recipe)
        futures = {
            client.submit(_work, __version__, packed, table, pure=False): at
            for at, table in chunks.items()
        }
        for future in as_completed(futures, loop=client.loop):
            try:
                results = future.result()
            except (SpecError, ComputationError):
                raise
            except Exception as error:  # whatever a worker or the connection raises
                raise ComputationError(
                    f"the cluster failed: {error!r}. --resume goes on from here"
                ) from None
            yield futures[future], results
