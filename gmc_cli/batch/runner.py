"""A whole run: plan the jobs, have them done, and report each as it ends."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from itertools import chain

from gmc_cli.batch import cluster, local, work
from gmc_cli.batch.agenda import plan
from gmc_cli.batch.job import Job
from gmc_cli.batch.request import Request
from gmc_cli.errors import GmcError
from gmc_cli.files import atomic, paths
from gmc_cli.files.search import Found
from gmc_cli.processes import heap, pool, stopping
from gmc_cli.report import jsonl
from gmc_cli.report.display import Display
from gmc_cli.report.result import Result


def run(request: Request) -> int:
    """The exit status: 1 if any input failed."""
    began = time.perf_counter()
    heap.retain()
    _check_plot(request)
    planned = plan(request)
    if request.scheduler:
        cluster.check(planned.jobs)
    display = Display({job.input: job.size for job in planned.jobs}, request.quiet)
    if request.scheduler:
        results = cluster.run(planned.jobs, request.scheduler)
    else:
        listener = display.advance if display.shows_progress else None
        results = local.run(planned.jobs, request.jobs or pool.available_cores(), listener)
    with stopping.finally_(display.clear), closing(results), ExitStack() as stack:
        record = _open_report(request.report, stack)
        for result in chain(planned.settled, _accounted(results, planned.jobs, record)):
            record(result)
            display.show(result)
    display.conclude(planned.passed_over, time.perf_counter() - began)
    return 1 if display.counts["failed"] else 0


def _accounted(results: Iterator[Result], jobs: Sequence[Job], record: Callable[[Result], None]) -> Iterator[Result]:
    """When a cluster fails as a whole, that is said once, but the report still gets a line for each input."""
    undone = {job.input: job for job in jobs}
    try:
        for result in results:
            del undone[result.input]
            yield result
    except GmcError as error:
        for job in undone.values():
            record(work.failure(job, str(error)))
        raise


def _check_plot(request: Request) -> None:
    for naming in request.writes():
        if naming.option == "--plot":
            from gmc_cli.report import plot

            plot.check(paths.suffix(naming.path(Found("input"))))


def _open_report(path: str | None, stack: ExitStack) -> Callable[[Result], None]:
    """Each line is appended in one write, so that those of overlapping runs never mix."""
    if path is None:
        return lambda result: None
    with atomic.writing(path):
        if paths.is_stdout(path):
            descriptor = paths.STDOUT
        else:
            descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666)
            stack.callback(os.close, descriptor)

    def record(result: Result) -> None:
        line = b"\n" * _ends_mid_line(path) + jsonl.line(result)
        with atomic.writing(path):
            while line:
                line = line[os.write(descriptor, line) :]

    return record


def _ends_mid_line(path: str) -> bool:
    """As after a full disk. The next line must not be lost with the cut one."""
    if not paths.is_stream(path):
        with suppress(OSError), open(path, "rb") as file:
            file.seek(-1, os.SEEK_END)
            return file.read(1) != b"\n"
    return False
