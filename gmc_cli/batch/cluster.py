"""Sends the same jobs to a Dask cluster that shares the file system."""

import logging
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from queue import Empty, SimpleQueue
from typing import Any

from gmc_cli.batch import work
from gmc_cli.batch.job import Job
from gmc_cli.errors import GmcError, SettingError
from gmc_cli.files import paths
from gmc_cli.report.result import Result

CONNECT_SECONDS = 4
NO_WORKER_SECONDS = 60
_POLL_SECONDS = 2
_LOST = "the connection to the scheduler was lost; run again with --update to do the remaining files"


def check(jobs: Sequence[Job]) -> None:
    if not find_spec("distributed"):
        raise SettingError('--scheduler needs Dask: pip install "dask[distributed]"')
    for job in jobs:
        for path in filter(paths.is_stream, job.paths):
            if not paths.is_null(path):
                raise SettingError(f"--scheduler works on files, and '{path}' is a pipe or a device of this machine")


def run(jobs: Sequence[Job], address: str) -> Generator[Result, None, None]:
    """Dask gives a dead worker's jobs to another, which is safe as outputs appear whole or not at all."""
    if not jobs:
        return
    logging.disable(logging.CRITICAL)  # Dask logs tracebacks for what is reported here in a line
    client = _connect(address)
    try:
        for number, future in _completed(client, jobs):
            yield _result(future, jobs[number])
    finally:
        with suppress(Exception):
            client.close(timeout=CONNECT_SECONDS)


def _connect(address: str) -> Any:
    import dask.config
    from distributed import Client

    dask.config.set({"distributed.comm.timeouts.connect": f"{CONNECT_SECONDS}s"})
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        hint = "check the address (tcp://HOST:PORT), and that 'dask scheduler' runs there"
        raise GmcError(f"cannot reach the scheduler at {address}; {hint}") from error


def _completed(client: Any, jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
    futures = client.map(work.run, [job.absolute() for job in jobs], pure=False)
    numbers = {future.key: number for number, future in enumerate(futures)}
    done: SimpleQueue[Any] = SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    staffed = time.monotonic()
    while numbers:
        try:
            future = done.get(timeout=_POLL_SECONDS)
            yield numbers.pop(future.key), future
        except Empty:
            if not _has_workers(client):
                if time.monotonic() - staffed < NO_WORKER_SECONDS:
                    continue
                raise GmcError("the scheduler has no workers; start some with 'dask worker ADDRESS'") from None
        staffed = time.monotonic()


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.nthreads())
    except Exception as error:
        raise GmcError(_LOST) from error


def _result(future: Any, job: Job) -> Result:
    from distributed import KilledWorker

    try:
        return replace(future.result(), input=job.input, output=job.output)
    except KilledWorker:
        return work.failure(job, "every worker that took it died; they may need more memory")
    except Exception as error:
        if future.cancelled():
            raise GmcError(_LOST) from error
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        return work.failure(job, f"the cluster could not run it ({cause}); each node needs this version of gmc")
