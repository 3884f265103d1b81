"""Runs an ensemble in chunks: on this machine's cores or on a cluster, and resumably."""

import hashlib
import math
import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nsfdcli.engine.kernel import cores
from nsfdcli.formulas.evaluate import Array
from nsfdcli.progress import Progress
from nsfdcli.spec import limits
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.studies.ensembles.checkpoint import Checkpoint
from nsfdcli.studies.ensembles.cluster import on_cluster
from nsfdcli.studies.ensembles.ensemble import Ensemble
from nsfdcli.studies.findings import Findings
from nsfdcli.version import __version__

_MOST_CHUNKS = 20_000
_FEW_MEMBERS = 16  # with fewer, each is a chunk of its own
_SHARED_CHUNKS = 8  # enough to share out
_FULL_CHUNK = 64  # members, enough to fill the lanes


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None
    scheduler: str | None = None
    resume: bool = False
    checkpoint: Path | None = None
    progress: Progress | None = None
    tell: Callable[[str], None] | None = None  # of what cannot wait for the end


def require_members(key: Key, count: int) -> None:
    if count > limits.MEMBERS:
        cause = f"{count:,} members pass the limit of {limits.MEMBERS:,}"
        raise SpecError(key, cause, "Ask for fewer, or split the study.")


def _on_threads(
    ensemble: Ensemble, chunks: Mapping[int, Array], jobs: int
) -> Generator[tuple[int, Array], None, None]:
    stopping = threading.Event()

    def check(_: float) -> None:
        if stopping.is_set():
            raise CancelledError

    pool = ThreadPoolExecutor(jobs)
    try:
        futures = {pool.submit(ensemble, table, check): at for at, table in chunks.items()}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    finally:
        stopping.set()
        pool.shutdown(wait=False, cancel_futures=True)


def _fingerprint(ensemble: Ensemble, table: Array, count: int) -> bytes:
    spec = ensemble.recipe.experiment.spec.model_dump_json(exclude={"plot", "description"})
    described = f"{__version__} {count} {spec}"
    files = b"".join(content for _, content in ensemble.recipe.experiment.files.values())
    return hashlib.sha256(described.encode() + files + table.tobytes()).digest()


def _chunk_count(members: int, chunk: int) -> int:
    """Enough chunks to share out, as long as each still fills its lanes or has a single member."""
    needed = min(math.ceil(members / chunk), _MOST_CHUNKS)
    shared = members if members < _FEW_MEMBERS else min(_SHARED_CHUNKS, members // _FULL_CHUNK)
    return max(needed, shared, 1)


def run_members(ensemble: Ensemble, table: Array, workers: Workers, study: Findings) -> Array:
    """The outputs for each row of `table`; NaN where a member failed. Warnings go to `study`."""
    count = _chunk_count(len(table), ensemble.chunk)
    chunks = dict(enumerate(np.array_split(table, count)))
    done: dict[int, Array] = {}
    keep: Callable[[int, Array], None] | None = None
    if workers.checkpoint:
        checkpoint = Checkpoint(workers.checkpoint, _fingerprint(ensemble, table, count))
        keep = checkpoint.add
        study.leftovers.append(workers.checkpoint)
        if workers.resume:
            done = {at: flat.reshape(len(chunks[at]), -1) for at, flat in checkpoint.read().items()}
            study.notes.append(f"{sum(map(len, done.values())):,} members were done already.")
    waiting = {at: rows for at, rows in chunks.items() if at not in done}
    if workers.scheduler:
        arriving = on_cluster(workers.scheduler, ensemble.recipe, waiting, workers.tell)
    else:
        arriving = _on_threads(ensemble, waiting, workers.jobs or cores())
    try:
        for at, results in arriving:
            done[at] = results
            if keep:
                keep(at, results)
            if workers.progress:
                workers.progress(len(done) / count)
    finally:
        arriving.close()
    results = np.hstack([np.ascontiguousarray(done[at].T) for at in chunks]).T
    study.notes += ensemble.notes
    study.cautions += ensemble.cautions(table, results)
    if np.isnan(results[:, :-1]).any(axis=1).all():
        study.failure = "every member failed or lacks an output"
    return results[:, :-1]
