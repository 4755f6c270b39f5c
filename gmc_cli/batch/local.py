"""Shares this machine's cores out among the jobs."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from functools import partial

from gmc_cli.batch import work
from gmc_cli.batch.job import Job
from gmc_cli.errors import explain
from gmc_cli.files import paths
from gmc_cli.processes.pool import Call, Pool
from gmc_cli.report.result import Result

Listener = Callable[[str, str, float], None]  # the input, its stage, and the fraction done


def run(jobs: Sequence[Job], cores: int, listener: Listener | None) -> Generator[Result, None, None]:
    """Results, as they come. Pipes belong to this process, and a lone file has no others to be kept apart from."""
    shared = []
    for job in jobs:
        if len(jobs) > 1 and not any(map(paths.is_stream, job.paths)):
            shared.append(job)
        else:
            yield work.run(job, cores, partial(listener, job.input)) if listener else work.run(job, cores)
    yield from _on_workers(shared, cores, listener)


def shares(jobs: Sequence[Job], cores: int) -> list[tuple[Job, int]]:
    """Each job with its cores, by its share of the bytes. Large files go first, so that none is left for last."""
    total = max(sum(job.size for job in jobs), 1)
    ordered = sorted(jobs, key=lambda job: -job.size if job.size * 8 * cores > total else 0)
    return [(job, max(round(cores * job.size / total), 1)) for job in ordered]


def _on_workers(jobs: Sequence[Job], cores: int, listener: Listener | None) -> Generator[Result, None, None]:
    waiting = deque(shares(jobs, cores))
    running: dict[Call, tuple[Job, int]] = {}
    finished: list[Result] = []
    with Pool(cores) as pool:
        while waiting or running:
            while waiting and waiting[0][1] + sum(share for _, share in running.values()) <= cores:
                job, share = waiting.popleft()
                call = pool.submit(work.run, job, share, listener=listener and partial(listener, job.input))
                running[call] = job, share
            yield from finished  # only now, so that no worker waits while a result is shown
            pool.wait()
            finished = [_result(call, running.pop(call)[0]) for call in list(running) if call.done]
    yield from finished


def _result(call: Call, job: Job) -> Result:
    return work.failure(job, explain(call.error)) if call.error else call.value
