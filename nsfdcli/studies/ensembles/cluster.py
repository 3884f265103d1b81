"""Sends the chunks of an ensemble to a Dask cluster.

Only text, bytes and the names of functions are sent, so the two sides may differ in their Python.
"""

import json
import pkgutil
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.spec.document import read
from nsfdcli.spec.errors import ComputationError, Place, SpecError, shorten
from nsfdcli.spec.load import resolve
from nsfdcli.studies.ensembles.ensemble import Ensemble, Recipe
from nsfdcli.version import __version__

Tell = Callable[[str], None] | None

_BUILDING = threading.Lock()
_DOUBLES = "<f8"
_VERSION = "nsfdcli:__version__"
_PATIENCE = 2  # seconds without a result, after which the workers are looked at
_CONNECTING = 15  # seconds that a scheduler has to answer


def packed(recipe: Recipe) -> str:
    spec = json.dumps(recipe.experiment.as_data(), ensure_ascii=False)
    parts = {**vars(recipe), "experiment": spec, "spans": recipe.spans.tolist()}
    return json.dumps(parts | {"outputs": dict(recipe.outputs)})


@lru_cache(maxsize=4)
def _ensemble(recipe: str) -> Ensemble:
    parts = json.loads(recipe)
    parts["experiment"] = resolve(read(parts["experiment"], "spec"), Path("spec"))
    return Ensemble(Recipe(**parts | {"spans": np.array(parts["spans"])}))


def work(version: str, recipe: str, rows: int, table: bytes) -> bytes | str:
    """The results, or why there are none."""
    if version != __version__:
        return f"a worker has nsfd {__version__}, and this is {version}"
    try:
        with _BUILDING:
            ensemble = _ensemble(recipe)
        results = ensemble(np.frombuffer(table, _DOUBLES).reshape(rows, -1).astype(float))
    except (SpecError, ComputationError) as error:
        return str(error)
    return results.astype(_DOUBLES).tobytes()


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        cause, remedy = "a cluster needs the extra 'dask'", 'Install it with: pip install ".[dask]"'
        raise SpecError((), cause, remedy, Place("--scheduler")) from None
    try:
        return Client(address, timeout=_CONNECTING, set_as_default=False)
    except Exception as error:  # Dask has no one class for a bad address or bad certificates
        cause, remedy = f"no Dask scheduler answers ({error})", "Check the address."
        if address.startswith("tls:"):
            cause = f"no TLS connection to the scheduler can be made ({shorten(str(error), 160)})"
            remedy = "Give the certificates in Dask's configuration, under distributed.comm.tls."
        raise SpecError((), cause, remedy, Place(f"--scheduler {address}")) from None


def _lacking(who: str) -> ComputationError:
    return ComputationError(f"{who} cannot import nsfdcli. Install nsfd {__version__} there")


def _require_package(client: Any) -> None:
    try:
        client.run_on_scheduler(pkgutil.resolve_name, _VERSION)
    except ImportError:
        raise _lacking("the scheduler") from None
    for worker, found in client.run(pkgutil.resolve_name, _VERSION, on_error="return").items():
        if isinstance(found, ImportError):
            raise _lacking(f"the worker at {worker}")


def _await_workers(client: Any, tell: Tell) -> None:
    """Work is held back until one has been checked: a worker that cannot read its task may die."""
    _require_package(client)
    if client.nthreads():
        return
    if tell:
        tell("The scheduler has no workers. Waiting for one; Ctrl-C stops.")
    while not client.nthreads():
        time.sleep(_PATIENCE / 10)
    _require_package(client)


def _finished(client: Any, futures: list[Any], tell: Tell) -> Iterator[Any]:
    """Each future as it is done. Workers may come and go meanwhile."""
    done, left = queue.SimpleQueue[Any](), len(futures)
    for future in futures:
        future.add_done_callback(done.put)
    while left:
        try:
            yield done.get(timeout=_PATIENCE)
            left -= 1
        except queue.Empty:
            _await_workers(client, tell)


def on_cluster(
    address: str, recipe: Recipe, chunks: Mapping[int, Array], tell: Tell
) -> Generator[tuple[int, Array], None, None]:
    """Each chunk as it is done. Dask gives the chunks of a worker that dies to the others."""
    with _connected(address) as client:
        try:
            _await_workers(client, tell)
            text, places = packed(recipe), {}
            for at, table in chunks.items():
                content = table.astype(_DOUBLES).tobytes()
                places[client.submit(work, __version__, text, len(table), content, pure=False)] = at
            for future in _finished(client, list(places), tell):
                if isinstance(results := future.result(), str):
                    raise ComputationError(results)
                at = places[future]
                yield at, np.frombuffer(results, _DOUBLES).reshape(len(chunks[at]), -1)
        except ComputationError:
            raise
        except Exception as error:  # whatever a worker or the connection raises
            if "No module named 'nsfdcli'" in f"{error} {error.__cause__}":
                raise _lacking("a worker") from None
            cause = f"the cluster failed: {shorten(repr(error), 300)}. --resume goes on from here"
            raise ComputationError(cause) from None
