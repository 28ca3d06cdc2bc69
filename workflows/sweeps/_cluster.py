"""Solve a sweep's points on a Dask cluster. Jobs carry their files, so no folder is shared."""

import atexit
import logging
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from ...cases import CaseError
from ._points import Job, Outcome, code_version
from ._workers import Slot

_CONNECTING = 10  # Seconds.
_thread = threading.local()


class ClusterError(RuntimeError):
    """A Dask cluster cannot do the work."""

    code = "cluster-failed"


def solve_there(job: Job, files: Mapping[str, bytes], version: str) -> Outcome:
    """Each thread of a Dask worker has one process, so a crash leaves the worker standing."""
    if version != code_version():
        raise ClusterError(
            "a worker has another version of agrifem, Gmsh, NumPy, SciPy or scikit-fem: install "
            "the same ones there, and start it again"
        )
    if not hasattr(_thread, "slot"):
        _thread.slot = Slot(threads=1)
        atexit.register(_thread.slot.close)
    return _thread.slot.solve(job, files)


class ClusterPool:
    def __init__(self, address: str, progress: Callable[[str], None]) -> None:
        try:
            import distributed  # Here, because it is an extra.
        except ImportError:
            cure = 'in agrifem\'s folder, run: pip install ".[cluster]"'
            raise CaseError(f"needs Dask: {cure}", "--scheduler", code="missing-library") from None
        self._dask, self._progress, self._files = distributed, progress, dict[str, Any]()
        with ExitStack() as stack:
            logger = logging.getLogger("distributed")
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)  # Its faults come as errors.
            try:
                self._client: Any = distributed.Client(
                    address, timeout=_CONNECTING, set_as_default=False
                )
            except (OSError, ValueError) as error:
                raise CaseError(
                    f"no Dask scheduler answers at {address} ({error}): start one with `dask "
                    "scheduler`, and give the address that it prints",
                    "--scheduler",
                    code="cluster-failed",
                ) from None
            stack.callback(self._client.close)
            self._cleanup = stack.pop_all()

    def solve(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome]]:
        client, sent = self._client, {}
        try:
            if not client.nthreads():
                self._progress("waiting for the cluster's first worker")
            for job in jobs:
                for name in job.files.keys() - self._files.keys():
                    # A task, and no scattered data: the scheduler then has it if a worker dies.
                    self._files[name] = client.submit(bytes, job.files[name])
                files = {name: self._files[name] for name in job.files}
                arguments = replace(job, files={}), files, code_version()
                sent[client.submit(solve_there, *arguments, pure=False)] = job
            for future in self._dask.as_completed(list(sent), loop=client.loop):
                yield sent.pop(future), self._outcome(future)
                future.release()  # Or Dask would solve it again if its worker died.
        except ClusterError:
            raise
        except (Exception, CancelledError) as error:
            raise ClusterError(
                f"the cluster failed ({error!r:.200}). Check that its scheduler is running, and "
                "that it and the workers have agrifem. Finished points are kept: run this again"
            ) from error

    def _outcome(self, future: Any) -> Outcome:
        try:
            return future.result()
        except self._dask.KilledWorker:
            return Outcome(reason="every Dask worker that took it died", reproducible=False)

    def close(self) -> None:
        self._cleanup.close()
